"""Finds products of indices that would wrap round on Windows, whatever the platform and however small the mesh.

There numpy 1, which Blender 4.2 to 5.0 bring, counts in 32 bits. So the source is imported with a check on every `*`,
`@` and `<<`: two integers that can both grow with the mesh are multiplied only if one is written `wide(...)`.
"""

import ast
import builtins
import copy
import operator
from importlib.machinery import PathFinder, SourceFileLoader

import numpy as np

PACKAGES = ("hermitri", "hermitri_core")
# These number the items of a result, so MAX_FACES bounds their products.
BOUNDED = ("hermitri_core.tessellation.layout", "hermitri_core.topology.templates")
# A factor up to this is taken for a constant, such as the corners of a face.
SMALL = 16
OPERATIONS = {ast.Mult: "mul", ast.MatMult: "matmul", ast.LShift: "lshift"}

# The file and line of each unsafe product since this was last cleared.
found = set()


def _is_large_index(factor):
    is_integer = type(factor) is int or getattr(getattr(factor, "dtype", None), "kind", "f") in "iu"
    return is_integer and np.size(factor) > 0 and np.max(factor) > SMALL


def _checked_factor(name, left, right, place):
    factors = left, np.array(right) if name == "matmul" and isinstance(right, list) else right
    if any(hasattr(factor, "dtype") for factor in (left, right)) and all(map(_is_large_index, factors)):
        found.add(place)
    return right


def _checked_product(name, left, right, place):
    return getattr(operator, name)(left, _checked_factor(name, left, right, place))


def _is_safe(node):
    if isinstance(node, ast.Constant):
        return not isinstance(node.value, int) or node.value <= SMALL
    return isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] == "wide"


class _Instrumenter(ast.NodeTransformer):
    def __init__(self, path):
        self.path = path

    def _checked(self, check, node, left, right, otherwise):
        if type(node.op) not in OPERATIONS or _is_safe(left) or _is_safe(right):
            return otherwise
        name, place = ast.Constant(OPERATIONS[type(node.op)]), ast.Constant(f"{self.path}:{node.lineno}")
        return ast.copy_location(ast.Call(ast.Name(check.__name__, ast.Load()), [name, left, right, place], []), node)

    def visit_BinOp(self, node):
        self.generic_visit(node)
        return self._checked(_checked_product, node, node.left, node.right, node)

    def visit_AugAssign(self, node):
        self.generic_visit(node)
        target = copy.copy(node.target)
        target.ctx = ast.Load()
        node.value = self._checked(_checked_factor, node, target, node.value, node.value)
        return node


def instrumented(source, path):
    builtins._checked_product, builtins._checked_factor = _checked_product, _checked_factor
    return compile(ast.fix_missing_locations(_Instrumenter(path).visit(ast.parse(source))), path, "exec")


class _Loader(SourceFileLoader):
    def get_code(self, fullname):
        return instrumented(self.get_source(fullname), self.path)


class Finder:
    """Put first in `sys.meta_path`."""

    @classmethod
    def find_spec(cls, fullname, path=None, target=None):
        if fullname.partition(".")[0] not in PACKAGES or fullname in BOUNDED:
            return None
        spec = PathFinder.find_spec(fullname, path, target)
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(fullname, spec.origin)
        return spec

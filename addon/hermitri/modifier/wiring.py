"""Write a node tree as expressions: each call adds a node and returns its output."""

from functools import reduce
from typing import Any

from bpy.types import NodeSocket, NodeTree

# A socket, or a constant for the input that it is given to.
Term = NodeSocket | float | str

_DATA_TYPES = {"VALUE": "FLOAT", "INT": "INT", "VECTOR": "FLOAT_VECTOR", "MATRIX": "FLOAT4X4"}
_COLUMN_WIDTH, _ROW_HEIGHT = 200, 220


class Wiring:
    """Inputs go by name wherever Blender's versions disagree on their order."""

    def __init__(self, tree: NodeTree) -> None:
        self._tree = tree

    def outputs(self, kind: str, *terms: Term, **details: Term) -> list[NodeSocket]:
        """`details` in lower case are the node's properties, and the others its inputs."""
        node = self._tree.nodes.new(kind)
        for name in filter(str.islower, details):
            setattr(node, name, details[name])
        inputs = [socket for socket in node.inputs if socket.enabled]
        for socket, term in zip(inputs, terms, strict=False):
            self.connect(term, socket)
        for name in filter(str.istitle, details):
            self.connect(details[name], next(socket for socket in inputs if socket.name == name))
        return [socket for socket in node.outputs if socket.enabled]

    def node(self, kind: str, *terms: Term, **details: Term) -> NodeSocket:
        return self.outputs(kind, *terms, **details)[0]

    def math(self, operation: str, *terms: Term) -> NodeSocket:
        return self.node("ShaderNodeMath", *terms, operation=operation)

    def vector(self, operation: str, *terms: Term) -> NodeSocket:
        return self.node("ShaderNodeVectorMath", *terms, operation=operation)

    def total(self, vectors: list[NodeSocket]) -> NodeSocket:
        return reduce(lambda one, other: self.vector("ADD", one, other), vectors)

    def parts(self, vector: NodeSocket) -> list[NodeSocket]:
        return self.outputs("ShaderNodeSeparateXYZ", vector)

    def matrix(self, columns: list[NodeSocket]) -> NodeSocket:
        entries: list[Term] = []
        for column in columns:
            entries += [*self.parts(column), 0.0]
        return self.node("FunctionNodeCombineMatrix", *entries)

    def product(self, matrix: NodeSocket, vector: NodeSocket) -> NodeSocket:
        return self.node("FunctionNodeTransformDirection", vector, matrix)

    def choice(self, condition: NodeSocket, if_true: NodeSocket, if_false: NodeSocket) -> NodeSocket:
        """Only the side that is chosen is evaluated."""
        return self.node("GeometryNodeSwitch", condition, if_false, if_true, input_type=if_true.type)

    def attribute(self, name: str, data_type: str) -> NodeSocket:
        return self.node("GeometryNodeInputNamedAttribute", Name=name, data_type=data_type)

    def at(self, domain: str, field: NodeSocket, index: NodeSocket) -> NodeSocket:
        data_type = _DATA_TYPES[field.type]
        return self.node("GeometryNodeFieldAtIndex", Value=field, Index=index, domain=domain, data_type=data_type)

    def sample(self, geometry: NodeSocket, field: NodeSocket, index: Term) -> NodeSocket:
        """A field at a point of another geometry, and zero if it has no such point."""
        return self.node("GeometryNodeSampleIndex", geometry, field, index, data_type=_DATA_TYPES[field.type])

    def capture(self, geometry: NodeSocket, domain: str, *fields: NodeSocket) -> list[NodeSocket]:
        """The geometry and the fields, evaluated once. Else each `at` or `sample` would evaluate them again."""
        node: Any = self.node("GeometryNodeCaptureAttribute", geometry, domain=domain).node
        names = [f"Field {place}" for place in range(len(fields))]
        for name, field in zip(names, fields, strict=True):
            node.capture_items.new("FLOAT" if field.type == "VALUE" else field.type, name)
            self.connect(field, node.inputs[name])
        return [node.outputs[0], *(node.outputs[name] for name in names)]

    def arrange(self) -> None:
        """Put each node in the column after those that feed it. They were added in that order."""
        feeders: dict[Any, list[Any]] = {node: [] for node in self._tree.nodes}
        for link in self._tree.links:
            feeders[link.to_node].append(link.from_node)
        columns: dict[Any, int] = {}
        for node, earlier in feeders.items():
            column = 1 + max((columns.get(feeder, 0) for feeder in earlier), default=0)
            node.location = column * _COLUMN_WIDTH, -_ROW_HEIGHT * list(columns.values()).count(column)
            columns[node] = column

    def connect(self, term: Term, socket: Any) -> None:
        if isinstance(term, NodeSocket):
            self._tree.links.new(term, socket)
        else:
            socket.default_value = term

"""Write a node tree as expressions: each call adds a node and returns its output."""

from functools import reduce
from typing import Any

from bpy.types import NodeSocket, NodeTree

# A socket, a constant for the input that it is given to, or None to leave that input as it is.
Term = NodeSocket | float | str | None
Sockets = dict[str, NodeSocket]

_DATA_TYPES = {"VALUE": "FLOAT", "INT": "INT", "BOOLEAN": "BOOLEAN", "VECTOR": "FLOAT_VECTOR", "MATRIX": "FLOAT4X4"}
_COLUMN_WIDTH, _ROW_HEIGHT = 200, 220


class Wiring:
    """Inputs go by name wherever Blender's versions disagree on their order.

    Blender checks the whole tree after each change, so equal expressions share a node, and links wait for `finish`.
    """

    def __init__(self, tree: NodeTree) -> None:
        self._tree = tree
        self._links: list[tuple[NodeSocket, NodeSocket]] = []
        self._expressions: dict[object, list[NodeSocket]] = {}

    def add(self, kind: str, *terms: Term, **details: Term) -> Any:
        """A node of its own. `details` in lower case are its properties, and the others its inputs."""
        node = self._tree.nodes.new(kind)
        for name in filter(str.islower, details):
            if getattr(node, name) != details[name]:
                setattr(node, name, details[name])
        inputs = [socket for socket in node.inputs if socket.enabled]
        for socket, term in zip(inputs, terms, strict=False):
            self.connect(term, socket)
        for name in filter(str.istitle, details):
            self.connect(details[name], next(socket for socket in inputs if socket.name == name))
        return node

    def outputs(self, kind: str, *terms: Term, **details: Term) -> list[NodeSocket]:
        if (key := (kind, terms, *details.items())) not in self._expressions:
            self._expressions[key] = [socket for socket in self.add(kind, *terms, **details).outputs if socket.enabled]
        return self._expressions[key]

    def node(self, kind: str, *terms: Term, **details: Term) -> NodeSocket:
        return self.outputs(kind, *terms, **details)[0]

    def math(self, operation: str, *terms: Term) -> NodeSocket:
        return self.node("ShaderNodeMath", *terms, operation=operation)

    def vector(self, operation: str, *terms: Term) -> NodeSocket:
        return self.node("ShaderNodeVectorMath", *terms, operation=operation)

    def total(self, vectors: list[NodeSocket]) -> NodeSocket:
        return reduce(lambda one, other: self.vector("ADD", one, other), vectors)

    def greatest(self, *numbers: NodeSocket) -> NodeSocket:
        return reduce(lambda one, other: self.math("MAXIMUM", one, other), numbers)

    def parts(self, vector: NodeSocket) -> list[NodeSocket]:
        return self.outputs("ShaderNodeSeparateXYZ", vector)

    def matrix(self, columns: list[NodeSocket]) -> NodeSocket:
        entries: list[Term] = []
        for column in columns:
            entries += [*self.parts(column), 0.0]
        return self.node("FunctionNodeCombineMatrix", *entries)

    def product(self, matrix: NodeSocket, vector: NodeSocket) -> NodeSocket:
        return self.node("FunctionNodeTransformDirection", vector, matrix)

    def choice(self, condition: NodeSocket, if_true: Term, if_false: Term) -> NodeSocket:
        """Only the side that is chosen is evaluated."""
        kind = if_true.type if isinstance(if_true, NodeSocket) and if_true.type in {"GEOMETRY", "VECTOR"} else "FLOAT"
        return self.node("GeometryNodeSwitch", condition, if_false, if_true, input_type=kind)

    def attribute(self, name: str, data_type: str) -> NodeSocket:
        return self.node("GeometryNodeInputNamedAttribute", Name=name, data_type=data_type)

    def clamped(self, number: NodeSocket) -> NodeSocket:
        """From 0 to 1."""
        return self.node("ShaderNodeMath", number, 0, use_clamp=True)

    def crease(self, name: str) -> NodeSocket:
        return self.clamped(self.attribute(name, "FLOAT"))

    def has(self, geometry: NodeSocket, name: str) -> NodeSocket:
        """Whether the geometry has this attribute."""
        return self.sample(geometry, self.outputs("GeometryNodeInputNamedAttribute", Name=name)[1], 0)

    def largest(self, geometry: NodeSocket, domain: str, field: NodeSocket) -> NodeSocket:
        statistics = self.outputs("GeometryNodeAttributeStatistic", geometry, Attribute=field, domain=domain)
        return next(socket for socket in statistics if socket.name == "Max")

    def on(self, domain: str, field: NodeSocket) -> NodeSocket:
        """A field evaluated on this domain. Read on another, it is the mean over the neighboring elements."""
        return self.node("GeometryNodeFieldOnDomain", field, domain=domain, data_type=_DATA_TYPES[field.type])

    def at(self, domain: str, field: NodeSocket, index: NodeSocket) -> NodeSocket:
        data_type = _DATA_TYPES[field.type]
        return self.node("GeometryNodeFieldAtIndex", Value=field, Index=index, domain=domain, data_type=data_type)

    def sample(self, geometry: NodeSocket, field: NodeSocket, index: Term) -> NodeSocket:
        """A field at a point of another geometry, and zero if it has no such point."""
        return self.node("GeometryNodeSampleIndex", geometry, field, index, data_type=_DATA_TYPES[field.type])

    def capture(self, geometry: NodeSocket, domain: str, *fields: NodeSocket) -> list[NodeSocket]:
        """The geometry and the fields, evaluated once. Else each `at` or `sample` would evaluate them again."""
        node = self.add("GeometryNodeCaptureAttribute", geometry, domain=domain)
        names = [f"Field {place}" for place in range(len(fields))]
        for name, field in zip(names, fields, strict=True):
            node.capture_items.new("FLOAT" if field.type == "VALUE" else field.type, name)
            self.connect(field, node.inputs[name])
        return [node.outputs[0], *(node.outputs[name] for name in names)]

    def connect(self, term: Term, socket: Any) -> None:
        if isinstance(term, NodeSocket):
            self._links.append((term, socket))
        elif term is not None and socket.default_value != term:
            socket.default_value = term

    def finish(self) -> None:
        """Make the links, and put each node in the column after those that feed it. They were added in that order."""
        feeders: dict[Any, list[Any]] = {node: [] for node in self._tree.nodes}
        for start, end in self._links:
            feeders[end.node].append(start.node)
            self._tree.links.new(start, end)
        columns: dict[Any, int] = {}
        places: list[float] = []
        for node, earlier in feeders.items():
            column = 1 + max((columns.get(feeder, 0) for feeder in earlier), default=0)
            places += column * _COLUMN_WIDTH, -_ROW_HEIGHT * list(columns.values()).count(column)
            columns[node] = column
        self._tree.nodes.foreach_set("location", places)

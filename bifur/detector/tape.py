"""Record part of a graph as a tape for the interpreter, with the places where it may be 0/0."""

from collections.abc import Iterator, Sequence

import numpy as np

from bifur.detector.graph import Graph
from bifur.detector.kernels.interpreter import OPERATIONS, Tape
from bifur.support.floats import Array

# A denominator that has cancelled to this fraction of its terms leaves ten digits in a Jacobian.
_CANCELLED = 1e-3
_CODES = {name: code for code, name in enumerate(OPERATIONS)}


def quotients_of(graph: Graph, equations: Sequence[int]) -> list[tuple[int, int]]:
    """The divisions of a model, each with a margin that is not positive where it may be 0/0."""
    return [
        (node, _margin(graph, factor))
        for node in graph.ancestors(equations)
        if graph.nodes[node].operation == "/"
        for factor in _factors(graph, graph.nodes[node].arguments[1])
    ]


def record(
    graph: Graph,
    inputs: Sequence[int],
    outputs: Sequence[int],
    quotients: Sequence[tuple[int, int]],
    sizes: Array,
) -> Tape:
    """`sizes` are those of the first inputs, in which the tape steps around a 0/0."""
    watched = [node for pair in quotients for node in pair]
    nodes = graph.ancestors([*outputs, *watched])
    numbers = [node for node in nodes if graph.nodes[node].operation == "number"]
    steps = [node for node in nodes if graph.nodes[node].arguments]
    rows = {node: row for row, node in enumerate([*inputs, *numbers, *steps])}
    code = [
        (_CODES[operation], *[rows[a] for a in arguments], 0, 0)[:4]
        for operation, arguments, _ in map(graph.nodes.__getitem__, steps)
    ]
    # A quotient such as xy/(x + y) has no derivative at zero, which two detours reveal.
    detours = np.zeros((len(inputs), 2))
    detours[: len(sizes)] = sizes[:, None] * uneven(2 * len(sizes)).reshape(-1, 2)
    sources = set(graph.ancestors(margin for _, margin in quotients))
    detours[[node not in sources for node in inputs]] = 0.0
    return Tape(
        np.array(code, dtype=np.uint32).reshape(-1, 4),
        np.array([graph.nodes[node].value for node in numbers], dtype=float),
        np.array([rows[node] for node in outputs], dtype=np.uint32),
        np.array([rows[node] for node in watched], dtype=np.uint32).reshape(-1, 2),
        detours,
    )


def uneven(count: int) -> Array:
    """Weights between 1 and 2: a direction that no symmetry of a model singles out."""
    return np.array(1 + np.sqrt(np.arange(count) + 2.0) % 1)


def _factors(graph: Graph, node: int) -> Iterator[int]:
    operation, arguments, _ = graph.nodes[node]
    if operation in ("*", "neg", "/"):
        for argument in dict.fromkeys(arguments[:1] if operation == "/" else arguments):
            yield from _factors(graph, argument)
    elif operation not in ("number", "exp", "cosh"):
        yield node


def _margin(graph: Graph, factor: int) -> int:
    operation, arguments, _ = graph.nodes[factor]
    size = graph.apply("magnitude", factor)
    if operation != "+":
        return size
    term = graph.apply("magnitude", arguments[0])
    return graph.apply("+", size, graph.apply("*", graph.number(-_CANCELLED), term))

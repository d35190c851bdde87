"""The detector's own vector field and derivatives."""

from collections.abc import Sequence
from functools import cached_property
from math import factorial

import numpy as np

from bifur.detector.graph import Graph
from bifur.detector.kernels.interpreter import Tape, evaluate
from bifur.detector.tape import quotients_of, record
from bifur.model.definition import Model, interpret
from bifur.support.floats import EPSILON, AnyArray, Array


class Equations:
    """A model as a function of points: rows that hold the state and then the free parameters.

    `sizes` are the typical magnitudes of those coordinates.
    """

    def __init__(self, model: Model, free: Sequence[str], sizes: Array) -> None:
        self.dimension = len(model.variables)
        self.sizes = sizes
        self._graph = Graph()
        inputs = {name: self._graph.new_input() for name in (*model.variables, *free)}
        self._inputs = list(inputs.values())
        self._field = interpret(model, self._graph.algebra, inputs)
        self._quotients = quotients_of(self._graph, self._field)
        self._kinks = [
            node
            for node in self._graph.ancestors(self._field)
            if self._graph.nodes[node].operation in ("heaviside", "floor")
        ]
        # The inputs for the derivatives of a curve, and the derivatives of the field along it.
        self._curve = [self._inputs]
        self._along = [self._field]
        self._taylor_tapes: dict[int, Tape] = {}

    @property
    def is_piecewise(self) -> bool:
        return bool(self._kinks)

    def field(self, points: Array) -> Array:
        return _evaluate(self._taylor_tape(0), points)

    def linearise(self, points: Array) -> tuple[Array, Array]:
        """The field, and its Jacobians in the state and the free parameters."""
        tape, entries = self.first_order
        values = _evaluate(tape, points)
        if np.isnan(values).any():
            edge = np.flatnonzero(np.isnan(values).any(axis=1) & ~points.all(axis=1))
            # The derivative of x*x^0.2 at 0 comes out as 0 times infinity. Take its limit.
            beside = (self.beside_zero(points[edge], k) for k in (0, 1, -1))
            limits, *others = (_evaluate(tape, each) for each in beside)
            agree = (np.abs(np.array(others) - limits) <= 0.1 * (1 + np.abs(limits))).all(axis=0)
            limits[~agree] = np.nan
            values[edge] = np.where(np.isnan(values[edge]), limits, values[edge])
        jacobians = np.zeros((len(points), self.dimension, len(self._inputs)))
        jacobians[:, entries[:, 0], entries[:, 1]] = values[:, self.dimension :]
        return values[:, : self.dimension], jacobians

    def beside_zero(self, points: Array, k: int) -> Array:
        """With tiny values for the zero variables: alike, or far apart in the order of k."""
        tiny = np.zeros(points.shape[1])
        tiny[: self.dimension] = np.logspace(-40, -260, self.dimension)[::k] if k else 1e-150
        return np.where(points == 0, tiny, points)

    def taylor(self, curve: Sequence[Array]) -> Array:
        """The coefficient of t^k in the field along curve[0] + curve[1] t + ... + curve[k] t^k."""
        order = len(curve) - 1
        derivatives = np.broadcast_arrays(*(factorial(k) * term for k, term in enumerate(curve)))
        return _evaluate(self._taylor_tape(order), np.hstack(derivatives)) / factorial(order)

    def rounding(self, points: Array) -> Array:
        """A bound on the rounding error in the field."""
        return EPSILON * np.nan_to_num(_evaluate(self._rounding, points), posinf=0.0)

    def pieces(self, points: Array) -> Array:
        """Which side each piecewise term takes. The field is smooth where these stay the same."""
        return _evaluate(self._pieces, points)

    @cached_property
    def first_order(self) -> tuple[Tape, AnyArray]:
        """A tape of the field and the Jacobian's entries, and the row and column of each."""
        seeds = {node: {column: self._graph.one} for column, node in enumerate(self._inputs)}
        gradients = self._graph.gradients(self._field, seeds)
        places = [(row, column) for row, gradient in enumerate(gradients) for column in gradient]
        entries = [node for gradient in gradients for node in gradient.values()]
        tape = self._record(self._inputs, self._field + entries)
        return tape, np.array(places, dtype=np.int64).reshape(-1, 2)

    @cached_property
    def _rounding(self) -> Tape:
        return self._record(self._inputs, self._graph.rounding(self._field))

    @cached_property
    def _pieces(self) -> Tape:
        return record(self._graph, self._inputs, self._kinks, [], self.sizes)

    def _taylor_tape(self, order: int) -> Tape:
        graph = self._graph
        while len(self._along) <= order:
            self._curve.append([graph.new_input() for _ in self._inputs])
            flat = [node for inputs in self._curve for node in inputs]
            seeds = {a: {0: b} for a, b in zip(flat, flat[len(self._inputs) :], strict=False)}
            gradients = graph.gradients(self._along[-1], seeds)
            self._along.append([gradient.get(0, graph.zero) for gradient in gradients])
        if order not in self._taylor_tapes:
            flat = [node for inputs in self._curve[: order + 1] for node in inputs]
            self._taylor_tapes[order] = self._record(flat, self._along[order])
        return self._taylor_tapes[order]

    def _record(self, inputs: Sequence[int], outputs: Sequence[int]) -> Tape:
        return record(self._graph, inputs, outputs, self._quotients, self.sizes)


def _evaluate(tape: Tape, points: Array) -> Array:
    # A copy has the one layout for which the kernel is compiled.
    return evaluate(tape, np.array(points, dtype=float, order="C"))

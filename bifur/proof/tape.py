"""Enclose many expressions on many boxes. Like operations at the same depth run as one array."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from bifur.proof.graph import Rational, Vertex, below, pairs
from bifur.proof.intervals import IS_SMOOTH, OPERATIONS, PI, Intervals, exactly

_WORKSPACE = 1 << 20  # intervals that are held at once


class IntervalTape:
    def __init__(self, outputs: Sequence[Vertex], inputs: Sequence[int]) -> None:
        self._inputs = list(inputs)
        self._depths = [0] * len(inputs)
        self._constants: dict[tuple[float, float], int] = {}
        self._steps: dict[tuple[str, tuple[int, ...]], int] = {}
        self._slots: dict[Vertex, int] = {}
        for vertex in below(outputs):
            self._slots[vertex] = self._lowered(vertex)
        self._outputs = np.array([self._slots[vertex] for vertex in outputs], dtype=int)
        groups = defaultdict(list)
        for (operation, operands), slot in self._steps.items():
            groups[self._depths[slot], operation].append((slot, *operands))
        self._program = [(key[1], list(np.array(groups[key]).T)) for key in sorted(groups)]

    def __len__(self) -> int:
        return len(self._depths)

    def __call__(self, boxes: Intervals, *, smooth: bool = False) -> Intervals:
        """From (2, boxes, inputs) to (2, boxes, outputs).

        With `smooth`, an output is NaN unless it is a smooth function all around the box.
        """
        batch = max(_WORKSPACE // len(self), 1)
        values = np.empty((2, boxes.shape[1], len(self._outputs)))
        for start in range(0, boxes.shape[1], batch):
            values[:, start : start + batch] = self._run(boxes[:, start : start + batch], smooth)
        return values

    def _run(self, boxes: Intervals, smooth: bool) -> Intervals:
        work = np.empty((2, len(self), boxes.shape[1]))
        work[:, : len(self._inputs)] = boxes.swapaxes(1, 2)
        constants = np.array(list(self._constants)).reshape(-1, 2)
        work[:, list(self._constants.values())] = constants.T[..., None]
        for operation, (slots, *operands) in self._program:
            arguments = [work.take(operand, axis=1) for operand in operands]
            values = OPERATIONS[operation](*arguments)
            if smooth and operation in IS_SMOOTH:
                values = np.where(IS_SMOOTH[operation](*arguments), values, np.nan)
            work[:, slots] = values
        return work.take(self._outputs, axis=1).swapaxes(1, 2)

    def _lowered(self, vertex: Vertex) -> int:
        parts = [self._slots[part] for part in vertex.parts]
        match vertex.operation:
            case "number":
                return self._number(vertex.value)
            case "pi":
                return self._constant((PI[0], PI[1]))
            case "undefined":
                return self._constant((np.nan, np.nan))
            case "variable":
                index = int(vertex.value)
                return self._inputs.index(index) if index >= 0 else self._constant((0.0, 1.0))
            case "mean":
                return self._scaled(self._step("bounded", parts[0]), Fraction(1, vertex.value + 1))
            case "sum":
                terms = [self._scaled(self._slots[part], weight) for part, weight in pairs(vertex)]
                return self._joined(
                    "add", terms + [self._number(vertex.value)] * bool(vertex.value)
                )
            case "product":
                powers = [self._power(self._slots[part], power) for part, power in pairs(vertex)]
                return self._joined("multiply", powers)
        return self._step(vertex.operation, *parts)

    def _scaled(self, slot: int, weight: Rational) -> int:
        if abs(weight) == 1:
            return slot if weight == 1 else self._step("negative", slot)
        return self._step("multiply", slot, self._number(weight))

    def _power(self, slot: int, exponent: Rational) -> int:
        if exponent < 0:
            # The reciprocal comes last, so that an even power keeps its sign across a pole.
            return self._step("reciprocal", self._power(slot, -exponent))
        if exponent.denominator == 2:
            return self._power(self._step("sqrt", slot), exponent.numerator)
        if exponent.denominator > 1:
            return self._step("exp", self._scaled(self._step("log", slot), exponent))
        if exponent in (1, 3):
            return slot if exponent == 1 else self._step("cube", slot)
        even = self._step("square", self._power(slot, exponent // 2))
        return self._step("multiply", even, slot) if exponent % 2 else even

    def _joined(self, operation: str, slots: list[int]) -> int:
        """The shallowest operands first, which keeps the program short."""
        while len(slots) > 1:
            one, other, *rest = sorted(slots, key=self._depths.__getitem__)
            slots = [*rest, self._step(operation, one, other)]
        return slots[0]

    def _number(self, value: Rational) -> int:
        return self._constant(exactly(value))

    def _constant(self, ends: tuple[float, float]) -> int:
        if ends not in self._constants:
            self._constants[ends] = len(self)
            self._depths.append(0)
        return self._constants[ends]

    def _step(self, operation: str, *operands: int) -> int:
        if (operation, operands) not in self._steps:
            self._steps[operation, operands] = len(self)
            self._depths.append(1 + max(self._depths[operand] for operand in operands))
        return self._steps[operation, operands]

"""The attractors of a result at one value of its parameter, as records with a description."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bifur.analysis.naming import describe
from bifur.analysis.stability_segments import StabilitySegment
from bifur.model.invariance import is_population_model
from bifur.result import Attractor, AttractorKind, Kind, Result
from bifur.support.floats import Array

_ABSENT = 1e-10  # a variable that stays below this share of its largest value counts as zero


class StableSegment(NamedTuple):
    segment: StabilitySegment
    absent: list[str]  # the variables that are zero on it


class Attractors:
    def __init__(self, result: Result, segments: Sequence[StabilitySegment]) -> None:
        self._model, axis = result.model, result.scenario.continuation
        self._name = axis.parameter
        self._populations = is_population_model(self._model, {axis.parameter: axis.range})
        stable = [segment for segment in segments if segment.stable]
        sizes = [_sizes(segment) for segment in stable]
        least = _ABSENT * np.max(sizes, axis=0, initial=0.0)
        found = []
        for segment, size in zip(stable, sizes, strict=True):
            # On its equilibria the native engine stores zeros exactly, and any other value is real.
            is_exact = result.engine == "native" and segment.branch.kind is Kind.EQUILIBRIUM
            absent = np.flatnonzero(size <= (0.0 if is_exact else least))
            found.append(StableSegment(segment, [self._model.variables[k] for k in absent]))
        # Cycles come first, and then the segments on which most variables are present.
        self._stable = sorted(
            found, key=lambda s: (s.segment.branch.kind is not Kind.CYCLE, len(s.absent))
        )

    def covering(self, value: float) -> list[StableSegment]:
        return [item for item in self._stable if item.segment.covers(value)]

    def traced(self, stable: StableSegment, value: float) -> Attractor:
        (segment, absent), branch = stable, stable.segment.branch
        samples, weights = _interpolation(segment, self._name, value)
        state, least, most = (
            {name: float(weights @ x[samples]) for name, x in table.items()}
            for table in (branch.state, branch.min, branch.max)
        )
        period, kind = None, AttractorKind(branch.kind)
        if branch.period is not None:
            period = float(np.exp(weights @ np.log(branch.period[samples])))
            # An engine that keeps no orbits still gives a state from which to reach the cycle.
            start = (
                branch.orbits[samples[np.argmax(weights)]].values[0].tolist()
                if branch.orbits
                else most.values()
            )
            state = dict(zip(most, start, strict=True))
        return Attractor(
            kind=kind,
            branch=branch.id,
            description=describe(self._model, kind, absent, populations=self._populations),
            state=state | dict.fromkeys(absent, 0.0),
            period=period,
            min=least,
            max=most,
        )

    def simulated(self, attractor: Attractor) -> Attractor:
        tables = (attractor.state, attractor.min, attractor.max)
        absent = [name for name in attractor.state if not any(t.get(name) for t in tables)]
        words = describe(self._model, attractor.kind, absent, populations=self._populations)
        return replace(attractor, description=words)


def _sizes(segment: StabilitySegment) -> Array:
    """The largest magnitude of each variable on the segment."""
    branch = segment.branch
    tables = (branch.min, branch.max) if branch.kind is Kind.CYCLE else (branch.state,)
    values = np.array([list(table.values()) for table in tables])
    sizes: Array = np.abs(values[:, :, segment.samples]).max(axis=(0, 2))
    return sizes


def _interpolation(segment: StabilitySegment, name: str, value: float) -> tuple[list[int], Array]:
    """The two samples on either side of the value, and their weights."""
    offsets = segment.branch[name][segment.samples] - value
    sides = np.sign(offsets)
    if not len(crossings := np.flatnonzero(sides[:-1] != sides[1:])):
        return [int(segment.samples[np.argmin(np.abs(offsets))])], np.ones(1)
    before, after = offsets[crossings[0] : crossings[0] + 2]
    samples = segment.samples[crossings[0] : crossings[0] + 2].tolist()
    return samples, np.array([after, -before]) / (after - before)

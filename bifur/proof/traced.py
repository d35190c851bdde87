"""Whether an enclosed equilibrium lies on a traced branch. This part works in plain floats."""

from collections.abc import Sequence

import numpy as np

from bifur.proof.boxes import RESOLUTION
from bifur.proof.intervals import Intervals
from bifur.proof.region import ProofRegion
from bifur.proof.tape import IntervalTape
from bifur.proof.translation import ExactField
from bifur.support.floats import Array, BoolArray, IndexArray

_NEWTON_STEPS = 40  # beside a fold each only halves the error


class TracedChords:
    """The straight lines between consecutive samples, in the region's coordinates."""

    def __init__(self, field: ExactField, region: ProofRegion, paths: Sequence[Array]) -> None:
        self._region, none = region, np.empty((0, field.size + 1))
        self._starts = np.concatenate([none, *(path[:-1] for path in paths)])
        self._steps = np.concatenate([none, *(np.diff(path, axis=0) for path in paths)])
        slopes = [field.graph.derivative(f, k) for f in field.rates for k in range(field.size)]
        self._tape = IntervalTape([*field.rates, *slopes], range(field.size + 1))

    def pass_near(self, place: Intervals) -> bool:
        return bool(self._are_near(place.mean(axis=0), np.arange(len(self._starts))).any())

    def crossings(self, values: Sequence[float]) -> list[Array]:
        """For each value of the parameter, the equilibria at which branches cross it."""
        levels, starts, steps = np.array(values)[:, None], self._starts, self._steps
        which, chords = np.nonzero((starts[:, -1] < levels) != ((starts + steps)[:, -1] < levels))
        shares = (levels[which] - starts[chords, -1:]) / steps[chords, -1:]
        places = self._corrected(starts[chords] + shares * steps[chords])
        is_near = self._are_near(places, chords)
        return [places[is_near & (which == k)] for k in range(len(values))]

    def _are_near(self, places: Array, chords: IndexArray) -> BoolArray:
        """Within a chord's length of its middle."""
        offsets = places - self._starts[chords] - self._steps[chords] / 2
        sizes = np.abs(self._starts[chords]) + self._region.units
        distances = np.abs(offsets - self._region.turns(offsets)) / sizes
        lengths = (np.abs(self._steps[chords]) / sizes).max(axis=1)
        return np.asarray(distances.max(axis=1) <= lengths + RESOLUTION)

    def _corrected(self, places: Array) -> Array:
        size = places.shape[1] - 1
        for _ in range(_NEWTON_STEPS):
            values = self._tape(np.array([places, places])).mean(axis=0)
            values[~np.isfinite(values)] = 0  # as is the derivative of x^0.2 on the branch x = 0
            sizes = np.abs(places[:, :-1]) + self._region.units[:-1]
            jacobian = values[:, size:].reshape(-1, size, size) * sizes[:, None]
            rates = np.abs(jacobian).max(axis=2, keepdims=True)
            rates[rates == 0] = 1
            steps = (np.linalg.pinv(jacobian / rates) @ (values[:, :size, None] / rates))[..., 0]
            places[:, :-1] -= np.clip(np.nan_to_num(steps), -1, 1) * sizes
            if (np.abs(steps) < RESOLUTION / 100).all():
                break
        return places

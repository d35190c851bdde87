"""A Probe is a solution that the detector has examined. A Prober makes them along a branch."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from bifur.detector.equations import Equations
from bifur.result import Orbit, PointType
from bifur.support.floats import Array, BoolArray, ComplexArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Probe:
    """The `spectrum` holds eigenvalues, or the logarithms of the nontrivial multipliers.

    Either way it is sorted by falling real part, and stability changes where one crosses zero.
    """

    position: float  # along the branch; sample k is at k
    parameters: Array
    shape: Array  # the state; for a cycle, the mean and the deviation of each variable
    spectrum: ComplexArray
    noise: Array  # the error of each real part
    uncertainty: float = 0.0  # of the first parameter
    offset: float = 0.0  # from the guess to the solution, in sizes of the coordinates
    corrected: bool = True  # by Newton's method; if not, it is the sample as it stands
    pieces: Array = field(default_factory=lambda: np.empty(0))  # of each kink; odd if on it
    orbit: Orbit | None = None

    @property
    def growth(self) -> Array:
        return self.spectrum.real

    @cached_property
    def unstable(self) -> int:
        return int(np.count_nonzero(self.growth > 0))

    @cached_property
    def flips(self) -> int:
        """The number of multipliers below -1, modulo 2. Only a period doubling changes it."""
        return sum(z.real > 0 and abs(z.imag) == np.pi for z in self.spectrum.tolist()) % 2

    @cached_property
    def decided(self) -> bool:
        """Whether every real part has a sure sign."""
        return bool((np.abs(self.growth) > self.noise).all())

    @property
    def place(self) -> Array:
        """The coordinates by which solutions and labels are compared."""
        return np.concatenate([self.parameters, self.shape])

    def is_like(self, other: "Probe") -> bool:
        same = self.unstable == other.unstable and self.flips == other.flips
        return same and (not self.pieces.size or np.array_equal(self.pieces, other.pieces))

    def leaps_to(self, other: "Probe") -> bool:
        """Whether a multiplier passes both -1 and +1 on the way, as at each turn of a Shilnikov
        spiral. It may be stable on so short a stretch that no probe falls there."""
        return self.unstable == other.unstable and self.flips != other.flips


class Prober(Protocol):
    """The solutions along one branch, by the detector's own Newton iteration."""

    samples: list[Probe | None]  # None where a sample could not be examined
    non_solutions: BoolArray  # the samples that surely are no solutions
    examined: BoolArray  # the samples that the budget allowed a look at
    over_budget: set[float]  # the positions at which the budget did not allow a solution
    equations: Equations
    resolution: float  # the fraction of a step to which a crossing is bracketed
    fold: PointType

    def interpolate(self, probes: Sequence[Probe], weights: Sequence[float]) -> Probe | None:
        """The solution nearest to a weighted mean, or None if Newton's method fails."""

    def perturbed(self, probe: Probe, random: np.random.Generator) -> Probe | None:
        """A solution close by, in a random direction."""

    def bent(self, steps: Sequence[tuple[Probe, Probe]]) -> dict[int, float]:
        """The steps that may hide a pair of crossings, each with the fraction at which to look."""

    def secant(self, left: Probe, right: Probe) -> float:
        """The fraction of the way at which a crossing between two unlike probes is expected."""

    def branching(self, probe: Probe) -> PointType:
        """The type of point at which branches meet here: BP, BPC or PD."""

    def sizes(self, probe: Probe) -> Array:
        """The magnitudes by which to judge a difference in `shape` here."""

    def crossing_type(self, exponent: complex) -> PointType:
        """What it means that this member of the spectrum crosses; `fold` stands for any zero."""


def between(prober: Prober, first: Probe, second: Probe, fraction: float) -> Probe | None:
    return prober.interpolate([first, second], [1 - fraction, fraction])


def secant_of_growth(left: Probe, right: Probe) -> float:
    index = min(left.unstable, right.unstable)
    return float(left.growth[index] / (left.growth[index] - right.growth[index]))


def corrected(prober: Prober, probe: Probe | None) -> Probe | None:
    return prober.interpolate([probe], [1.0]) if probe and not probe.corrected else probe

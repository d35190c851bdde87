"""What the continuation loop needs to know about a curve F(u) = 0."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, Self, TypeAlias, TypeVar

from bifur.result.labels import End, PointType
from bifur.result.ration import Ration
from bifur.scenario import Axis
from bifur.solvers.newton import Iterate
from bifur.support.floats import Array


@dataclass(slots=True, eq=False, kw_only=True)  # never changed, but freezing it would slow a step
class Sample:
    """A point `u` on a curve. The free parameters are its last entries.

    Lengths are measured by sum(weights * u**2), and `tangent` has length one. The weights make
    every entry free of units, so the loop's constants suit any model.
    """

    u: Array
    tangent: Array
    weights: Array
    # Values of the monitor functions. Steps shorten as one nears zero, so that no two zeros of a
    # test function fall in one step and cancel.
    monitors: Sequence[float] = ()

    def with_entry(self, index: int, value: float) -> Self:
        """With an exact value for an entry of u that differs from it by rounding only."""
        u = self.u.copy()
        u[index] = value
        return replace(self, u=u)

    def norm(self, vector: Array) -> float:
        return math.sqrt((self.weights * vector).dot(vector))


S = TypeVar("S", bound=Sample)


@dataclass(slots=True)
class Correction(Iterate, Generic[S]):
    direction: Array  # a tangent, of any length
    sample: Callable[[Array, Array], S]  # of (u, unit tangent); it reuses this step's factorisation


class TestFunction(NamedTuple, Generic[S]):
    """A function that changes sign at a special point."""

    name: str
    value: Callable[[S], float]
    rank: int = 0  # tells apart functions of one name, such as those of successive eigenvalues
    gap: float = 9e-5  # the arclength between its zero and the two solutions that enclose it


class Zero(NamedTuple, Generic[S]):
    test: TestFunction[S]
    sample: S
    position: float  # arclength from the beginning of its short segment


@dataclass(slots=True, eq=False)
class CurvePoint(Generic[S]):
    """A sample as the loop yields it. It is a regular point if it has no `type`."""

    sample: S
    type: PointType | None = None
    multiplicity: int = 1
    coefficients: Mapping[str, float] | None = None  # of the normal form
    nature: str = ""
    end: End | None = None
    resume: S | None = None  # go on from this sample instead, as after a kink


class Event(NamedTuple, Generic[S]):
    position: float
    point: CurvePoint[S]


class Target(NamedTuple):
    """A value of an entry of u at which the curve is to have a sample, and that sample's label."""

    entry: int
    value: float
    type: PointType | None


Tests: TypeAlias = Sequence[TestFunction[S]]
Zeros: TypeAlias = Sequence[Zero[S]]
Points: TypeAlias = Sequence[CurvePoint[S]]


class Curve(ABC, Generic[S]):
    """The solutions of F(u) = 0, with one more unknown than there are equations.

    A curve never changes. Its methods take an `anchor`: the nearby sample whose mesh, scaling and
    borders are in force. Any of them may raise StepFailedError, and the loop tries a shorter step.
    """

    axes: Sequence[Axis]  # the ranges of the last entries of u
    targets: Sequence[Target]
    max_step: float
    turn = 0.1  # radians between successive tangents: a circle looks round with 60 steps

    @cached_property
    def ration(self) -> Ration:
        return Ration()

    @abstractmethod
    def newton_step(self, u: Array, normal: Array, anchor: S) -> Correction[S]:
        """Solve F'(u) d = -F(u) with normal.d = 0, and F'(u) t = 0 with normal.t = 1."""

    def work(self, anchor: S) -> float:
        """Of one `newton_step`, in the units of `Ration`."""
        return 1.0

    def test_functions(self, first: S, last: S) -> Tests[S]:
        """Those to follow through a step: none if nothing happened in it."""
        return ()

    def classify(self, zeros: Zeros[S]) -> Sequence[Event[S]]:
        """The special points that some nearly coinciding zeros of the test functions mean."""
        return ()

    def in_phase(self, guess: Array, anchor: S) -> Array:
        """Where solutions have a free phase, the guess shifted to that of the anchor."""
        return guess

    def tolerance(self, anchor: S) -> float:
        """The size of a Newton update after which no other is needed."""
        return 1e-8

    def step_limit(self, sample: S) -> float:
        return math.inf

    def adapt(self, sample: S) -> S:
        """The same point with a better mesh, scaling or borders; or the sample itself."""
        return sample

    def constraints(self, sample: S) -> Sequence[float]:
        """The domain constraints: functions free of units that are negative outside the domain."""
        return ()

    def at_constraint(self, sample: S, index: int) -> CurvePoint[S]:
        return CurvePoint(sample, end=End.BOUND)

    def after_step(self, path: Points[S]) -> CurvePoint[S] | None:
        """A point to replace the last of the path, if the curve ends or jumps there."""
        return None

    def after_failure(self, path: Points[S], end: End) -> CurvePoint[S]:
        """A point to replace the last of the path, when the shortest step fails for that reason."""
        return CurvePoint(path[-1].sample, end=end)

    def out_of_work(self, path: Points[S]) -> End:
        """The name of that end."""
        return End.WORK_LIMIT

    def identity(self, sample: S) -> tuple[Array, Array]:
        """Numbers that identify the solution whatever its mesh or phase, and their units."""
        return sample.u, sample.weights**-0.5

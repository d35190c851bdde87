"""Branches, points, regimes, and the Result that holds them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from bifur.frozen import FrozenMap
from bifur.model.definition import Model
from bifur.result.immutable import Record
from bifur.result.labels import AttractorKind, End, Kind, PointType, Verdict
from bifur.result.orbit import Orbit
from bifur.result.proof import Proof
from bifur.scenario import Scenario
from bifur.support.errors import InputError, suggestion
from bifur.support.floats import Array, BoolArray, ComplexArray

T = TypeVar("T")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Branch(Record):
    """A curve of solutions. Every array has one entry per sample, in order along the curve.

    Its special points are among the samples. Curves of equilibria have `state`; curves of cycles
    have `period`, `min`, `max`, `multipliers` (the trivial one first) and `orbits`.
    """

    id: int = 0
    kind: Kind
    ends: tuple[End, End]  # at the first sample and at the last
    parameters: Mapping[str, Array]  # those that vary, the scenario's first one first
    stable: BoolArray  # in two parameters: apart from the critical eigenvalues or multipliers
    state: Mapping[str, Array] = field(default_factory=dict)
    period: Array | None = None
    min: Mapping[str, Array] = field(default_factory=dict)
    max: Mapping[str, Array] = field(default_factory=dict)
    multipliers: ComplexArray | None = None
    multiplier_error: Array | None = None  # an estimate; 1 where the multipliers mean nothing
    orbits: tuple[Orbit, ...] = ()
    coefficients: Mapping[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.stable)

    def __getitem__(self, name: str) -> Array:
        """The column of a parameter, a variable of an equilibrium, "period" or a coefficient."""
        columns = {**self.coefficients, **_period(self.period), **self.state, **self.parameters}
        if name not in columns:
            raise KeyError(f"branch {self.id} has no {name!r}. {_hint(name, columns, self.min)}")
        return columns[name]

    def __repr__(self) -> str:
        return f"<Branch {self.id}: {self.kind}, {len(self)} samples, ends {self.ends}>"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Point(Record):
    """A special point: sample `index` of the branch whose id is `branch`.

    A point where branches meet is listed once, for the branch that found it first.
    """

    type: PointType
    branch: int = 0
    index: int
    parameters: Mapping[str, float]
    state: Mapping[str, float] = field(default_factory=dict)  # for HOM, HET, SNIC: the equilibrium
    eigenvalues: ComplexArray | None = None  # at `state`, the largest real part first
    period: float | None = None
    min: Mapping[str, float] = field(default_factory=dict)
    max: Mapping[str, float] = field(default_factory=dict)
    multipliers: ComplexArray | None = None
    stable: bool | None = None
    coefficients: Mapping[str, float] = field(default_factory=dict)
    nature: str = ""  # supercritical, subcritical, transcritical, pitchfork, degenerate
    multiplicity: int = 1
    check: Verdict = Verdict.SKIPPED
    check_distance: float | None = None  # in the parameters, to the detector's own location
    check_note: str = ""
    enclosure: Mapping[str, tuple[float, float]] = FrozenMap()  # a box in which it is proved to lie

    def __getitem__(self, name: str) -> float:
        """A parameter, a variable of an equilibrium, "period" or a coefficient, by name."""
        values = {**self.coefficients, **_period(self.period), **self.state, **self.parameters}
        if name not in values:
            raise KeyError(f"this {self.type} has no {name!r}. {_hint(name, values, self.min)}")
        return values[name]

    def __repr__(self) -> str:
        place = ", ".join(f"{name} = {value:.10g}" for name, value in self.parameters.items())
        return f"<{self.type} at {place}: {self.check}>"


@dataclass(frozen=True, kw_only=True)
class Finding(Record):
    """Something that the detector found on a branch, apart from its verdicts on the points."""

    problem: str  # "missed", "stability", "solution", or "unresolved", which is no fault
    branch: int
    parameters: Mapping[str, float]
    message: str
    type: PointType | None = None  # of a missed point, where the detector can tell


@dataclass(frozen=True, kw_only=True)
class Attractor(Record):
    """As it is at one value of the parameter. With no `branch`, only simulation has found it."""

    kind: AttractorKind
    branch: int | None = None
    description: str
    state: Mapping[str, float]  # the equilibrium, or one state on the attractor
    period: float | None = None
    min: Mapping[str, float] = FrozenMap()  # of any attractor but an equilibrium
    max: Mapping[str, float] = FrozenMap()
    exponents: tuple[float, ...] = ()  # of a torus or chaos: the two largest Lyapunov exponents


@dataclass(frozen=True, kw_only=True)
class Regime(Record):
    """An interval of the first parameter in which the known attractors stay the same."""

    interval: tuple[float, float]
    sample: float
    attractors: tuple[Attractor, ...]
    description: str
    approximate: tuple[bool, ...] = (False, False)  # whether each end rests on simulation alone
    difference: str = ""  # from the regime before, if that has the same description


@dataclass(frozen=True, kw_only=True)
class Census(Record):
    """What became of the orbits that were simulated at one value of the parameter."""

    value: float
    orbits: int
    escaped: int = 0  # to infinity, out of the bounds, or to where the equations have no value
    neutral: int = 0  # they recur, but lie on nothing that attracts
    unsettled: int = 0
    attractors: tuple[Attractor, ...] = ()  # those that lie on no branch


@dataclass(frozen=True, kw_only=True)
class Search(Record):
    """How hard a run looked for what its starts do not lead to."""

    guesses: int  # from which Newton's method looked for equilibria
    censuses: tuple[Census, ...] = ()  # in rising order of the parameter
    limit: str = ""  # what cut the search short


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Record):
    """A whole diagram, with the scenario that made it."""

    scenario: Scenario
    branches: tuple[Branch, ...]  # branch k has the id k
    points: tuple[Point, ...]
    engine: str = "native"
    checked: bool = False
    findings: tuple[Finding, ...] = ()
    search: Search | None = None
    proof: Proof | None = None
    regimes: tuple[Regime, ...] = ()
    warnings: tuple[str, ...] = ()
    interrupted: bool = False
    versions: Mapping[str, str] = field(default_factory=dict)

    @property
    def model(self) -> Model:
        return self.scenario.model

    @property
    def ok(self) -> bool:
        """Whether there are branches, and neither the detector nor the proof found a fault."""
        refuted = any(point.check is Verdict.REFUTED for point in self.points)
        faulty = any(finding.problem != "unresolved" for finding in self.findings)
        lacking = self.proof and self.proof.lacking
        return bool(self.branches) and not (refuted or faulty or lacking)

    @cached_property
    def named_points(self) -> Mapping[str, Point]:
        """The points as tables and figures name them: H1, H2, LP1 and so on."""
        counts: Counter[str] = Counter()
        named = {}
        for point in self.points:
            counts[point.type] += 1
            named[f"{point.type}{counts[point.type]}"] = point
        return FrozenMap(named)

    def __contains__(self, name: object) -> bool:
        return name in self.named_points

    def __getitem__(self, name: str) -> Point:
        if name not in self.named_points:
            raise KeyError(f"there is no point {name!r}. {suggestion(name, self.named_points)}")
        return self.named_points[name]

    def points_of(self, type: str) -> tuple[Point, ...]:
        """The points of a type such as "H", in the order of their names."""
        _require_among(type, PointType, "type of point")
        return tuple(point for point in self.points if point.type == type)

    def branches_of(self, kind: str) -> tuple[Branch, ...]:
        """The branches of a kind such as "cycle"."""
        _require_among(kind, Kind, "kind of branch")
        return tuple(branch for branch in self.branches if branch.kind == kind)

    def orbit(self, point: Point | str) -> Orbit:
        """The cycle at a point, as a function of time."""
        point = self[point] if isinstance(point, str) else point
        if not (orbits := self.branches[point.branch].orbits):
            raise KeyError(f"this result holds no cycle for {point}.")
        return orbits[point.index]

    def __repr__(self) -> str:
        names = ", ".join(self.named_points) or "none"
        return f"<Result of {self.scenario.name}: {len(self.branches)} branches; points {names}>"


def _period(period: T | None) -> dict[str, T]:
    return {} if period is None else {"period": period}


def _hint(name: str, known: Collection[str], cyclic: Collection[str]) -> str:
    return f"Use .min[{name!r}] or .max[{name!r}]." if name in cyclic else suggestion(name, known)


def _require_among(word: str, words: Iterable[str], noun: str) -> None:
    if word not in (known := list(words)):
        raise InputError(f"{word!r} is no {noun}. Known are: {', '.join(known)}.")

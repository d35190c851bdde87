"""The registry of a result's words: types of point, kinds of curve, verdicts and branch ends.

Each is declared here once, with all that the rest of the package needs to know of it.
"""

from enum import StrEnum
from typing import NamedTuple, Self


class _Word(StrEnum):
    """A member is declared as its word, followed by the arguments of its class's __init__."""

    _value_: str

    def __new__(cls, word: str, *_: object) -> Self:
        member = str.__new__(cls, word)
        member._value_ = word
        return member

    def __repr__(self) -> str:
        return repr(self.value)


class PointType(_Word):
    def __init__(self, word: str, description: str = "") -> None:
        self.description = description

    LP = "LP", "fold"
    H = "H", "Hopf point"
    BP = "BP", "branch point"
    KINK = "KINK", "kink in the equations"
    LPC = "LPC", "fold of cycles"
    PD = "PD", "period doubling"
    NS = "NS", "torus point"
    BPC = "BPC", "branch point of cycles"
    HOM = "HOM", "homoclinic orbit"
    HET = "HET", "heteroclinic loop"
    SNIC = "SNIC", "fold on the cycle"
    BT = "BT", "Bogdanov-Takens point"
    CP = "CP", "cusp"
    GH = "GH", "generalised Hopf point"
    ZH = "ZH", "zero-Hopf point"
    HH = "HH", "double Hopf point"
    UZ = "UZ", "requested value"


class CurveType(NamedTuple):
    plural: str  # of its solutions
    has_orbits: bool  # whether those are cycles, with a period, or else equilibria
    parameters: int  # how many vary along it
    tracer: str  # the native engine's function (problem, seed) -> Trace, within bifur.curves
    starts_at: str  # the types of point from which the driver starts it
    bifurcations: str = ""  # the types of point that are located on it
    legend: str = ""  # in the plane of two parameters


class Kind(_Word):
    """The driver traces the kinds in this order."""

    def __init__(self, word: str, declared: CurveType) -> None:
        self.plural, self.has_orbits = declared.plural, declared.has_orbits
        self.parameters, self.in_two_parameters = declared.parameters, declared.parameters == 2
        self.tracer, self.legend = declared.tracer, declared.legend
        self.starts_at = tuple(map(PointType, declared.starts_at.split()))
        self.bifurcations = tuple(map(PointType, declared.bifurcations.split()))

    # fmt: off
    EQUILIBRIUM = "equilibrium", CurveType(
        "equilibria", has_orbits=False, parameters=1, tracer="equilibria.curve:trace",
        starts_at="BP", bifurcations="LP H BP")
    CYCLE = "cycle", CurveType(
        "cycles", has_orbits=True, parameters=1, tracer="cycles.family:trace",
        starts_at="H PD BPC", bifurcations="LPC PD NS BPC")
    FOLD = "fold", CurveType(
        "folds", has_orbits=False, parameters=2, tracer="augmented.fold:trace",
        starts_at="LP BT ZH", bifurcations="BT CP ZH", legend="fold (LP)")
    HOPF = "hopf", CurveType(
        "Hopf points", has_orbits=False, parameters=2, tracer="augmented.hopf:trace",
        starts_at="H BT ZH HH", bifurcations="BT GH ZH HH", legend="Hopf (H)")
    BRANCH_POINT = "branch_point", CurveType(
        "branch points", has_orbits=False, parameters=2,
        tracer="augmented.branch_point:trace", starts_at="BP", legend="branch point (BP)")
    CYCLE_FOLD = "cycle_fold", CurveType(
        "folds of cycles", has_orbits=True, parameters=2,
        tracer="cycles.lpc_pd_ns:CycleFolds.trace", starts_at="LPC GH",
        legend="fold of cycles (LPC)")
    DOUBLING = "doubling", CurveType(
        "period doublings", has_orbits=True, parameters=2,
        tracer="cycles.lpc_pd_ns:Doublings.trace", starts_at="PD", legend="period doubling (PD)")
    TORUS = "torus", CurveType(
        "torus points", has_orbits=True, parameters=2, tracer="cycles.lpc_pd_ns:TorusPoints.trace",
        starts_at="NS", legend="torus (NS)")
    HOMOCLINIC = "homoclinic", CurveType(
        "homoclinic orbits", has_orbits=True, parameters=2, tracer="cycles.homoclinic:trace",
        starts_at="HOM BT", legend="homoclinic (HOM)")
    # fmt: on


class AttractorKind(_Word):
    def __init__(self, word: str, noun: str = "", plural: str = "") -> None:
        self.noun, self.plural = noun, plural

    CHAOS = "chaos", "chaos", "chaotic attractors"
    TORUS = "torus", "a torus", "tori"
    CYCLE = "cycle", "a cycle", "cycles"
    EQUILIBRIUM = "equilibrium", "an equilibrium", "equilibria"


class Verdict(_Word):
    CONFIRMED = "confirmed"
    REFUTED = "refuted"
    UNRESOLVED = "unresolved"
    SKIPPED = "skipped"


class End(_Word):
    """Why a branch stops. An early end has a remedy; the others are where the branch does end."""

    def __init__(self, word: str, description: str = "", remedy: str = "") -> None:
        self.description, self.remedy, self.is_early = description, remedy, bool(remedy)

    RANGE = "range", "it reaches the end of the range"
    BOUND = "bound", "it reaches a bound"
    CLOSED = "closed", "it closes on itself"
    HOPF = "hopf", "it meets a Hopf point"
    DOUBLING = "doubling", "it meets the family of half its period"
    BRANCH_POINT = "branch_point", "it meets another branch"
    HOMOCLINIC = "homoclinic", "it ends in a homoclinic orbit"
    HETEROCLINIC = "heteroclinic", "it ends in a heteroclinic loop"
    SNIC = "snic", "it ends on a fold of equilibria"
    BOGDANOV_TAKENS = "bogdanov_takens", "it meets a Bogdanov-Takens point"
    GENERALISED_HOPF = "generalised_hopf", "it meets a generalised Hopf point"
    RESONANCE = "resonance", "its pair of multipliers becomes real"
    DISCONTINUITY = (
        "discontinuity",
        "the equations jump here",
        "Add a start on the other side of the jump, or smooth it with tanh.",
    )
    UNBOUNDED = (
        "unbounded",
        "it runs off to infinity",
        "Give the model [bounds], or narrow the range.",
    )
    LONG_PERIOD = (
        "long_period",
        "its period grows without end, yet it settles on no saddle or fold",
        "Look at the last cycle in phase space, and narrow the range to stop before it.",
    )
    DEGENERATE = (
        "degenerate",
        "its solutions are not isolated",
        "Eliminate one variable for each conserved quantity, or move the start.",
    )
    NOT_FINITE = (
        "not_finite",
        "the equations are not finite beyond this point",
        "Give the model [bounds], or narrow the range, to where the equations are defined.",
    )
    NO_CONVERGENCE = (
        "no_convergence",
        "Newton's method fails at the smallest step",
        "Look for a singularity of the equations here, and add a start beyond it.",
    )
    UNCERTAIN_MULTIPLIERS = (
        "uncertain_multipliers",
        "its multipliers can no longer be trusted",
        "Its cycles are probably canards, at which a family turns back or explodes in size.",
    )
    STEP_LIMIT = (
        "step_limit",
        "it uses up the limit on steps",
        "Narrow the range, or give [bounds].",
    )
    CASCADE = (
        "cascade",
        "it winds through a cascade of folds, as in spike adding or a Shilnikov spiral",
        "The regimes list what simulation finds beyond. --effort may add a few more turns.",
    )
    WORK_LIMIT = "work_limit", "it uses up its share of the work", "Raise --effort."
    TIME_LIMIT = "time_limit", "it uses up its share of the time", "Raise --time-limit."
    MESH_LIMIT = (
        "mesh_limit",
        "its cycles need a finer mesh than the limit allows",
        "Narrow the range, or lessen the separation of time scales.",
    )
    ENGINE_FAILURE = "engine_failure", "the engine gave up", "Try the native engine."

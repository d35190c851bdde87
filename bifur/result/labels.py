"""The words of a result: kinds of branch, types of point, verdicts and reasons for an end."""

from enum import StrEnum

ENGINES = ("native", "pycont")


class _Word(StrEnum):
    def __repr__(self) -> str:
        return repr(self.value)


class Kind(_Word):
    EQUILIBRIUM = "equilibrium"
    CYCLE = "cycle"
    FOLD = "fold"
    HOPF = "hopf"
    BRANCH_POINT = "branch_point"
    CYCLE_FOLD = "cycle_fold"
    DOUBLING = "doubling"
    TORUS = "torus"
    HOMOCLINIC = "homoclinic"

    @property
    def has_orbits(self) -> bool:
        return self not in (Kind.EQUILIBRIUM, Kind.FOLD, Kind.HOPF, Kind.BRANCH_POINT)

    @property
    def in_two_parameters(self) -> bool:
        return self not in (Kind.EQUILIBRIUM, Kind.CYCLE)


class PointType(_Word):
    LP = "LP"
    H = "H"
    BP = "BP"
    KINK = "KINK"
    LPC = "LPC"
    PD = "PD"
    NS = "NS"
    BPC = "BPC"
    HOM = "HOM"
    HET = "HET"
    SNIC = "SNIC"
    BT = "BT"
    CP = "CP"
    GH = "GH"
    ZH = "ZH"
    HH = "HH"
    UZ = "UZ"

    @property
    def description(self) -> str:
        return _DESCRIPTIONS[self]


_DESCRIPTIONS = {
    PointType.LP: "fold",
    PointType.H: "Hopf point",
    PointType.BP: "branch point",
    PointType.KINK: "kink in the equations",
    PointType.LPC: "fold of cycles",
    PointType.PD: "period doubling",
    PointType.NS: "torus point",
    PointType.BPC: "branch point of cycles",
    PointType.HOM: "homoclinic orbit",
    PointType.HET: "heteroclinic loop",
    PointType.SNIC: "fold on the cycle",
    PointType.BT: "Bogdanov-Takens point",
    PointType.CP: "cusp",
    PointType.GH: "generalised Hopf point",
    PointType.ZH: "zero-Hopf point",
    PointType.HH: "double Hopf point",
    PointType.UZ: "requested value",
}


class Verdict(_Word):
    CONFIRMED = "confirmed"
    REFUTED = "refuted"
    UNRESOLVED = "unresolved"
    SKIPPED = "skipped"


class End(_Word):
    """Why a branch stops. An early end has a remedy; the others are where the branch does end."""

    RANGE = "range"
    BOUND = "bound"
    CLOSED = "closed"
    HOPF = "hopf"
    DOUBLING = "doubling"
    BRANCH_POINT = "branch_point"
    HOMOCLINIC = "homoclinic"
    HETEROCLINIC = "heteroclinic"
    SNIC = "snic"
    BOGDANOV_TAKENS = "bogdanov_takens"
    GENERALISED_HOPF = "generalised_hopf"
    RESONANCE = "resonance"
    DISCONTINUITY = "discontinuity"
    UNBOUNDED = "unbounded"
    LONG_PERIOD = "long_period"
    DEGENERATE = "degenerate"
    NOT_FINITE = "not_finite"
    NO_CONVERGENCE = "no_convergence"
    UNCERTAIN_MULTIPLIERS = "uncertain_multipliers"
    STEP_LIMIT = "step_limit"
    MESH_LIMIT = "mesh_limit"
    ENGINE_FAILURE = "engine_failure"

    @property
    def description(self) -> str:
        return _ENDS[self][0]

    @property
    def remedy(self) -> str:
        return _ENDS[self][1]

    @property
    def is_early(self) -> bool:
        return bool(self.remedy)


_ENDS = {
    End.RANGE: ("it reaches the end of the range", ""),
    End.BOUND: ("it reaches a bound", ""),
    End.CLOSED: ("it closes on itself", ""),
    End.HOPF: ("it meets a Hopf point", ""),
    End.DOUBLING: ("it meets the family of half its period", ""),
    End.BRANCH_POINT: ("it meets another branch", ""),
    End.HOMOCLINIC: ("it ends in a homoclinic orbit", ""),
    End.HETEROCLINIC: ("it ends in a heteroclinic loop", ""),
    End.SNIC: ("it ends on a fold of equilibria", ""),
    End.BOGDANOV_TAKENS: ("it meets a Bogdanov-Takens point", ""),
    End.GENERALISED_HOPF: ("it meets a generalised Hopf point", ""),
    End.RESONANCE: ("its pair of multipliers becomes real", ""),
    End.DISCONTINUITY: (
        "the equations jump here",
        "Add a start on the other side of the jump, or smooth it with tanh.",
    ),
    End.UNBOUNDED: ("it runs off to infinity", "Give the model [bounds], or narrow the range."),
    End.LONG_PERIOD: (
        "its period grows without end, yet it settles on no saddle or fold",
        "Look at the last cycle in phase space, and narrow the range to stop before it.",
    ),
    End.DEGENERATE: (
        "its solutions are not isolated",
        "Eliminate one variable for each conserved quantity, or move the start.",
    ),
    End.NOT_FINITE: (
        "the equations are not finite beyond this point",
        "Give the model [bounds], or narrow the range, to where the equations are defined.",
    ),
    End.NO_CONVERGENCE: (
        "Newton's method fails at the smallest step",
        "Look for a singularity of the equations here, and add a start beyond it.",
    ),
    End.UNCERTAIN_MULTIPLIERS: (
        "the multipliers that define it can no longer be trusted",
        "Its cycles are probably canards; narrow the ranges to stop before them.",
    ),
    End.STEP_LIMIT: ("it uses up the limit on steps", "Narrow the range, or give [bounds]."),
    End.MESH_LIMIT: (
        "its cycles need a finer mesh than the limit allows",
        "Narrow the range, or lessen the separation of time scales.",
    ),
    End.ENGINE_FAILURE: ("the engine gave up", "Try the native engine."),
}

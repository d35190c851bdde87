"""The models, and the stretch of each family of cycles that both sides trace."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import bifur
from bifur.model.definition import Model
from bifur.scenario import Axis, Scenario, Start

_BRUSSELATOR = {"L": 0.3, "a": 2.0, "b": 5.45, "Du": 0.008, "Dv": 0.004}


@dataclass(frozen=True)
class Family:
    """From the Hopf point near `hopf` to `stop`, which is an end of the scenario's range.

    The period is compared at `stop` and at the scenario's `report_at`.
    """

    title: str
    scenario: Scenario
    hopf: float
    stop: float
    mesh: int = 50  # intervals: AUTO's reference has this many of degree 7, and then twice as many
    target: float = 1.0

    @property
    def checkpoints(self) -> list[float]:
        return [*self.scenario.continuation.report_at, self.stop]


def bundled(name: str, span: tuple[float, float], report_at: tuple[float, ...] = ()) -> Scenario:
    scenario = bifur.load_scenario(name)
    axis = Axis(scenario.continuation.parameter, span, report_at)
    return replace(scenario, continuation=axis, starts=scenario.starts[:1])  # type: ignore[no-any-return]


def hodgkin_huxley(axis: Axis) -> Scenario:
    equations = {
        "V": "I - 120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.4)",
        "m": "0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m",
        "h": "0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))",
        "n": "0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n",
    }
    rest = Start(equilibrium={"V": -65.0, "m": 0.05293, "h": 0.5961, "n": 0.3177})
    return Scenario(Model(equations, {"I": 0.0}), axis, starts=[rest], name="hodgkin_huxley")


def brusselator(size: int, axis: Axis) -> Scenario:
    """A chain of size/2 cells in a tube of length L, whose ends are held at the uniform state."""
    cells = size // 2
    u = ["a", *(f"u{k}" for k in range(1, cells + 1)), "a"]
    v = ["b/a", *(f"v{k}" for k in range(1, cells + 1)), "b/a"]
    equations = {}
    for k in range(1, cells + 1):
        for x, diffusion, reaction in (
            (u, "Du", f"a - (b + 1)*{u[k]} + {u[k]}^2*{v[k]}"),
            (v, "Dv", f"b*{u[k]} - {u[k]}^2*{v[k]}"),
        ):
            coupling = f"{diffusion}*{(cells + 1) ** 2}/L^2*({x[k - 1]} - 2*{x[k]} + {x[k + 1]})"
            equations[x[k]] = f"{coupling} + {reaction}"
    a, b = _BRUSSELATOR["a"], _BRUSSELATOR["b"]
    uniform = Start(equilibrium={name: a if name[0] == "u" else b / a for name in equations})
    return Scenario(Model(equations, _BRUSSELATOR), axis, starts=[uniform], name="brusselator")


def brusselator_hopf_points(size: int) -> list[float]:
    """The length at which the trace of each mode's block vanishes, in rising order."""
    p, nodes = _BRUSSELATOR, size // 2 + 1
    factor = 2 * nodes * math.sqrt((p["Du"] + p["Dv"]) / (p["b"] - 1 - p["a"] ** 2))
    return [factor * math.sin(mode * math.pi / (2 * nodes)) for mode in range(1, nodes)]


FAMILIES: dict[str, Callable[[], Family]] = {
    "fear": lambda: Family(
        "fear_effect", bundled("fear_effect_alpha", (0.4, 0.805), (0.75, 0.78, 0.8)), 0.73, 0.805
    ),
    "stage": lambda: Family(
        "stage_structure", bundled("stage_structure_A", (0.0, 2.7), (0.25, 0.5, 0.9)), 1.0, 0.0
    ),
    "refuge": lambda: Family(
        "prey_refuge", bundled("prey_refuge_sigma", (0.0, 0.99), (0.1, 0.21)), 0.26, 0.0
    ),
    "hodgkin-huxley": lambda: Family(
        "Hodgkin-Huxley", hodgkin_huxley(Axis("I", (0, 150), (10, 50, 100))), 9.78, 150.0
    ),
    "brusselator": lambda: Family(
        "Brusselator, 32 variables",
        brusselator(32, Axis("L", (0.1, 1), (0.6,))),
        0.51,
        1.0,
        mesh=9,
        target=0.25,
    ),
}

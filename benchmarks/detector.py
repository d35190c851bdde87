"""The detector's time against that of the tracing, and how many labels it leaves unresolved."""

import math
from collections.abc import Callable, Iterator

import bifur
from benchmarks.measuring import cpu_seconds, in_turns
from benchmarks.native import hopf_seed
from benchmarks.problems import FAMILIES
from benchmarks.table import Row, duration
from bifur import Axis, Model, Result, Scenario, Start, detector
from bifur.engines.native import NativeEngine

SMALL_FAMILIES = ("fear", "stage", "refuge", "hodgkin-huxley")


def speed() -> Iterator[Row]:
    """One family of cycles. The check includes making its tapes; the engine is set up before."""
    for name in SMALL_FAMILIES:
        yield _against_tracing(name)


def _against_tracing(name: str) -> Row:
    family = FAMILIES[name]()
    engine, seed = NativeEngine(family.scenario), hopf_seed(family)
    trace = engine.trace(seed)
    result = Result(scenario=family.scenario, branches=(trace.branch,), points=trace.points)
    checking, tracing = in_turns(lambda: detector.check(result), lambda: engine.trace(seed))
    return Row(
        f"The check of a family: {family.title}",
        duration(checking),
        f"tracing {duration(tracing)}",
        checking / tracing,
        at_most=2,
        note=f"{len(trace.branch)} cycles and {len(trace.points)} labels.",
    )


def verdicts() -> Iterator[Row]:
    for title, make in HARD.items():
        start = cpu_seconds()
        traced = bifur.run(make(), check=False)
        middle = cpu_seconds()
        checks = [point.check for point in detector.check(traced).points]
        yield Row(
            f"Unresolved labels: {title}",
            str(checks.count("unresolved")),
            f"of {len(checks)}",
            checks.count("unresolved") / len(checks),
            at_most=0.05,
            note=f"{checks.count('refuted')} refuted. The check takes "
            f"{duration(cpu_seconds() - middle)} and the tracing {duration(middle - start)}.",
        )


def chua() -> Scenario:
    """With a smoothed characteristic, as in AUTO's demo chu."""
    corners = "(x + 1)*atan(K*(x + 1)) - (x - 1)*atan(K*(x - 1))"
    equations = {
        "x": f"alpha*(y - a1*x - (a0 - a1)*({corners})/pi)",
        "y": "x - y + z",
        "z": "-beta*y",
    }
    values = {"alpha": 5.0, "beta": 14.3, "K": 10.0, "a0": -1 / 7, "a1": 2 / 7}
    return Scenario(Model(equations, values), Axis("alpha", (1, 11)))


def hastings_powell() -> Scenario:
    equations = {
        "x": "x*(1 - x) - 5*x*y/(1 + b1*x)",
        "y": "5*x*y/(1 + b1*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
        "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
    }
    start = Start(equilibrium={"x": 0.76, "y": 0.125, "z": 13.0})
    return Scenario(Model(equations, {"b1": 2.0}), Axis("b1", (2, 6.2)), starts=[start])


def cell_cycle(span: tuple[float, float]) -> Scenario:
    """Tyson and Novak (2001), with the mass of the cell as the parameter."""
    # fmt: off
    values = {
        "m": 0.5, "k1": 0.04, "k2p": 0.04, "k2pp": 1, "k2ppp": 1, "k3p": 1, "k3pp": 10,
        "k4p": 2, "k4": 35, "J3": 0.04, "J4": 0.04, "k5p": 0.005, "k5pp": 0.2, "k6": 0.1,
        "J5": 0.3, "k7": 1, "k8": 0.5, "J7": 0.001, "J8": 0.001, "Mad": 1, "k9": 0.1,
        "k10": 0.02, "k11": 1, "k12p": 0.2, "k12pp": 50, "k12ppp": 100, "Keq": 1000, "k13": 1,
        "k14": 1, "k15p": 1.5, "k15pp": 0.05, "k16p": 1, "k16pp": 3, "J15": 0.01, "J16": 0.01,
    }
    # fmt: on
    definitions = {
        "inactive": "Cdc20T-Cdc20A",
        "BB": "CycBT+CKIT+1/Keq",
        "Trimer": "2*CycBT*CKIT/(BB+sqrt(BB^2-4*CycBT*CKIT))",
        "CycB": "CycBT-Trimer",
        "va": "k15p*m+k15pp*SK",
        "vi": "k16p+k16pp*m*CycB",
        "B": "vi-va+J15*vi+J16*va",
        "TF": "2*va*J16/(B+sqrt(B^2-4*(vi-va)*va*J16))",
    }
    equations = {
        "CycBT": "k1-(k2p+k2pp*Cdh1+k2ppp*Cdc20A)*CycBT",
        "Cdh1": "(k3p+k3pp*Cdc20A)*(1-Cdh1)/(J3+1-Cdh1)-(k4p*SK+k4*m*CycB)*Cdh1/(J4+Cdh1)",
        "Cdc20T": "k5p+k5pp*(m*CycB/J5)^4/(1+(m*CycB/J5)^4)-k6*Cdc20T",
        "Cdc20A": "k7*IEP*(Cdc20T-Cdc20A)/(J7+Cdc20T-Cdc20A)-k8*Mad*Cdc20A/(J8+Cdc20A)-k6*Cdc20A",
        "IEP": "k9*m*CycB*(1-IEP)-k10*IEP",
        "CKIT": "k11-(k12p+k12pp*SK+k12ppp*m*CycB)*CKIT",
        "SK": "k13*TF-k14*SK",
    }
    bounds = dict.fromkeys([*equations, "inactive"], (0, math.inf))
    bounds |= {"Cdh1": (0, 1), "IEP": (0, 1)}
    model = Model(equations, values, definitions=definitions, bounds=bounds)
    return Scenario(model, Axis("m", span))


HARD: dict[str, Callable[[], Scenario]] = {
    "Chua's circuit": chua,
    "Hastings-Powell": hastings_powell,
    "cell cycle, m from 1.1 to 2": lambda: cell_cycle((1.1, 2)),
    "cell cycle, m from 0.05 to 6": lambda: cell_cycle((0.05, 6)),
}

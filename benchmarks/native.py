"""Seeds for bifur's engine, so that it traces one branch and no other."""

import numpy as np

from benchmarks.problems import Family
from bifur.driver.starts import first_seeds
from bifur.engines.native import NativeEngine
from bifur.result.labels import Kind, PointType
from bifur.result.seeds import Seed, Trace
from bifur.scenario import Scenario
from bifur.solvers.equilibrium_problem import EquilibriumProblem


def start_seed(scenario: Scenario) -> Seed:
    return first_seeds(scenario, EquilibriumProblem(scenario))[0][0]


def hopf_seed(family: Family) -> Seed:
    name = family.scenario.continuation.parameter
    equilibria = NativeEngine(family.scenario).trace(start_seed(family.scenario))
    hopf = min(
        (point for point in equilibria.points if point.type is PointType.H),
        key=lambda point: abs(point[name] - family.hopf),
    )
    return Seed(
        kind=Kind.CYCLE,
        parameters=hopf.parameters,
        state=np.array(list(hopf.state.values())),
        origin=hopf,
        parent=equilibria.branch,
    )


def steps_of(trace: Trace) -> int:
    """As for AUTO, neither the ends nor the located points count."""
    return len(trace.branch) - len({0, len(trace.branch) - 1, *(p.index for p in trace.points)})

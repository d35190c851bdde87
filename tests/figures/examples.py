"""Results written down from closed forms, so that figures are tested apart from any engine."""

from dataclasses import replace

import numpy as np

from bifur import Axis, Branch, Model, Orbit, Point, Result, Scenario
from bifur.analysis.regimes import find_regimes
from bifur.result.labels import End, Kind, PointType, Verdict

BAUTIN = Model(
    {"x": "growth*x - y", "y": "x + growth*y"},
    {"mu": 0.0, "beta": 1.0},
    definitions={"growth": "mu + beta*(x^2 + y^2) - (x^2 + y^2)^2"},
    title="Bautin normal form",
)


def point(type, branch, index, **fields):
    """The confirmed point at a sample of a branch."""
    tables = {
        key: {name: float(column[index]) for name, column in getattr(branch, key).items()}
        for key in ("parameters", "state", "min", "max")
    }
    period = None if branch.period is None else float(branch.period[index])
    usual = {"period": period, "check": Verdict.CONFIRMED, "check_distance": 2e-13, **tables}
    return Point(type=PointType(type), branch=branch.id, index=index, **(usual | fields))


def equilibria(id, parameters, stable, state, ends=(End.RANGE, End.RANGE), kind=Kind.EQUILIBRIUM):
    return Branch(id=id, kind=kind, ends=ends, parameters=parameters, stable=stable, state=state)


def circles(id, radii, parameters, stable, ends, kind=Kind.CYCLE):
    angles = np.linspace(0, 2 * np.pi, 41)
    unit = np.column_stack([np.cos(angles), np.sin(angles)])
    beta = parameters.get("beta", 1.0)
    multiplier = np.exp(2 * np.pi * (2 * beta * radii**2 - 4 * radii**4))
    return Branch(
        id=id,
        kind=kind,
        ends=ends,
        parameters=parameters,
        stable=stable,
        period=np.full(len(radii), 2 * np.pi),
        min={"x": -radii, "y": -radii},
        max={"x": radii, "y": radii},
        multipliers=np.column_stack([np.ones(len(radii)), multiplier]).astype(complex),
        multiplier_error=np.zeros(len(radii)),
        orbits=tuple(Orbit(2 * np.pi, np.linspace(0, 1, 11), radius * unit) for radius in radii),
    )


def bautin(*, two_parameter=False, flag=True):
    """A subcritical Hopf point at mu = 0, and a fold of cycles at mu = -1/4, radius² = 1/2.

    `flag` is the meaningless stability of the samples at these two.
    """
    mu = np.arange(-10, 11) / 20
    rest = equilibria(
        0, {"mu": mu}, np.where(mu == 0, flag, mu < 0), {"x": np.zeros(21), "y": np.zeros(21)}
    )
    fold, last = np.sqrt(0.5), np.sqrt((1 + np.sqrt(3)) / 2)
    radii = np.r_[np.linspace(0, fold, 21), np.linspace(fold, last, 21)[1:]]
    stable = np.r_[flag, [False] * 19, flag, [True] * 20]
    family = circles(1, radii, {"mu": radii**4 - radii**2}, stable, (End.HOPF, End.RANGE))
    points = [
        point("H", rest, 10, nature="subcritical", coefficients={"l1": 2.0, "omega": 1.0}),
        point("LPC", family, 20),
    ]
    branches, second = [rest, family], None
    if two_parameter:
        second, beta = Axis("beta", (-1, 1.4)), np.arange(-10, 15) / 10
        origin = {"x": 0 * beta, "y": 0 * beta}
        hopf = equilibria(2, {"mu": 0 * beta, "beta": beta}, beta < 9, origin, kind=Kind.HOPF)
        beta, ends = beta[10:], (End.GENERALISED_HOPF, End.RANGE)
        plane = {"mu": -(beta**2) / 4, "beta": beta}
        branches.append(replace(hopf, coefficients={"l1": 2 * hopf["beta"]}))
        branches.append(circles(3, np.sqrt(beta / 2), plane, beta < 9, ends, Kind.CYCLE_FOLD))
        points.append(point("GH", hopf, 10, coefficients={"l2": -4.0}))
    scenario = Scenario(BAUTIN, Axis("mu", (-0.5, 0.5)), two_parameter=second, name="bautin")
    return finished(scenario, branches, points)


def transcritical(*, flag=True):
    """x' = x (r - x). The branch point is listed for the branch x = 0 only."""
    r = np.arange(-4, 5) / 4
    trivial = equilibria(0, {"r": r}, np.where(r == 0, flag, r < 0), {"x": 0 * r})
    diagonal = equilibria(1, {"r": r}, np.where(r == 0, flag, r > 0), {"x": r})
    scenario = Scenario(Model({"x": "x*(r - x)"}, {"r": 0.5}), Axis("r", (-1, 1)))
    return finished(
        scenario, [trivial, diagonal], [point("BP", trivial, 4, nature="transcritical")]
    )


def crowded(values):
    """A straight branch with a requested value at each of these places."""
    r = np.unique([0.0, *values, 1.0])
    line = equilibria(0, {"r": r}, r < 2, {"x": r})
    scenario = Scenario(Model({"x": "r - x"}, {"r": 0.5}), Axis("r", (0, 1), values))
    return finished(scenario, [line], [point("UZ", line, int(r.searchsorted(v))) for v in values])


def finished(scenario, branches, points):
    result = Result(scenario=scenario, branches=tuple(branches), points=tuple(points), checked=True)
    return replace(result, regimes=find_regimes(result))


def titled(result, title):
    return replace(result, scenario=replace(result.scenario, title=title))


def with_point(result, name, **changes):
    changed = [replace(p, **changes) if p is result[name] else p for p in result.points]
    return replace(result, points=tuple(changed))

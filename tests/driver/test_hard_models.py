"""Every run ends, and names what it has left undone."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import bifur
from bifur import Axis, Model, Scenario, Start
from bifur.continuation import thinning
from bifur.driver.attractor_search import AttractorSearch
from bifur.result.document import to_json

HOPF = {"x": "p*x - y - x*(x^2 + y^2)", "y": "x + p*y - y*(x^2 + y^2)"}
BURSTER = Model(
    {"x": "y - x^3 + 3*x^2 - z + I", "y": "1 - 5*x^2 - y", "z": "0.006*(4*(x + 1.6) - z)"}, {"I": 2}
)


@pytest.fixture
def unsimulated(monkeypatch):
    monkeypatch.setattr(AttractorSearch, "seeds", lambda _: iter(()))


def test_spike_adding_ends_as_a_cascade(unsimulated):
    scenario = Scenario(BURSTER, Axis("I", (5, 5.6)), doublings=0)
    result = bifur.run(scenario, check=False)
    (family,) = result.branches_of("cycle")
    assert family.ends == ("hopf", "cascade")
    assert 4 <= len(result.points_of("LPC")) < 20
    assert any("cascade" in warning for warning in result.warnings)


def test_cycles_that_swell_beside_a_pole_end_as_unbounded(unsimulated):
    equations = {
        "x": "c*(sqrt(c/0.2) - 1)/(1 + z) - 0.2*z",
        "y": "0.2*(x - y)",
        "z": "0.2*y - c*z/(1 + z)",
    }
    result = bifur.run(Model(equations, {"c": 0.5}), "c", (-1, 2))
    ends = sorted(family.ends[1] for family in result.branches_of("cycle"))
    assert ends == ["homoclinic", "unbounded", "unbounded"]
    assert {point.type for point in result.points} == {"H", "HOM"}
    assert result.ok


def test_work_that_is_left_undone_is_named_and_repeats():
    one, other = (bifur.run(Model(HOPF, {"p": 0}), "p", (-1, 1), effort=0.001) for _ in range(2))
    assert to_json(one) == to_json(other)
    assert [b.ends for b in one.branches_of("equilibrium")] == [("range", "range")]
    assert any("work_limit" in family.ends for family in one.branches_of("cycle"))
    assert any("perhaps more" in regime.description for regime in one.regimes)
    assert any("--effort" in warning for warning in one.warnings)


def test_a_time_limit_gives_what_is_finished(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("time.monotonic", itertools.count().__next__)  # a second for each look
    ran = cli("run", "fear_effect_alpha", "--time-limit", 400, "--no-plot", "-o", "out")
    saved = json.loads((tmp_path / "out" / "result.json").read_text())
    assert ran.exit_code == 0
    assert saved["branches"]
    assert "--time-limit" in ran.stderr
    assert all("perhaps more" in regime["description"] for regime in saved["regimes"])


@pytest.mark.parametrize("option", [{"effort": 0}, {"effort": math.nan}, {"time_limit": -1}])
def test_a_senseless_budget_is_refused(option):
    with pytest.raises(bifur.InputError, match=next(iter(option)).replace("_", ".")):
        bifur.run("fear_effect_alpha", **option)


def test_a_long_family_is_thinned_and_keeps_its_points(unsimulated, monkeypatch):
    scenario = Scenario(Model(HOPF, {"p": 0}), Axis("p", (-1, 1), [0.25, 0.5]))
    whole = bifur.run(scenario, check=False)
    monkeypatch.setattr(thinning, "_MOST_NUMBERS", 1000)
    monkeypatch.setattr(thinning, "_RECENT", 5)
    lengths, thin = [], thinning.thin

    def watched(path, added):
        thin(path, added)
        lengths.append(len(path) * (len(path[0].sample.u) > 9))

    monkeypatch.setattr("bifur.continuation.loop.thin", watched)
    thinned = bifur.run(scenario, check=False)
    assert max(lengths) <= 33 < len(whole.branches_of("cycle")[0])
    assert [p["p"] for p in thinned.points] == pytest.approx([p["p"] for p in whole.points])


@pytest.mark.parametrize("rate", [1e6, 1e9, 1e11])
def test_a_very_fast_variable_changes_neither_cycle_nor_multiplier(unsimulated, rate):
    equations = {**HOPF, "y": "z + p*y - y*(x^2 + y^2)", "z": f"{rate}*(x - z)"}
    result = bifur.run(Model(equations, {"p": 0}), "p", (-0.5, 0.5), report_at=[0.25])
    (cycle,) = (point for point in result.points_of("UZ") if point.period)
    assert (cycle.stable, cycle.check, result.ok) == (True, "confirmed", True)
    assert cycle.period == pytest.approx(2 * np.pi, rel=1e-5)
    assert cycle.multipliers[1] == pytest.approx(np.exp(-np.pi), rel=1e-4)


def test_mass_action_gets_its_relaxation_cycle():
    """The Oregonator, with the rate constants of Field and Noyes."""
    equations = {
        "X": "0.0804*Y - 1.6e9*X*Y + 480*X - 8e7*X*X",
        "Y": "-0.0804*Y - 1.6e9*X*Y + f*Z",
        "Z": "480*X - Z",
    }
    rates = eval(f"lambda _, u, f=1: (lambda X, Y, Z: [{', '.join(equations.values())}])(*u)")
    start = {"X": 1e-10, "Y": 3e-7, "Z": 5e-8}
    events = lambda _, u: u[2] - 1e-5  # noqa: E731
    orbit = solve_ivp(
        rates, (0, 150), [*start.values()], "LSODA", events=events, rtol=1e-10, atol=1e-22
    )
    model = Model(equations, {"f": 1}, bounds=dict.fromkeys(equations, (0, np.inf)))
    result = bifur.run(Scenario(model, Axis("f", (0.98, 1.02), [1]), starts=[Start(cycle=start)]))
    (cycle,) = (point for point in result.points_of("UZ") if point.period)
    assert (cycle.stable, cycle.check, result.ok) == (True, "confirmed", True)
    assert cycle.period == pytest.approx(orbit.t_events[0][-1] - orbit.t_events[0][-3], rel=1e-6)
    assert [family.ends for family in result.branches_of("cycle")] == [("range", "range")]


def test_a_state_whose_rates_underflow_is_no_equilibrium():
    model = Model({"x": "(p - x)*exp(-1/(x^2 + 1e-4))", "y": "-y"}, {"p": 1.5})
    assert [dict(found.state) for found in bifur.equilibria(model)] == [{"x": 1.5, "y": 0}]
    result = bifur.run(model, "p", (1, 2), check=False)
    assert (len(result.branches), result.warnings) == (1, ())

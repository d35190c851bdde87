"""Files of format 1 open whole in every release. Never rewrite tests/data/format_1/.

They hold z' = (μ + i)z + βz|z|² − z|z|⁴, with y before x, at β = 1. Its cycles are circles with
μ = r⁴ − βr² and period 2π, and they fold at μ = −β²/4.
"""

import json

import numpy as np
import pytest

import bifur


def assert_holds(new, old, place="result"):
    """Everything in `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        for key, entry in old.items():
            assert key in new, f"{place}.{key}"
            assert_holds(new[key], entry, f"{place}.{key}")
    elif isinstance(old, list):
        for k, (ours, theirs) in enumerate(zip(new, old, strict=True)):
            assert_holds(ours, theirs, f"{place}[{k}]")
    else:
        assert new == old, place


def test_nothing_is_lost_on_opening(bautin, document, tmp_path):
    assert document.pop("format") == 1
    assert_holds(json.loads(bifur.save(bautin, tmp_path).read_bytes()), document)


def test_the_model_and_scenario_files_mean_what_they_meant(bautin, stored):
    scenario = bifur.load_scenario(stored / "scenario.toml")
    assert scenario == bautin.scenario
    assert bifur.load_model(stored / "model.toml").with_parameters({"beta": 1}) == bautin.model
    assert scenario.model.variables == ("y", "x")
    assert scenario.model.bounds == {"x": (-np.inf, 10)}
    assert scenario.continuation == bifur.Axis("μ", (-0.5, 0.25), [-0.1875])
    assert scenario.two_parameter == bifur.Axis("beta", (-0.5, 1.25), [0.5])
    assert scenario.starts[1] == bifur.Start(cycle={"x": 1, "y": 0}, parameters={"μ": 0.125})
    assert (scenario.follow_cycles, scenario.doublings) == (True, 1)


def test_the_branches(bautin):
    origin, cycles, hopf, folds = bautin.branches
    assert [b.kind for b in bautin.branches] == ["equilibrium", "cycle", "hopf", "cycle_fold"]
    assert (origin.stable == (origin["μ"] < 0)).all()
    radii = cycles.max["x"]
    assert cycles["μ"] == pytest.approx(radii**4 - radii**2, abs=1e-6)
    assert cycles["period"] == pytest.approx(2 * np.pi)
    multipliers = np.exp(4 * np.pi * (radii**2 - 2 * radii**4))
    assert cycles.multipliers[:, 1] == pytest.approx(multipliers, rel=1e-5, abs=1e-8)
    assert hopf["l1"] == pytest.approx(2 * hopf["beta"])
    assert folds["μ"] == pytest.approx(-(folds["beta"] ** 2) / 4, abs=1e-6)
    assert (cycles.ends, folds.ends) == (("hopf", "range"), ("generalised_hopf", "range"))


def test_the_points_and_regimes(bautin):
    assert {point.type for point in bautin.points} == {"UZ", "H", "LPC", "GH"}
    assert {point.check for point in bautin.points} == {"confirmed"}
    assert bautin["H1"].nature == "subcritical"
    assert bautin["H1"].eigenvalues == pytest.approx([1j, -1j])
    assert bautin["LPC1"]["μ"] == pytest.approx(-0.25)
    assert bautin["GH1"].parameters == pytest.approx({"μ": 0, "beta": 0})
    assert [len(regime.attractors) for regime in bautin.regimes] == [1, 2, 1]


def test_an_orbit_goes_round_anticlockwise(bautin):
    times = np.linspace(0, 10, 23)
    y, x = bautin.orbit("UZ2")(times).T
    assert x + 1j * y == pytest.approx((x[0] + 1j * y[0]) * np.exp(1j * times), abs=1e-6)
    assert np.hypot(x, y) == pytest.approx(0.5)


@pytest.mark.parametrize(
    "words",
    [
        ("check",),
        ("plot", "--view", "two_parameter", "--out", "a.png"),
        ("report", "--no-portraits", "--out", "a.html"),
    ],
)
def test_the_commands_take_it(cli, stored, words):
    assert cli(words[0], stored, *words[1:]).exit_code == 0

"""What a diagram says at a value does not depend on the range, or on the starts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

import bifur
from bifur import Axis, Model, Scenario, Start
from bifur.result import captions
from bifur.result.document import from_json, to_json

POSITIVE = (0, np.inf)
HOPF = {"x": "p*x - y - x*(x^2 + y^2)", "y": "x + p*y - y*(x^2 + y^2)"}
LORENZ = Model({"x": "10*(y - x)", "y": "r*x - y - x*z", "z": "x*y - 8/3*z"}, {"r": 10})


def regime_at(result, value):
    (regime,) = (r for r in result.regimes if r.interval[0] <= value < r.interval[1])
    return regime


def kinds(result, value):
    return sorted(attractor.kind for attractor in regime_at(result, value).attractors)


def places(result, type):
    return sorted(point["p"] for point in result.points_of(type))


def test_a_window_without_its_hopf_point_has_the_cycle():
    result = bifur.run(Model(HOPF, {"p": 1}), "p", (1, 2))
    (regime,), (family,) = result.regimes, result.branches_of("cycle")
    (cycle,) = regime.attractors
    assert family.max["x"] == pytest.approx(np.sqrt(family["p"]), rel=1e-6)
    assert (cycle.branch, cycle.period) == (family.id, pytest.approx(2 * np.pi))
    assert cycle.max["x"] == pytest.approx(np.sqrt(regime.sample), rel=1e-3)


def test_a_window_has_the_unstable_cycle_too():
    model = Model({name: f"-({text})" for name, text in HOPF.items()}, {"p": 1})
    (family,) = bifur.run(model, "p", (1, 2)).branches_of("cycle")
    assert not family.stable.any()
    assert family.max["x"] == pytest.approx(np.sqrt(family["p"]), rel=1e-6)


def test_an_isola_of_cycles_is_found():
    growth = "(0.01 - (p - 0.4)^2 - (x^2 + y^2 - 1)^2)"
    result = bifur.run(
        Model({"x": f"{growth}*x - y", "y": f"x + {growth}*y"}, {"p": 0}), "p", (-2, 2)
    )
    assert places(result, "LPC") == pytest.approx([0.3, 0.5])
    assert kinds(result, 0.4) == ["cycle", "equilibrium"]


def test_what_the_start_leads_to_is_numbered_first():
    model = Model({"x": "-(x^2 - 1 + p)*((x - 5)^2 - 2 + p)"}, {"p": 0})
    for start, folds in ((1, [1, 2]), (6.4, [2, 1])):
        result = bifur.run(model, "p", (0, 3), start={"x": start})
        assert [result[name]["p"] for name in ("LP1", "LP2")] == pytest.approx(folds)


@settings(max_examples=12)
@given(decades=st.floats(0.6, 6), unit=st.sampled_from([1e-3, 1.0, 1e4]), below=st.booleans())
def test_no_range_is_so_wide_that_a_switch_loses_its_folds(decades, unit, below):
    model = Model(
        {"x": "0.1*u + p*u*x^2/(u^2 + x^2) - x"}, {"p": 1, "u": unit}, bounds={"x": POSITIVE}
    )
    roots = np.roots([1, -0.0, -1, 0.2])  # x³ - x + 0.2 = 0 at a fold
    folds = sorted((x - 0.1) * (1 + x * x) / x**2 for x in roots[roots > 0])
    result = bifur.run(model, "p", (-below * 10**decades / 3, 10**decades), check=False)
    assert places(result, "LP") == pytest.approx(folds, rel=1e-7)
    assert len(result.branches) == 1


@settings(max_examples=10)
@given(centre=st.floats(0.05, 0.95), width=st.sampled_from([2e-2, 3e-3, 5e-4]), x=st.floats(2, 30))
def test_a_near_miss_leads_to_a_small_isola(centre, width, x):
    model = Model({"x": f"-x*((x - {x})^2 + ((p - {centre})/{width})^2 - 1)"}, {"p": 0})
    result = bifur.run(model, "p", (0, 1), check=False)
    assert places(result, "LP") == pytest.approx([centre - width, centre + width], abs=1e-9)


@pytest.fixture(scope="module")
def lorenz():
    return bifur.run(LORENZ, "r", (15, 30))


def test_chaos_is_told_from_a_long_transient(lorenz):
    assert kinds(lorenz, 22.5) == ["equilibrium"] * 2
    assert kinds(lorenz, 24.5) == ["chaos", "equilibrium", "equilibrium"]
    (chaos,) = regime_at(lorenz, 28).attractors
    assert (chaos.kind, chaos.branch) == ("chaos", None)
    assert chaos.exponents == pytest.approx((0.89, 0), abs=0.08)
    coexistence = regime_at(lorenz, 24.5)
    assert coexistence.approximate == (True, False)
    assert coexistence.interval == pytest.approx((24.06, 470 / 19), abs=0.5)
    assert captions.interval_texts(lorenz, coexistence)[0].startswith("~")


def test_a_saved_result_keeps_what_simulation_found(lorenz, tmp_path):
    loaded = from_json(to_json(lorenz))
    assert (loaded.search, loaded.regimes) == (lorenz.search, lorenz.regimes)
    assert bifur.check(loaded).regimes == lorenz.regimes
    assert "chaos or two equilibria" in bifur.report(loaded, tmp_path, portraits=False).read_text(
        "utf-8"
    )


def test_the_orbit_diagram_has_the_exponents_and_the_maxima(lorenz):
    diagram = bifur.orbits(lorenz, variable="z", values=10)
    for trail in diagram.trails:
        if trail.value < 23:
            r = trail.value
            growth = np.roots([1, 41 / 3, 8 / 3 * (r + 10), 160 / 3 * (r - 1)]).real.max()
            assert trail.maxima == pytest.approx([r - 1])
            assert trail.exponent == pytest.approx(growth, abs=0.03)
        elif trail.value > 25:
            assert len(trail.maxima) > 50 and 0.6 < trail.exponent < 1.2
    assert len(diagram.trails) > 14
    assert len(diagram.plot(branches=True).figure.axes) == 2


def test_the_command_writes_the_maxima_of_each_cycle(cli, tmp_path):
    equations = "".join(f'{name} = "{text}"\n' for name, text in HOPF.items())
    axis = '[continuation]\nparameter = "p"\nrange = [1, 2]\n'
    (tmp_path / "s.toml").write_text(
        f"[model.parameters]\np = 1\n[model.equations]\n{equations}{axis}"
    )
    assert cli("orbits", "s.toml", "--values", 5, "--y", "y", "-o", "out").exit_code == 0
    values, maxima, exponents = np.loadtxt(
        tmp_path / "out" / "orbits.csv", delimiter=",", skiprows=1
    ).T
    assert set(values.round(9)) == {1.1, 1.3, 1.5, 1.7, 1.9}
    assert maxima == pytest.approx(np.sqrt(values), rel=1e-3)
    assert exponents == pytest.approx(0, abs=5e-3)
    assert (tmp_path / "out" / "orbits.pdf").stat().st_size > 1000
    assert "expected a whole number" in cli("orbits", "s.toml", "--values", 0).stderr


def test_a_torus_begins_at_its_torus_point():
    second = {"u": "(p - u^2 - v^2)*u - v/sqrt(8)", "v": "(p - u^2 - v^2)*v + u/sqrt(8)"}
    first = {name: text.replace("p*", "") for name, text in HOPF.items()}
    result = bifur.run(Model(first | second, {"p": 0}), "p", (-0.9, 0.1), check=False)
    assert [r.description for r in result.regimes] == ["a cycle", "a torus"]
    assert result.regimes[1].interval == pytest.approx((0, 0.1), abs=1e-7)


def test_cycles_that_are_not_followed_are_still_listed():
    result = bifur.run(Scenario(Model(HOPF, {"p": 0}), Axis("p", (-1, 1)), follow_cycles=False))
    (cycle,) = regime_at(result, 0.5).attractors
    assert not result.branches_of("cycle")
    assert (cycle.branch, cycle.period, len(result.regimes)) == (
        None,
        pytest.approx(2 * np.pi, rel=1e-4),
        2,
    )


def test_closed_orbits_around_a_centre_are_no_attractors():
    model = Model(
        {"x": "x*(p - y)", "y": "y*(x - 1)"}, {"p": 1}, bounds={"x": POSITIVE, "y": POSITIVE}
    )
    (regime,) = bifur.run(model, "p", (1, 2), check=False).regimes
    assert regime.description == "no attractor found, but neutral orbits"


def test_a_regime_that_does_not_settle_says_so():
    """May and Leonard's three competitors approach a heteroclinic cycle."""
    equations = {x: f"{x}*(1 - {x} - 0.8*{y} - p*{z})" for x, y, z in ("xyz", "yzx", "zxy")}
    model = Model(equations, {"p": 1.5}, bounds=dict.fromkeys("xyz", POSITIVE))
    result = bifur.run(model, "p", (1.4, 1.6), check=False)
    (regime,) = result.regimes
    assert not regime.attractors and "orbits did not settle" in regime.description
    assert "R1" in captions.search_summary(result)[1]


def test_neighbours_say_which_unstable_object_tells_them_apart():
    saddles = bifur.run(Model({"x": "x*(p - (x - 5)^2)", "y": "y*(x - 1)"}, {"p": 0}), "p", (-1, 1))
    assert [r.difference for r in saddles.regimes] == ["", "with 2 unstable equilibria more"]


def test_a_singular_origin_attracts_where_its_blow_up_says():
    """Along y ≫ x the ratio x/y has the rate 1 - p + d."""
    equations = {"x": "x*(1 - x) - p*x*y/(x + y)", "y": "-0.4*y + 0.8*x*y/(x + y)"}
    model = Model(equations, {"p": 1}, bounds={"x": POSITIVE, "y": POSITIVE})
    result = bifur.run(model, "p", (0.5, 2.5))
    assert result.ok and not result.warnings and len(result.branches) == 3
    assert result.regimes[0].interval[1] == pytest.approx(1.4, abs=0.004)
    assert regime_at(result, 1.5).description == "coexistence or total extinction"
    assert max(b["p"].max() for b in result.branches if b.state and b["y"].any()) == pytest.approx(
        2
    )


@pytest.mark.parametrize("power", [0.1, 0.2, 0.5])
def test_a_fractional_power_leaves_one_branch_and_its_tiny_values(power):
    model = Model({"x": f"x*(1 - x^{power}) - p*x"}, {"p": 0.5}, bounds={"x": POSITIVE})
    result = bifur.run(model, "p", (0, 2), report_at=[0.99])
    assert result.ok and len(result.branches) == 2
    assert [r.description for r in result.regimes] == ["persistence", "extinction"]
    assert max(p["x"] for p in result.points_of("UZ")) == pytest.approx(
        0.01 ** (1 / power), rel=1e-6, abs=0
    )


def test_a_range_may_start_where_the_field_has_no_value():
    model = Model({"x": "x*(1 - x/p)"}, {"p": 2}, bounds={"x": POSITIVE})
    result = bifur.run(model, "p", (0, 5))
    assert not (result.findings or result.warnings or result.points)
    assert [(r.interval, r.description) for r in result.regimes] == [((0, 5), "persistence")]


def test_a_trace_amount_is_not_stored_as_zero():
    model = Model({"x": "p - x", "y": "x^12 - y", "z": "y - z"}, {"p": 1})
    result = bifur.run(model, "p", (0.02, 2), report_at=[0.1])
    (point,), (_,) = result.points, result.branches
    assert [point["y"], point["z"]] == pytest.approx([1e-12, 1e-12], rel=1e-6, abs=0)


def test_a_vertical_branch_has_its_branch_points():
    model = Model({"x": "p*(x - x^3)"}, {"p": -1}, bounds={"x": (-2, 2)})
    result = bifur.run(model, "p", (-1, 1), start={"x": 0})
    assert sorted(point["x"] for point in result.points_of("BP")) == pytest.approx(
        [-1, 0, 1], abs=1e-9
    )


def test_a_ring_of_identical_cells_has_all_its_stable_states():
    equations = {
        f"x{k}": f"p*x{k} - x{k}^3 + 0.1*(x{(k + 1) % 3} + x{(k + 2) % 3} - 2*x{k})"
        for k in range(3)
    }
    result = bifur.run(Model(equations, {"p": 0}), "p", (-1, 2))
    assert result.ok and not result.points_of("H")
    assert kinds(result, 1.9) == ["equilibrium"] * 8


def test_a_bound_on_a_definition_ends_the_branch():
    model = Model(
        {"x": "p - x", "y": "x - y"},
        {"p": 0},
        definitions={"v": "3 - x - 2*y"},
        bounds={"v": POSITIVE},
    )
    (branch,) = bifur.run(model, "p", (0, 2)).branches
    assert (branch["p"].max(), set(branch.ends)) == (pytest.approx(1), {"range", "bound"})
    assert len(bifur.equilibria(model, parameters={"p": 1.5})) == 0


def test_a_bound_on_a_definition_ends_a_family():
    model = Model(HOPF, {"p": 0}, definitions={"v": "x + y"}, bounds={"v": (-np.inf, 1)})
    (family,) = bifur.run(model, "p", (-1, 1)).branches_of("cycle")
    assert (family["p"].max(), family.ends[1]) == (pytest.approx(0.5, rel=0.01), "bound")


def test_a_rough_guess_falls_back_on_the_flow_and_on_the_search():
    cubic = Model({"x": "p - x^3 + 2*x^2", "y": "2*p - y", "z": "y - z"}, {"p": 1})
    result = bifur.run(cubic, "p", (-4.3, 12), start={"x": 1, "y": 0.1, "z": 0.1})
    assert places(result, "LP") == pytest.approx([-32 / 27, 0], abs=1e-9) and not result.warnings
    result = bifur.run(
        Scenario(cubic, Axis("p", (-4.3, 12)), starts=[Start(cycle=dict.fromkeys("xyz", 1))])
    )
    assert len(result.points_of("LP")) == 2
    assert "Start 1 is passed over, as its orbit settles on an equilibrium" in result.warnings[0]


def test_a_rotation_is_a_cycle_that_ends_on_a_fold():
    model = Model({"theta": "1 - cos(theta) + (1 + cos(theta))*p"}, {"p": 0})
    result = bifur.run(model, "p", (-0.9, 0.9))
    (family,) = result.branches_of("cycle")
    assert family["period"] == pytest.approx(np.pi / np.sqrt(family["p"]), rel=1e-5)
    assert (result["SNIC1"].check, result["SNIC1"]["p"]) == (
        "confirmed",
        pytest.approx(0, abs=1e-9),
    )
    assert family.orbits[0](family["period"][0]) - family.orbits[0](0) == pytest.approx([2 * np.pi])


def test_a_driven_pendulum_rotates_down_to_its_homoclinic_orbit():
    """Melnikov's method balances torque and friction along the separatrix."""
    friction = 0.02
    model = Model({"theta": "v", "v": f"p - sin(theta) - {friction}*v"}, {"p": 0.5})
    result = bifur.run(model, "p", (0.01, 0.2))
    loss = friction * quad(lambda theta: 2 * np.cos(theta / 2), -np.pi, np.pi)[0]
    (loop,) = result.points_of("HOM")
    assert loop["p"] == pytest.approx(brentq(lambda p: 2 * np.pi * p - loss, 0, 1), rel=1e-3)
    assert result.ok and loop.check == "confirmed"
    assert kinds(result, 0.1) == ["cycle", "equilibrium"]


def test_prey_that_die_out_in_finite_time_leave_total_extinction():
    """In a herd only the outermost prey are caught. The Hopf point is at p = 1/√3."""
    model = Model(
        {"x": "x*(1 - x) - sqrt(x)*y", "y": "sqrt(x)*y - p*y"},
        {"p": 0.8},
        bounds={"x": POSITIVE, "y": POSITIVE},
    )
    result = bifur.run(model, "p", (0.3, 0.9))
    assert result.ok and places(result, "H") == pytest.approx([3**-0.5])
    assert regime_at(result, 0.4).description == "total extinction"
    assert regime_at(result, 0.8).description == "coexistence or total extinction"


def test_a_branch_that_runs_off_is_not_found_again_farther_out():
    result = bifur.run(Model({"x": "p*x - 1"}, {"p": 0.7}), "p", (-1, 1))
    assert result.ok and len(result.branches) == 2

"""Periods, extremes, multipliers and the orbits themselves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import bifur
from bifur.curves.base import Settings
from bifur.engines.native import NativeEngine
from bifur.result.labels import Kind
from bifur.result.seeds import Seed
from tests.curves.cycles.systems import (
    CIRCLE,
    TURN,
    VAN_DER_POL,
    cycles_at,
    families,
    van_der_pol_by_scipy,
)
from tests.curves.equilibria.diagrams import (
    assert_labels,
    diagram,
    ends,
    in_units,
    oscillator,
    scenario,
)


def test_every_cycle_of_the_hopf_normal_form():
    result = families(oscillator("p - R", "1 + R"), (-1, 2), [0, 0])
    assert_labels(result, H=[0])
    (family,) = result.branches_of("cycle")
    assert family.ends == ("hopf", "range")
    p = family["p"]
    assert family.period == approx(TURN / (1 + p), rel=1e-7)
    assert family.max["x"] ** 2 == approx(p, abs=2e-6)
    assert family.min["y"] == approx(-family.max["x"], abs=1e-6)
    assert family.multipliers[:, 0] == approx(1)
    assert family.multipliers[:, 1] == approx(np.exp(-2 * p * family.period), rel=1e-4)
    assert family.stable[1:].all()


def test_cycles_from_a_subcritical_hopf_point_are_unstable():
    (family,) = families(oscillator("p + R"), (-1, 1), [0, 0]).branches_of("cycle")
    assert family["p"][-1] == -1
    assert not family.stable.any()
    assert family.multipliers[-1, 1] == approx(np.exp(2 * TURN), rel=1e-5)


def test_no_cycles_are_traced_unless_they_are_to_be_followed():
    assert not diagram(oscillator("p - R"), (-1, 1), [0, 0]).branches_of("cycle")


@pytest.fixture(scope="module")
def relaxation():
    result = families(VAN_DER_POL, (1, 1000), cycle=[2, 0], report_at=[1, 10, 1000])
    assert_labels(result)
    assert ends(result, "cycle") == [("range", "range")]
    return {point["p"]: point for point in cycles_at(result)}


@pytest.mark.parametrize("damping", [1, 10, 1000])
def test_relaxation_oscillations_agree_with_scipy(relaxation, damping):
    period, top, steepest = van_der_pol_by_scipy(damping)
    cycle = relaxation[damping]
    assert cycle.period == approx(period, rel=1e-7)
    assert (cycle.max["x"], -cycle.min["x"]) == approx((top, top), rel=1e-5)
    assert (cycle.max["y"], -cycle.min["y"]) == approx((steepest, steepest), rel=1e-4)
    assert cycle.stable


def test_extremes_lie_between_the_mesh_points():
    """z filters the second harmonic, and so peaks at a phase that moves with p."""
    result = families(CIRCLE | {"z": "2*x*y - p*z"}, (0.5, 3), cycle=[1, 0, 0])
    (family,) = result.branches
    assert family.max["z"] == approx((4 + family["p"] ** 2) ** -0.5, rel=1e-5)
    assert family.min["z"] == approx(-family.max["z"], rel=1e-5)


def test_an_orbit_is_a_function_of_time():
    """theta' = p - sin(theta) can be solved for the time."""
    result = families(oscillator("1 - R", "p - y"), (1.1, 2), cycle=[1, 0], report_at=[1.25])
    orbit = result.orbit("UZ1")
    assert orbit.period == approx(TURN / 0.75, rel=1e-7)
    times = np.linspace(-orbit.period, 2 * orbit.period, 301)
    x, y = orbit(times).T
    assert np.hypot(x, y) == approx(1, abs=1e-5)
    clock = 2 * np.arctan((1.25 * np.tan(np.arctan2(y, x) / 2) - 1) / 0.75)
    lag = np.exp(1j * (clock - 0.75 * times))
    assert lag == approx(lag[0], abs=1e-5)
    assert orbit(0.3).shape == (2,)
    assert orbit(np.zeros((4, 5))).shape == (4, 5, 2)


@pytest.mark.parametrize(("grows", "decays"), [(1, -1.5), (6, -6), (12, -15)])
def test_multipliers_that_span_many_orders_of_magnitude(grows, decays):
    """a and b grow and decay at their own rates; the variables mix them with x and each other."""
    definitions = {"a": "(u + v - x)/2", "b": "(u - v - x)/2"}
    rates = f"({grows} + y)*a", f"({decays} + x)*b"
    plane = oscillator("p - R")
    equations = plane | {"u": f"{plane['x']} + {' + '.join(rates)}", "v": " - ".join(rates)}
    result = families(equations, (-0.5, 1), [0] * 4, definitions=definitions, report_at=[0.25])
    assert_labels(result, H=[0])
    (cycle,) = cycles_at(result)
    exponents = np.log(np.abs(cycle.multipliers)) / TURN
    assert exponents == approx([0, grows, -0.5, decays], abs=1e-4)
    assert cycle.period == approx(TURN, rel=1e-7)
    assert not cycle.stable


def test_the_multipliers_of_a_turning_plane_are_a_complex_pair():
    equations = CIRCLE | oscillator("p + x", "0.2 + y", "u", "v")
    (family,) = families(equations, (-0.5, -0.1), cycle=[1, 0, 0.1, 0]).branches
    upper = family.multipliers[np.arange(len(family)), family.multipliers.imag.argmax(axis=1)]
    assert upper == approx(np.exp(TURN * (family["p"] + 0.2j)), rel=1e-6)
    assert family.multiplier_error.max() < 1e-5


def test_the_error_at_mesh_points_falls_with_the_sixth_power_or_faster():
    equations = oscillator("1 - R", "p - y")
    wanted = scenario(equations, (1.25, 1.26), cycle=[1, 0], report_at=[1.25])
    orbit = bifur.run(wanted, check=False).orbit("UZ1")
    seed = Seed(kind=Kind.CYCLE, parameters={"p": 1.25}, orbit=orbit)
    errors = []
    for intervals in (3, 6):
        branch = NativeEngine(wanted, Settings(intervals=intervals)).trace(seed).branch
        last = branch.orbits[-1]
        assert len(last.mesh) == intervals + 1
        errors.append(np.abs(np.hypot(*last.values[:: last.degree].T) - 1).max())
    assert 0 < errors[1] < errors[0] / 2**6


@pytest.mark.parametrize("state", [[1e-3, 0], [30, -40]], ids=["inside", "outside"])
def test_a_simulation_finds_the_family_and_the_branch_that_bears_it(state):
    result = families(oscillator("p - R"), (-1, 1), cycle=state, at=0.5)
    assert_labels(result, H=[0])
    assert ends(result, "cycle") == [("hopf", "range")]
    assert ends(result) == [("range", "range")]


def test_a_simulation_onto_a_family_that_is_traced_already_adds_no_copy():
    result = families(oscillator("p - R"), (-1, 1), [0, 0], cycle=[1, 0], at=0.5)
    assert ends(result, "cycle") == [("hopf", "range")]


def test_a_simulation_that_comes_to_rest_is_passed_over():
    model = bifur.Model(oscillator("p - R"), {"p": -0.5})
    starts = [bifur.Start(cycle={"x": 1, "y": 0})]
    result = bifur.run(bifur.Scenario(model, bifur.Axis("p", (-1, 1)), starts=starts), check=False)
    assert "its orbit settles on an equilibrium" in result.warnings[0]


def test_a_cycle_that_crosses_a_kink():
    """Each half of the circle has its own speed, which is continuous where they meet."""
    result = families(oscillator("1 - R", "1 + p*max(y, 0)"), (0.1, 0.9), cycle=[1, 0])
    (family,) = result.branches
    p = family["p"]
    assert family.period == approx(np.pi + 2 * np.arccos(p) / np.sqrt(1 - p**2), rel=1e-7)
    assert_labels(result)


factors = st.floats(-8, 8).map(lambda exponent: 10.0**exponent)


@settings(max_examples=10)
@given(st.fixed_dictionaries(dict.fromkeys("xyzp", factors)), factors, st.permutations("xyz"))
def test_units_and_order_change_nothing(units, time, order):
    equations = in_units(oscillator("p + z - R^2", "1 + R") | {"z": "x^2 + y^2 - z"}, units, time)
    unit = units["p"]
    result = families(
        {name: equations[name] for name in order}, (-unit, unit), [0] * 3, report_at=[-0.16 * unit]
    )
    assert [(point.type, point["p"] / unit) for point in result.points if point.type != "UZ"] == [
        ("H", approx(0, abs=1e-9)),
        ("LPC", approx(-0.25, abs=1e-7)),
    ]
    assert [(c.period / time, c.max["z"] / units["z"], c.stable) for c in cycles_at(result)] == [
        (approx(TURN / 1.2, rel=1e-7), approx(0.2, rel=1e-5), False),
        (approx(TURN / 1.8, rel=1e-7), approx(0.8, rel=1e-5), True),
    ]
    assert not result.warnings


@pytest.mark.parametrize("offset", [300, 1e5])
def test_a_cycle_far_from_zero(offset):
    centred = oscillator("p + R - R^2", 1, "u", "y")
    equations, definitions = {"x": centred["u"], "y": centred["y"]}, {"u": f"x - {offset}"}
    result = families(equations, (-1, 1), [offset, 0], definitions=definitions)
    assert_labels(result, H=[0], LPC=[-0.25])
    assert result["LPC1"].max["x"] - offset == approx(0.5**0.5, abs=1e-5)


def slaved(speed):
    equations = oscillator("p + R - R^2") | {"z": f"{speed}*(x - z)"}
    return families(equations, (-1, 1), [0, 0, 0], report_at=[-0.16])


@pytest.mark.parametrize("speed", [1e4, 1e5, 1e9])
def test_a_very_fast_variable_that_follows_the_cycle(speed):
    result = slaved(speed)
    assert_labels(result, H=[0], LPC=[-0.25])
    assert [cycle.stable for cycle in cycles_at(result)] == [False, True]


@pytest.mark.parametrize("at", [0.8, 0.3, -0.4])
def test_a_relaxation_oscillation_whose_jumps_shift_takes_few_steps(monkeypatch, at):
    monkeypatch.setattr("bifur.continuation.loop.MAX_STEPS", 100)  # a fixed mesh needs thousands
    equations = {"x": "1000*(y - x^3/3 + x)", "y": "p - x"}
    result = families(equations, (-0.9, 0.9), cycle=[2, 0], at=at, report_at=[0])
    assert result.branches[0].ends == ("range", "range")
    # At p = 0 it is van der Pol's equation, with a damping of sqrt(1000) and a faster clock.
    period = van_der_pol_by_scipy(1000**0.5)[0] / 1000**0.5
    assert cycles_at(result)[0].period == approx(period, rel=1e-7)


@pytest.mark.parametrize("rate", [1, 2, 3, 5])
def test_an_absent_species_is_no_population_to_follow(rate):
    """A simulation leaves 1e-30 or so of it, which must not be taken for a deep trough."""
    equations = CIRCLE | {"z": f"z*(5*x + p - {rate})"}
    result = families(equations, (-0.5, 0.5), cycle=[1, 0, 1e-30], at=0)
    (family,) = result.branches
    assert family.ends == ("range", "range")
    assert family.max["z"] == approx(0, abs=1e-12)
    assert family["period"] == approx(TURN, rel=1e-7)

"""One test for each special case in the methods. Each fails if its special case is taken out."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from bifur.continuation.curve import CurvePoint
from bifur.curves.cycles import selection
from bifur.result import PointType
from bifur.systems.spectrum import Multipliers
from tests.curves.cycles.systems import CIRCLE, families, twisted_band
from tests.curves.equilibria.diagrams import assert_labels, diagram, ends, oscillator, places
from tests.curves.two_parameter import systems as plane

POSITIVE = {"x": [0, math.inf], "y": [0, math.inf]}


@pytest.mark.parametrize("rate", ["sqrt(p) - x", "1 - x/p"])
def test_a_field_that_is_singular_at_the_end_of_the_range(rate):
    result = diagram({"x": rate}, (0, 1), [0.6], at=0.5)
    assert ends(result) == [("range", "range")]
    assert result.branches[0]["p"].min() < 1e-6


def test_a_field_that_is_singular_on_a_bound():
    result = diagram({"x": "1 - p - sqrt(x)", "y": "1 - y"}, (0, 2), [1, 1], bounds=POSITIVE)
    assert ends(result) == [("bound", "range")]
    assert result.branches[0]["p"].max() == pytest.approx(1, abs=1e-3)


def test_a_loop_through_a_saddle_and_a_singular_origin_is_heteroclinic():
    equations = {"x": "x*(1 - x) - p*x*y/(x + y)", "y": "0.6*y*(x/(x + y) - 0.5)"}
    result = families(equations, (1, 1.9), [0.5, 0.5], bounds=POSITIVE)
    assert places(result, "H") == pytest.approx([23 / 15])
    assert ends(result, "cycle") == [("heteroclinic", "hopf")]
    (loop,) = result.points_of("HET")
    assert (loop.min["x"], loop.max["x"]) == pytest.approx((0, 1), abs=1e-3)


@pytest.mark.parametrize("rate", ["p^2*x - x^3", "(x - p^2)*(x + p^2)"])
def test_a_branch_point_at_which_the_eigenvalue_only_touches_zero(rate):
    result = diagram({"x": rate}, (-1, 1))
    assert_labels(result, BP=[0])
    assert not result.warnings


@pytest.mark.parametrize("gap", [0, 1e-9, 2e-8])
def test_two_pairs_that_change_places_within_the_shortest_step(gap):
    """As many eigenvalues are unstable after the step as before it."""
    equations = oscillator("p - R", 1.4) | oscillator(f"{gap} - p - R", 0.8, "u", "v")
    points = diagram(equations, (-0.9, 0.45), [0, 0, 0, 0]).points_of("H")
    omegas = [x for point in points for key, x in point.coefficients.items() if "omega" in key]
    assert sorted(omegas) == pytest.approx([0.8, 1.4])
    assert max(abs(point["p"]) for point in points) < 1e-7


@pytest.mark.parametrize(("cells", "square", "mirrors"), [(5, 0.2, 5), (6, 0, 6)])
def test_a_symmetric_ring_has_a_branch_for_each_mirror(cells, square, mirrors):
    """The first wave turns unstable as a double eigenvalue. High orders part its branches."""
    ring = {
        f"x{i}": f"p*x{i} + {square}*x{i}^2 - x{i}^3"
        f" + 0.3*(x{(i + 1) % cells} + x{(i - 1) % cells} - 2*x{i})"
        for i in range(cells)
    }
    onset = 0.6 * (1 - math.cos(2 * math.pi / cells))
    result = diagram(ring, (0.05, onset + 0.05), [0] * cells)
    assert_labels(result, BP=[onset])
    assert len(result.branches) == 1 + mirrors


def test_a_family_that_is_smaller_than_the_first_step_from_its_hopf_point():
    result = families(oscillator("p - 1e4*p^2 - 1000*R"), (-1, 1), [0, 0])
    assert_labels(result, H=[0, 1e-4])
    (family,) = result.branches_of("cycle")
    assert family.ends == ("hopf", "hopf")
    assert family.max["x"].max() == pytest.approx(math.sqrt(2.5e-8), rel=1e-2)


def test_a_homoclinic_curve_from_a_bogdanov_takens_point_beside_a_cusp():
    """The predictor holds only while omega |b|/a is small, and here a is 1e-3."""
    equations = {"x": "y", "y": "p + q*x + 0.001*x^2 - x^3 - x*y"}
    result = plane.diagram(equations, {"x": 0, "p": 0}, -0.5)
    assert ends(result, "homoclinic") == [("bogdanov_takens", "snic")]


@pytest.mark.parametrize("size", [1e-2, 1e-3])
def test_a_curve_of_cycle_folds_that_bends_sharply_at_its_generalised_hopf_point(size):
    result = plane.diagram(plane.BAUTIN, {}, -size / 2, p=(-1e-3, 1e-3), q_range=(-size, size))
    (curve,) = result.branches_of("cycle_fold")
    assert curve["p"] == pytest.approx(-(curve["q"] ** 2) / 4, abs=1e-2 * size**2)


@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-6])
def test_two_generalised_hopf_points_close_together(gap):
    equations = plane.rotor(f"p + (q - 0.1)*(q - 0.1 - {gap})*R - R^2")
    result = plane.diagram(equations, {}, -0.5, follow_cycles=False)
    assert places(result, "GH", "q") == pytest.approx([0.1, 0.1 + gap], rel=0, abs=gap / 100)


@pytest.mark.parametrize("width", [1e-2, 3e-4])
def test_a_doubled_family_between_two_close_doublings(width):
    band = twisted_band(f"{width**2} - 0.5 - p^2 - R")
    result = families(CIRCLE | band, (-1, 1), cycle=[1, 0, 0, 0])
    assert_labels(result, PD=[-width, width])
    assert ends(result, "cycle") == [("doubling", "doubling"), ("range", "range")]


def test_a_long_step_over_two_pairs_that_change_places():
    """The first step has no monitors to warn it."""
    equations = oscillator("p - R", 1.4) | oscillator("1e-5 - p - R", 0.8, "u", "v")
    assert_labels(diagram(equations, (-1, 1), [0, 0, 0, 0], at=-3e-4), H=[0, 1e-5])


def test_both_folds_of_stiff_canards_in_three_variables():
    """Both Hopf points are subcritical, and the relaxation oscillation between them is stable."""
    equations = {
        "v": "v - v^3/3 - w + p + 0.3*z",
        "w": "0.0059*(v + 0.336 - 0.506*w)",
        "z": "0.5*(tanh(v) - z)",
    }
    result = families(equations, (-1.5, 2.5))
    assert [point.nature for point in result.points_of("H")] == ["subcritical"] * 2
    low, high = places(result, "LPC")
    assert (low + high) / 2 == pytest.approx(0.336 / 0.506)  # by the symmetry v -> -v


def test_a_loop_beside_a_branch_point_is_no_snic():
    """The cycle lingers by the disease-free state, whose eigenvalue vanishes at R0 = 1."""
    incidence, cured = "p*S*I/(1 + 0.031*I)", "(0.529*I + 2.979*I/(1 + 2.196*I))"
    equations = {
        "S": f"1.591 - 0.123*S - {incidence} + 0.075*R",
        "I": f"{incidence} - 0.123*I - {cured}",
        "R": f"{cured} - 0.198*R",
    }
    result = families(equations, (0.01, 1.5), bounds=dict.fromkeys(equations, (0, math.inf)))
    assert places(result, "BP") == pytest.approx([(0.123 + 0.529 + 2.979) * 0.123 / 1.591])
    assert ends(result, "cycle") == [("homoclinic", "hopf")]


def test_the_vertical_family_of_a_linear_centre_stops_while_it_is_accurate():
    (family,) = families({"x": "y", "y": "p*y - x"}, (-1, 1), [0, 0]).branches_of("cycle")
    assert family.ends == ("hopf", "unbounded")
    assert family.period == pytest.approx(2 * math.pi, rel=1e-8)
    assert family.max["x"].max() < 1e3


def test_a_family_stops_once_a_population_underflows():
    """The prey's minimum falls exponentially in p, and each further step would cost more."""
    equations = {"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "0.01*y*(x/(1 + x) - 0.3)"}
    result = families(equations, (0.5, 300), [3 / 7, 10 / 49], bounds=POSITIVE)
    assert places(result, "H") == pytest.approx([13 / 7])
    (family,) = result.branches_of("cycle")
    assert family.ends == ("hopf", "long_period")
    assert family.min["x"][-1] < 1e-300


def test_no_criticality_is_claimed_where_the_multiplier_races_past_minus_one():
    """Near a Shilnikov orbit it sweeps from -∞ to ∞ within a step."""
    jerk = {"x": "y", "y": "z", "z": "-0.5401*z - y + p*x - x^2"}
    result = families(jerk, (0.1, 1.2796), [0.1, 0, 0])
    racing = []
    for point in result.points_of("PD"):
        around = result.branches[point.branch].multipliers[point.index - 1 : point.index + 2]
        if np.abs(around + 1).min(axis=1).max() > 0.9:
            racing.append(point.nature)
    assert set(racing) == {"degenerate"}


def cycle(parameter, type=None, *, unstable=0, time_constants=1.0, size=1.0):
    sample = SimpleNamespace(
        u=np.array([parameter]),
        grid=SimpleNamespace(lengths=np.ones(1)),
        spectrum=Multipliers([2.0 if unstable else 1.0 if type else 0.5], 0.0),
        mesh_monitor=SimpleNamespace(time_constants=np.array([time_constants])),
        least=[-size],
        most=[size],
        log_period=0.0,
    )
    return CurvePoint(sample, type and PointType(type))


def selected(points):
    return selection.selected(SimpleNamespace(is_stable=lambda _: True), points)


@pytest.mark.parametrize(
    ("time_constants", "unstable_after", "kept"),
    [(1e3, 0, []), (1e3, 1, ["LPC"]), (3, 0, ["LPC", "PD", "PD", "LPC"])],
)
def test_labels_at_one_parameter_are_dropped_only_if_the_mesh_misses_the_fast_mode(
    monkeypatch, time_constants, unstable_after, kept
):
    monkeypatch.setattr(selection, "LocalRates", lambda *_: SimpleNamespace(unresolved_decays=1))
    monkeypatch.setattr(selection, "_polished", lambda _, point: point)
    run = [cycle(1.0, type, time_constants=time_constants) for type in ("LPC", "PD", "PD", "LPC")]
    points = selected([cycle(0.9), *run, cycle(1.1, unstable=unstable_after)])
    assert [point.type for point in points if point.type] == kept


def test_a_long_family_keeps_its_labels_its_ends_and_what_a_diagram_shows():
    points = [cycle(k * 1e-4, "LPC" if k == 1234 else None) for k in range(5000)]
    kept = selected(points)
    assert {points[0], *points[1232:1237], points[-1]} <= set(kept)
    assert len(kept) < 200
    assert np.diff([point.sample.u[0] for point in kept]).max() < 0.01

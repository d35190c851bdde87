"""The numbers and the nature of a label are compared, and not only its place."""

from dataclasses import replace

import pytest

import bifur
from tests.detector import faults
from tests.detector.diagrams import R2, S2, diagram, oscillator, with_a
from tests.detector.faults import caught, complaints, first

NAMES = {
    "LP": ["a"],
    "H": ["l1", "omega"],
    "NS": ["angle"],
    "BT": ["a", "b"],
    "CP": ["c"],
    "GH": ["l2", "omega"],
    "ZH": ["s", "theta", "omega"],
    "HH": ["p11", "p22", "omega1", "omega2"],
}


def with_coefficients(result, type, **values):
    coefficients = {**first(result, type).coefficients, **values}
    return faults.relabelled(result, type, coefficients=coefficients)


@pytest.mark.parametrize(("type", "name"), [(t, name) for t in NAMES for name in NAMES[t]])
def test_a_coefficient_that_is_a_thousandth_off_is_refuted(type, name):
    result = with_a(type)
    planted = with_coefficients(result, type, **{name: 1.001 * first(result, type)[name]})
    checked = bifur.check(planted)
    assert complaints(checked) == {("refuted", type)}
    assert f"its {name} is" in checked.points[-1].check_note


def test_the_note_gives_the_true_value():
    """With an eigenvector of length one, x² + y² = 2|w|²."""
    result = diagram(oscillator(f"p - {R2}/4"), (-1, 1), equilibrium={})
    assert complaints(bifur.check(with_coefficients(result, "H", omega=1, l1=-0.5))) == set()
    for name, wrong, note in (("omega", 42, "is 1, not 42"), ("l1", -1e6, "is -0.5, not -1000000")):
        point = first(bifur.check(with_coefficients(result, "H", **{name: wrong})), "H")
        assert (point.check, point.check_note) == ("refuted", f"its {name} {note}")


def test_the_couplings_at_a_double_hopf_point():
    equations = oscillator(f"p - {R2} + 3*{S2}", 1.7) | oscillator(f"q - 2*{R2} - {S2}", 1, "uv")
    result = diagram(equations, (-1, 1), {"q": -0.5}, second=(-1, 1), equilibrium={})
    assert complaints(bifur.check(with_coefficients(result, "HH", p12=6, p21=-4))) == set()
    assert caught(with_coefficients(result, "HH", p12=-4, p21=6)) == {("refuted", "HH")}


def test_the_sign_of_a_fold_is_arbitrary():
    result = with_a("LP")
    assert bifur.check(with_coefficients(result, "LP", a=-first(result, "LP")["a"])).ok


@pytest.mark.parametrize("coefficients", [{"l1": 2.0, "omega": 1.0}, {"omega": 1.0}])
def test_degenerate_hides_no_sign(coefficients):
    planted = faults.relabelled(with_a("H"), "H", nature="degenerate", coefficients=coefficients)
    assert caught(planted) == {("refuted", "H")}


def test_a_hopf_point_whose_l1_vanishes_is_degenerate():
    checked = bifur.check(diagram(oscillator(f"p - {R2}^2"), (-1, 1), equilibrium={}))
    assert (first(checked, "H").nature, complaints(checked)) == ("degenerate", set())


@pytest.mark.parametrize(
    ("equations", "right", "wrong"),
    [
        ({"x": "x*(p - x)"}, "transcritical", "pitchfork"),
        ({"x": "x*(p - x^2)"}, "pitchfork", "transcritical"),
        # The same about the line x = p, with a second variable that follows.
        ({"x": "(y - p)*(2*p - y)", "y": "x - y"}, "transcritical", "pitchfork"),
        ({"x": "(y - p)*(p - (y - p)^2)", "y": "x - y"}, "pitchfork", "transcritical"),
    ],
)
def test_transcritical_against_pitchfork(equations, right, wrong):
    result = diagram(equations, (-0.2, 0.2), equilibrium={})
    point = first(bifur.check(faults.relabelled(result, "BP", nature=right)), "BP")
    assert (point.check, point.check_note.split()[-1]) == ("confirmed", right)
    assert caught(faults.relabelled(result, "BP", nature=wrong)) == {("refuted", "BP")}


def test_another_engine_has_a_looser_tolerance():
    result = replace(with_a("H"), engine="pycont")
    assert bifur.check(with_coefficients(result, "H", l1=-2.002)).ok
    assert caught(with_coefficients(result, "H", l1=-2.2)) == {("refuted", "H")}

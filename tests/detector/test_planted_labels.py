"""Every type of label is confirmed when it is right, and caught when it is wrong."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur
from bifur.result.labels import PointType
from tests.detector import faults
from tests.detector.diagrams import with_a
from tests.detector.faults import caught, complaints, first

PLACES = {"LP": 2 / 27**0.5, "H": 0, "BP": 0, "KINK": 0, "LPC": -0.25, "PD": 0, "NS": 0, "BPC": 0}
CODIMENSION_TWO = ["BT", "CP", "GH", "ZH", "HH"]
TYPES = [*PLACES, *CODIMENSION_TWO]
PEERS = [("LP", "H", "BP", "KINK"), ("LPC", "PD", "NS", "BPC"), CODIMENSION_TWO]


@pytest.mark.parametrize("type", TYPES)
def test_a_right_label_is_confirmed(type):
    checked = bifur.check(with_a(type))
    assert checked.checked
    assert complaints(checked) == set()
    assert first(checked, type)["p"] == pytest.approx(PLACES.get(type, 0), abs=1e-6)
    assert first(checked, type).check_distance < 1e-6


@pytest.mark.parametrize("type", TYPES)
def test_a_dropped_label_is_missed(type):
    result = with_a(type)
    checked = bifur.check(faults.without(result, type))
    assert not checked.ok
    assert complaints(checked) == {("missed", type)}
    assert len(checked.findings) == len(result.points_of(type))
    assert checked.findings[0].parameters["p"] == pytest.approx(PLACES.get(type, 0), abs=1e-6)


@pytest.mark.parametrize("type", TYPES)
def test_a_label_on_a_neighbouring_sample_is_refuted(type):
    assert ("refuted", type) in caught(faults.moved_along(with_a(type), type, 2))


@pytest.mark.parametrize("type", TYPES)
def test_a_label_that_leaves_its_sample_is_refuted(type):
    result = with_a(type)
    place = {**first(result, type).parameters, "p": first(result, type)["p"] + 1e-4}
    assert ("refuted", type) in caught(faults.relabelled(result, type, parameters=place))


@pytest.mark.parametrize("type", ["H", "BP", "PD", "NS", "BPC"])
def test_a_label_slightly_beside_the_truth_is_refuted_with_the_distance(type):
    checked = bifur.check(faults.with_model(with_a(type), c=1e-4))
    assert complaints(checked) >= {("refuted", type), ("missed", type)}
    assert first(checked, type).check_distance == pytest.approx(1e-4, rel=1e-2)


@settings(max_examples=20)
@given(st.floats(-4.5, -0.5), st.sampled_from([-1, 1]))
def test_a_hopf_point_is_found_wherever_it_truly_is(exponent, sign):
    checked = bifur.check(faults.with_model(with_a("H"), c=sign * 10**exponent))
    assert first(checked, "H").check == "refuted"
    (missed,) = (finding for finding in checked.findings if finding.problem == "missed")
    assert missed.parameters["p"] == pytest.approx(sign * 10**exponent, abs=1e-9)


@pytest.mark.parametrize(
    ("type", "wrong"), [(a, b) for peers in PEERS for a in peers for b in peers if a != b]
)
def test_a_mislabelled_point_is_refuted(type, wrong):
    assert ("refuted", wrong) in caught(
        faults.relabelled(with_a(type), type, type=PointType(wrong))
    )


@pytest.mark.parametrize("type", [*TYPES, "UZ"])
def test_an_invented_label_is_refuted(type):
    home = "LP" if type == "UZ" else type
    result = with_a(home)
    branch = result.branches[first(result, home).branch]
    assert caught(faults.invented(result, branch, type)) == {("refuted", type)}


@pytest.mark.parametrize("type", ["H", "PD", "NS"])
@pytest.mark.parametrize(
    ("sign", "right", "wrong"),
    [(-1, "supercritical", "subcritical"), (1, "subcritical", "supercritical")],
)
def test_criticality(type, sign, right, wrong):
    result = with_a(type, sign)
    point = first(bifur.check(result), type)
    assert (point.check, point.nature) == ("confirmed", right)
    assert right in point.check_note
    planted = faults.relabelled(result, type, nature=wrong, coefficients={})
    assert caught(planted) == {("refuted", type)}


@pytest.mark.parametrize(("type", "name"), [("H", "l1"), ("GH", "l2")])
def test_a_lyapunov_coefficient_of_the_wrong_sign_is_refuted(type, name):
    planted = faults.relabelled(with_a(type), type, coefficients={name: 1.0}, nature="")
    assert caught(planted) == {("refuted", type)}


def test_a_wrong_multiplicity_is_refuted():
    assert caught(faults.relabelled(with_a("H"), "H", multiplicity=2)) == {("refuted", "H")}


@pytest.mark.parametrize(
    ("recipe", "kind", "type"),
    [
        (("LP",), "equilibrium", "BT"),
        (("LP",), "equilibrium", "HOM"),
        (("LP",), "equilibrium", "PD"),
        (("LPC",), "cycle", "H"),
        (("CP",), "fold", "LP"),
    ],
)
def test_a_label_on_the_wrong_kind_of_branch_is_refuted(recipe, kind, type):
    result = with_a(*recipe)
    assert caught(faults.invented(result, result.branches_of(kind)[0], type)) == {("refuted", type)}

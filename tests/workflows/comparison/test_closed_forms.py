"""Curves written as MatCont would, from closed forms, with planted differences."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur
from bifur import InputError, Model

# Equilibria have p = x³ - 3x and y = 2x, with folds at x = ∓1.
CUBIC = {"x": "p + c*x - x^3", "y": "d*x - y"}
X = np.linspace(-2, 2, 41)
CURVE = np.array([X, 2 * X, X**3 - 3 * X])
A = 3 / np.sqrt(5)  # the fold coefficient, for q = (1, 2)/√5
FOLDS = [(11, "LP", "Limit point", {"a": A}), (31, "LP", "Limit point", {"a": A})]


def cubic(equations=CUBIC, range=(-3, 3), **values):
    model = Model(equations, {"c": 3, "p": 0, "d": 2} | values)
    return bifur.run(model, "p", range, start={"x": 1.7, "y": 3.4}, check=False)


def upper_branch():
    """Of a window that holds two branches, the one that the start leads to."""
    window = cubic(range=(-1, 3))
    return replace(window, branches=window.branches[:1], points=(), regimes=())


@pytest.fixture(scope="module")
def result():
    return cubic()


def only(result, other, **options):
    (match,) = bifur.compare(result, other, **options).matches
    return match


def statuses(match):
    return [(point.type, point.status) for point in match.points]


def test_the_true_curve_agrees_whatever_the_signs_at_its_folds(result, save_curve):
    match = only(result, save_curve(CURVE, FOLDS))
    assert match.ok and statuses(match) == [("LP", "agree")] * 2
    assert match.curves[0].samples == 41 and match.curves[0].distance < 2e-5


def test_a_point_is_missed_only_within_the_stretch_that_the_curve_covers(result, save_curve):
    assert statuses(only(result, save_curve(CURVE[:, :25], FOLDS[:1]))) == [("LP", "agree")]
    match = only(result, save_curve(CURVE, FOLDS[:1]))
    assert not match.ok and statuses(match) == [("LP", "agree"), ("LP", "only in result")]
    assert match.points[1].parameters["p"] == pytest.approx(-2)


def test_a_curve_that_starts_at_a_point_has_not_missed_it(result, save_curve):
    assert only(result, save_curve(CURVE[:, 30:])).ok


def test_what_lies_beyond_the_results_range_is_left_aside(save_curve):
    match = only(upper_branch(), save_curve(CURVE, FOLDS))
    assert match.ok and statuses(match) == [("LP", "untraced"), ("LP", "outside")]
    assert "on no branch of the result" in match.curves[0].note


def test_a_curve_with_nothing_in_common_does_not_agree(save_curve):
    match = only(upper_branch(), save_curve(CURVE[:, :20], FOLDS[:1]))
    assert match.conflicts == ("they have no stretch in common",)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ([(20, "H ", "Hopf", {"lyapunov": -1.0})], "only in other"),
        ([(20, "H ", "Neutral Saddle Equilibrium", {"lyapunov": "Neutral saddle"})], "artefact"),
        ([(20, "U1", "mine", np.empty(0))], "outside"),
    ],
)
def test_a_label_that_the_result_lacks(result, save_curve, labels, expected):
    match = only(result, save_curve(CURVE, FOLDS + labels))
    assert match.points[2].status == expected
    assert match.ok == (expected != "only in other")


def test_a_wrong_coefficient_differs(result, save_curve):
    match = only(result, save_curve(CURVE, [FOLDS[0], (31, "LP", "Limit point", {"a": 1.1 * A})]))
    assert (match.points[1].status, match.points[1].note) == ("differ", "in a")


def test_a_shifted_point_differs_unless_the_tolerance_allows_it(result, save_curve):
    shifted = CURVE.copy()
    shifted[2, 10] -= 1e-3
    path = save_curve(shifted, FOLDS)
    match = only(result, path)
    assert match.points[0].status == "differ"
    assert match.points[0].differences["p"] == pytest.approx(-1e-3, rel=1e-4)
    assert only(result, path, tolerance=1e-3).ok


def test_the_distance_of_a_curve_that_strays_is_measured(result, save_curve):
    strayed = CURVE.copy()
    strayed[1, 35:38] *= 1.002
    (curve,) = only(result, save_curve(strayed, FOLDS)).curves
    assert curve.status == "differ" and 1e-3 < curve.distance < 2e-3


def test_another_value_is_recovered_from_the_curve_alone(save_curve):
    match = only(cubic(d=2.01), save_curve(CURVE, FOLDS))
    assert not match.ok
    assert match.mismatches[0].endswith("They are with d = 2 (the result has 2.01).")


def test_another_order_of_the_variables_is_named_and_can_be_given(result, save_curve):
    path = save_curve(CURVE[[1, 0, 2]], FOLDS)
    assert "in the order y,x" in only(result, path).mismatches[0]
    assert only(result, path, variables=["y", "x"]).ok


@pytest.mark.parametrize(
    ("values", "active", "mismatch"),
    [
        ([3, 9, 2], 2, None),
        ([2, 3, 9], 3, None),
        ([9, 2.5, 3], 1, "2.5 where the result has d = 2"),
    ],
)
def test_saved_values_are_compared_in_any_order(result, save_curve, values, active, mismatch):
    eds = {"nphase": 2, "ActiveParams": active, "P0": np.array(values, dtype=float)}
    match = only(result, save_curve(CURVE, FOLDS, globals={"eds": eds}))
    assert match.mismatches == ((f"It was run with {mismatch}.",) if mismatch else ())


def test_the_names_of_a_gui_system_are_used(result, save_curve, tmp_path):
    def saved(active):
        eds = {"nphase": 2, "ActiveParams": active, "P0": [0.0, 3.0, 2.0]}
        name = "Systems/S/diagram/EP_EP(1).mat"
        return save_curve(CURVE[[1, 0, 2]], FOLDS, name=name, globals={"eds": eds})

    path = saved(1)
    names = {"coordinates": "yx", "parameters": "pcd"}
    gds = {key: np.array([[n, 0] for n in row], dtype=object) for key, row in names.items()}
    scipy.io.savemat(tmp_path / "Systems" / "S.mat", {"gds": gds})
    assert only(result, path).ok
    assert only(cubic(c=2), path).mismatches == ("It was run with c = 3, the result with c = 2.",)
    with pytest.raises(InputError, match="is continued in c, but the result in p"):
        only(result, saved(2))


def test_a_log_covers_the_stretch_between_two_points_of_one_run(tmp_path):
    # Folds at x = π/2, 3π/2 and 5π/2.
    model = Model({"x": "p - sin(x)"}, {"p": 0}, bounds={"x": (0.5, 9)})
    result = bifur.run(model, "p", (-2, 2), start={"x": 3.1}, check=False)
    lines = ["label = LP, x = ( 1.570796 1.000000 )", "label = LP, x = ( 7.853982 1.000000 )"]
    (log := tmp_path / "log.txt").write_text("\n".join(lines))
    assert statuses(only(result, log))[2:] == [("LP", "only in result")]
    log.write_text("\nfirst point found\n".join(lines))
    assert only(result, log).ok


def test_two_results_are_compared_by_name(result):
    match = only(result, cubic(dict(reversed(CUBIC.items())), range=(-2.5, 4)))
    assert match.ok and statuses(match) == [("LP", "agree")] * 2
    assert only(result, cubic(d=2.5)).mismatches == (
        "It was run with d = 2.5, the result with d = 2.",
    )


def test_a_point_that_either_result_lacks_is_a_conflict(result):
    lacking = replace(result, points=result.points[:1])
    assert statuses(only(result, lacking))[1] == ("LP", "only in result")
    assert statuses(only(lacking, result))[1] == ("LP", "only in other")


@settings(max_examples=6)
@given(st.integers(-5, 5), st.integers(-4, 4))
def test_the_verdict_does_not_depend_on_units(save_curve, x_power, p_power):
    u, v = 10.0**x_power, 10.0**p_power
    model = Model({"x": f"p/{v} + 3*x/{u} - (x/{u})^3"}, {"p": 0})
    result = bifur.run(model, "p", (-3 * v, 3 * v), start={"x": 1.7 * u}, check=False)
    folds = [(index, "LP", "Limit point", np.empty(0)) for index in (11, 31)]
    assert only(result, save_curve([X * u, CURVE[2] * v], folds)).ok
    assert not only(result, save_curve([X * u, (CURVE[2] + 0.01) * v], folds)).ok


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": "x"}, "variables: name each variable once"),
        ({"variables": "X,y"}, "Did you mean 'x'"),
        ({"varied": "p,c"}, "'c' is no free parameter"),
        ({"tolerance": 0}, "tolerance: expected a positive number"),
    ],
)
def test_bad_options_are_refused(result, options, message):
    with pytest.raises(InputError, match=message):
        bifur.compare(result, result, **options)

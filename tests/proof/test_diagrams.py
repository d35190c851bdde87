"""What is proved of sound diagrams, against closed forms."""

import json
import math
import time
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import bifur
from bifur.proof import count_equilibria, prove
from bifur.result.document import _plain
from bifur.result.proof import Proof, ProvedCount, ProvedPoint, statement
from bifur.result.restoring import _each, _record
from tests.proof.diagrams import bundled, counts, traced

POSITIVE = (0, math.inf)
SCENARIOS = sorted((Path(__file__).parents[2] / "scenarios").glob("*.toml"))
CUBIC = {"x": "p + x - x^3"}, (-2, 2)


def enclosed(outcome, name):
    return sorted(box[name] for box in outcome.enclosures.values())


def assert_hold(spans, values):
    for (low, high), value in zip(spans, values, strict=True):
        assert low <= value <= high < low + 1e-11


@pytest.mark.parametrize(
    "name", [path.stem for path in SCENARIOS if not bifur.load_scenario(path).two_parameter]
)
def test_a_bundled_scenario_is_complete(name):
    result = bundled(name)
    outcome = prove(result)
    assert (outcome.proof.status, outcome.proof.undecided, outcome.proof.lacking) == (
        "complete",
        (),
        (),
    )
    special = [k for k, point in enumerate(result.points) if point.type != "UZ"]
    assert list(outcome.enclosures) == [proved.point for proved in outcome.proof.points] == special
    for proved in outcome.proof.points:
        assert bool(proved.criticality) == (result.points[proved.point].type == "H")


def test_folds_and_counts():
    outcome = prove(traced(*CUBIC))
    assert_hold(enclosed(outcome, "p"), [-2 / 27**0.5, 2 / 27**0.5])
    assert counts(outcome.proof) == [(1, 1), (3, 2), (1, 1)]
    assert outcome.proof.box["x"][1] >= 10 * 1.52


def test_variables_that_vanish_together_have_a_proved_branch_point():
    result = bundled("stage_structure_A")
    box = prove(result).enclosures[result.points.index(result["BP1"])]
    # rho k/(m + k + n A) = mu (1 + eta k/beta)
    assert_hold([box["A"], box["y1"], box["y2"]], [Fraction(29, 12), 0, 0])


@pytest.mark.parametrize(("cubic", "word"), [("-0.26", "supercritical"), ("-0.24", "subcritical")])
def test_the_sign_of_l1_weighs_the_quadratic_terms(cubic, word):
    """The cubic coefficient of the planar normal form is s + f_xy f_xx/16 = s + 1/4."""
    rates = {"x": "p*x - y + x^2 + 2*x*y + s*x*r", "y": "x + p*y + s*y*r", "z": "x^2 - z"}
    bounds = dict.fromkeys(rates, (-0.1, 0.1))
    result = traced(rates, (-0.1, 0.1), definitions={"s": cubic, "r": "x^2 + y^2"}, bounds=bounds)
    assert prove(result).proof.points == (ProvedPoint(point=0, criticality=word),)


def test_a_vanishing_l1_has_no_sign_and_a_neutral_saddle_is_no_hopf_point():
    rates = {"x": "p*x - y - x*(x^2 + y^2)^2", "y": "x + p*y - y*(x^2 + y^2)^2"}
    assert prove(traced(rates, (-1, 1))).proof.points == (ProvedPoint(point=0),)
    saddle = prove(traced({"x": "y", "y": "x + p*y"}, (-1, 1))).proof
    assert (saddle.status, saddle.points, counts(saddle)) == ("complete", (), [(1, 0)])


@pytest.mark.parametrize(
    ("equations", "span", "keywords", "values", "expected"),
    [
        pytest.param({"x": "p - x - 1/x"}, (0, 3), {}, [2], [(0, 0), (2, 1)], id="pole"),
        pytest.param(
            {"x": "p - 1/x + 1/x^2"}, (0.1, 1), {}, [0.25], [(2, 1), (0, 0)], id="double pole"
        ),
        pytest.param(
            {"x": "p - sqrt(x)^2"},
            (-1, 1),
            {"bounds": {"x": POSITIVE}},
            [],
            [(0, 0), (1, 1)],
            id="domain",
        ),
        pytest.param(
            {"x": "p - x/(1 - exp(-x))"}, (0.5, 2), {}, [], [(1, 1)], id="removable quotient"
        ),
        pytest.param(
            {"x": "1 - exp(-p*x) - x"},
            (0.5, 2),
            {"bounds": {"x": POSITIVE}},
            [1],
            [(1, 1), (2, 1)],
            id="hidden factor",
        ),
        pytest.param(
            {"x": "x*(1 - x^0.2) - p*x"},
            (0, 0.5),
            {"bounds": {"x": POSITIVE}},
            [],
            [(2, 1)],
            id="fractional power at 0",
        ),
        pytest.param({"x": "p*x - x^3"}, (-1, 1), {}, [0], [(1, 1), (3, 2)], id="pitchfork"),
        pytest.param(
            {"x": "x*(1 - x)*(p - x)"},
            (0.5, 2),
            {"bounds": {"x": (0, 1)}},
            [1],
            [(3, 1), (2, 1)],
            id="invariant upper bound",
        ),
        pytest.param({"a": "p - sin(a)"}, (-2, 0.5), {}, [-1], [(0, 0), (2, 1)], id="angle"),
        pytest.param(
            {"x": "p - x"},
            (0, 2),
            {"definitions": {"room": "1 - x"}, "bounds": {"room": POSITIVE}},
            [],
            [(1, 1), (0, 0)],
            id="bound on a definition",
        ),
        pytest.param(
            {"S": "I - p*S*I", "I": "p*S*I - I"},
            (0.1, 2),
            {"initial": {"S": 1.5, "I": 0.5}, "bounds": {"S": POSITIVE, "I": POSITIVE}},
            [0.5],
            [(1, 1), (2, 1)],
            id="conserved sum",
        ),
    ],
)
def test_the_forms_of_models(equations, span, keywords, values, expected):
    outcome = prove(traced(equations, span, **keywords))
    assert outcome.proof.status == "complete", outcome.proof.reason
    assert list(outcome.proof.box) == [*equations, "p"]
    assert_hold(enclosed(outcome, "p"), values)
    assert list(dict.fromkeys(counts(outcome.proof))) == expected


@pytest.mark.parametrize(
    ("equations", "place"),
    [
        pytest.param({"x": "(x - p)*(x + p - 2)"}, {"x": 1, "p": 1}, id="plain branch point"),
        pytest.param({"x": "p - 1 - abs(x - 1)"}, {"x": 1, "p": 1}, id="kink"),
        pytest.param({"x": "p - x + heaviside(x - 1)/2"}, {"x": 1}, id="jump"),
        pytest.param({"x": "p - 1 - (x - 1)^3"}, {"x": 1, "p": 1}, id="cusp"),
        pytest.param({"x": "y", "y": "p - 1 + x^2 + x*y"}, {"x": 0, "p": 1}, id="double zero"),
    ],
)
def test_what_is_degenerate_is_undecided(equations, place):
    outcome = prove(traced(equations, (0, 2)), effort=0.3)
    assert (outcome.proof.status, outcome.enclosures, outcome.proof.lacking) == ("partial", {}, ())
    (box,) = outcome.proof.undecided
    assert all(box[name][0] <= value <= box[name][1] for name, value in place.items())
    assert "p" not in place or all(high - low < 1e-3 for low, high in box.values())


def test_a_point_where_the_field_is_0_over_0_is_set_aside():
    rates = {"x": "x*(1 - x - y)", "y": "p*y*(1 - y/x)"}
    proof = prove(traced(rates, (1, 2), bounds=dict.fromkeys(rates, POSITIVE))).proof
    assert proof.undecided == ({"x": (0, 0), "y": (0, 0), "p": (1, 2)},)
    assert counts(proof) == [(2, 1)]  # (1, 0) and (1/2, 1/2)


def test_a_logarithm_of_zero_is_set_aside():
    proof = prove(traced({"x": "x*log(p/x)"}, (1, 2), bounds={"x": POSITIVE})).proof
    assert (proof.undecided, counts(proof)) == (({"x": (0, 0), "p": (1, 2)},), [(1, 1)])


def test_a_given_box_limits_the_statement():
    outcome = prove(traced(*CUBIC), box={"x": (0, 5)})
    assert (outcome.proof.status, outcome.proof.box["x"]) == ("complete", (0, 5))
    assert counts(outcome.proof) == [(0, 0), (2, 1), (1, 1)]
    assert len(outcome.enclosures) == 1


@pytest.mark.parametrize(
    "keywords",
    [{"box": {"q": (0, 1)}}, {"box": {"x": (1, 1)}}, {"box": {"x": (-2, -1)}}, {"effort": 0}],
)
def test_bad_input_is_refused(keywords):
    with pytest.raises(bifur.InputError, match=next(iter(keywords))):
        prove(bundled("fear_effect_alpha"), **keywords)


@pytest.mark.parametrize(
    ("keywords", "word"), [({"effort": 0.01}, "budget"), ({"deadline": time.monotonic()}, "time")]
)
def test_a_proof_that_is_cut_short_claims_nothing(keywords, word):
    outcome = prove(bundled("fear_effect_alpha"), **keywords)
    assert outcome.proof.undecided == (outcome.proof.box,)
    assert word in outcome.proof.reason
    assert not outcome.enclosures and not outcome.proof.lacking
    assert not any("Proved" in sentence for sentence in statement(outcome.proof))


def test_a_large_model_is_skipped():
    model = bifur.Model({f"x{k}": f"1 - x{k}" for k in range(9)})
    proof = count_equilibria(model, []).proof
    assert proof.status == "skipped"
    assert "9 variables" in statement(proof)[0]


def test_the_statement_and_its_record():
    result = bundled("fear_effect_alpha")
    proof = prove(result).proof
    text = " ".join(statement(proof, list(result.named_points)))
    assert "every equilibrium lies on a traced branch" in text
    assert "(supercritical): H1, H2." in text
    read = _record(Proof, points=_each(_record(ProvedPoint)), counts=_each(_record(ProvedCount)))
    for record in (proof, replace(proof, undecided=(proof.box,)), Proof(status="skipped")):
        assert read(json.loads(json.dumps(_plain(record)))) == record
    assert prove(result).proof == proof


def test_at_fixed_parameters():
    model = bifur.Model({"x": "x*(3 - x - 2*y)", "y": "y*(2 - x - y)"})
    states = [{"x": x, "y": y} for x, y in [(0, 0), (3, 0), (0, 2), (1, 1)]]
    whole = count_equilibria(model, states)
    assert (whole.proof.status, counts(whole.proof)) == ("complete", [(4, 2)])
    assert list(whole.enclosures) == [0, 1, 2, 3]
    assert "4 (2 stable)" in statement(whole.proof)[0]
    short = count_equilibria(model, states[:3])
    assert short.proof.status == "partial"
    assert [dict(x.state) for x in short.proof.lacking] == [pytest.approx(states[3])]
    for extra in ({"x": 2, "y": 2}, states[0]):
        assert count_equilibria(model, [*states, extra]).proof.status == "partial"


def test_a_centre_is_counted_but_not_called_stable():
    proof = count_equilibria(bifur.Model({"x": "y", "y": "-x"}), [{"x": 0, "y": 0}]).proof
    assert (proof.status, counts(proof)) == ("complete", [(1, None)])


def test_a_line_of_equilibria_is_not_counted():
    proof = count_equilibria(bifur.Model({"x": "x - y", "y": "x*(x - y)"}), [], effort=0.1).proof
    assert (proof.status, proof.counts) == ("partial", ())

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur
from bifur.analysis.classification import classify
from bifur.systems.field import Field


def test_the_fear_model_has_its_four_equilibria():
    found = bifur.equilibria("fear_effect")
    assert [e.type for e in found] == ["unstable node", "stable node", "saddle", "stable focus"]
    assert [e.on_boundary for e in found] == [True, True, False, False]
    expected = [
        [0, 0],
        [0, 3.0470470967],
        [0.1385003221, 3.1444317202],
        [6.4863030408, 9.1956784305],
    ]
    np.testing.assert_allclose([e.vector for e in found], expected, rtol=0, atol=1e-10)
    assert found.proof.status == "complete"


def test_the_sliver_before_the_fold_is_resolved():
    # The second Hopf point is at 0.8668934909 and the fold at 0.8668935026.
    for alpha, type in ((0.86689348, "unstable focus"), (0.866893497, "stable focus")):
        found = bifur.equilibria("fear_effect", parameters={"alpha": alpha})
        assert [e.type for e in found[2:]] == ["saddle", type]


def test_trace_determinant_and_routh_hurwitz_of_a_companion_matrix():
    (found,) = bifur.equilibria(bifur.Model({"x": "y", "y": "z", "z": "-6*x - 11*y - 6*z"}))
    assert found.eigenvalues == pytest.approx([-1, -2, -3])
    assert (found.trace, found.determinant) == pytest.approx((-6, -6))
    assert found.polynomial == pytest.approx([6, 11, 6])
    assert found.hurwitz == pytest.approx([6, 60, 360])


@settings(max_examples=30)
@given(st.integers(1, 6), st.integers(0, 10**6))
def test_routh_hurwitz_agrees_with_the_eigenvalues(size, seed):
    matrix = np.random.default_rng(seed).normal(size=(size, size)) - 1.2 * np.eye(size)
    rates = {
        f"x{i}": "+".join(f"({a})*x{j}" for j, a in enumerate(row)) for i, row in enumerate(matrix)
    }
    found = classify(Field(bifur.Model(rates)), np.zeros(size))
    assert found.stable == (found.hurwitz > 0).all() == (np.linalg.eigvals(matrix).real < 0).all()


@pytest.mark.parametrize(
    ("equations", "type", "stable"),
    [
        ({"x": "-y", "y": "x"}, "non-hyperbolic", None),
        ({"x": "x^2 - 0.2*x + 0.01", "y": "-y"}, "non-hyperbolic", None),
        ({"x": "x^2", "y": "y"}, "non-hyperbolic, unstable", False),
        ({"x": "y - x", "y": "x - y"}, "not isolated", None),
        ({"x": "abs(x) - 2*x", "y": "-y"}, "not differentiable", None),
        ({"x": "-sqrt(x)"}, "not differentiable", None),
        ({"x": "-x - x*abs(x)", "y": "-y"}, "stable node", True),
        ({"x": "y", "y": "-0.01*x - 0.2*y"}, "stable node", True),  # a double eigenvalue
        ({"x": "1e-6*(1 - x)", "y": "1e6*(x - y)"}, "stable node", True),
        ({"x": "-x - y", "y": "x - y", "z": "z"}, "saddle-focus", False),
        ({"x": "1e-12*x - y", "y": "x"}, "unstable focus", False),
    ],
)
def test_types(equations, type, stable):
    assert [(e.type, e.stable) for e in bifur.equilibria(bifur.Model(equations))] == [
        (type, stable)
    ]


def test_the_command_prints_and_writes_the_table(cli):
    done = cli("equilibria", "group_defence", "--out", "table.csv")
    assert done.exit_code == 0
    for text in ("4 equilibria", "u = 2.392117911", "Routh-Hurwitz", "are all the equilibria"):
        assert text in " ".join(done.output.split())
    rows = list(csv.DictReader(Path("table.csv").read_text().splitlines()))
    (stable,) = (row for row in rows if row["stable"] == "1")
    assert float(stable["trace"]) == pytest.approx(-0.30918, abs=1e-5)
    assert float(stable["real(eigenvalue1)"]) == pytest.approx(-0.077522, abs=1e-6)


def test_the_table_does_not_replace_the_model(cli):
    Path("decay.toml").write_text(text := '[equations]\nx = "-x"')
    done = cli("equilibria", "decay.toml", "--out", "decay.toml")
    assert (done.exit_code, "End it with .csv" in done.output) == (2, True)
    assert Path("decay.toml").read_text() == text


def test_the_command_copes_with_no_equilibrium(cli):
    Path("none.toml").write_text('[equations]\nx = "1 + x^2"')
    done = cli("equilibria", "none.toml", "--out", "table.csv")
    assert (done.exit_code, "0 equilibria" in done.output) == (0, True)


@pytest.mark.parametrize("effort", [0, -1, math.nan, 1e9])
def test_a_senseless_effort_is_refused(effort):
    with pytest.raises(bifur.InputError, match="effort"):
        bifur.equilibria("fear_effect", effort=effort)


def test_an_epidemic_shows_both_of_its_lines_of_equilibria_and_its_total():
    rates = {"S": "R/50 - S*I/2", "I": "S*I/2 - I/10", "R": "I/10 - R/50"}
    found = bifur.equilibria(bifur.Model(rates, bounds=dict.fromkeys(rates, (0, 1))))
    endemic, healthy = sorted(found, key=lambda e: -e["I"])
    assert {e.type for e in found} == {"not isolated"}
    assert (endemic["S"], endemic["R"]) == pytest.approx((0.2, 5 * endemic["I"]))
    assert endemic["I"] > 0.01
    assert healthy["I"] == healthy["R"] == 0
    assert "conserve S + I + R, " in found.search


@pytest.mark.parametrize(
    ("rates", "sums"),
    [
        ({"A": "2*B - 2*A^2", "B": "A^2 - B"}, "A + 2*B"),
        ({"E": "3*C - E*S", "S": "C - E*S", "C": "E*S - 3*C", "P": "2*C"}, "E + C and S + C + P"),
        ({"A": "1e4*B*C - A/25", "B": "A/25 - 1e4*B*C - 3e7*B^2", "C": "3e7*B^2"}, "A + B + C"),
    ],
)
def test_the_conserved_sums_of_reactions_are_named(rates, sums):
    assert f"conserve {sums}, " in bifur.equilibria(bifur.Model(rates), effort=0.2).search


def test_a_curve_of_equilibria_need_not_conserve_a_sum():
    found = bifur.equilibria(bifur.Model({"x": "x*(x - y)", "y": "y^2*(x - y)"}), effort=0.2)
    assert "not isolated" in found.search
    assert "conserve" not in found.search

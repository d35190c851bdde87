"""Whole formulas and their derivatives, against mpmath and closed forms."""

from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest

from bifur import Model
from bifur.model.expression import FUNCTIONS, OPERATORS, Algebra, Apply, nodes
from bifur.model.floats import FLOATS
from bifur.model.parser import parse
from bifur.proof.tape import IntervalTape
from bifur.proof.translation import ExactField

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

SAME = "exp log log10 sqrt erf erfc sin cos tan asin acos atan sinh cosh tanh asinh atanh sign"
PRECISE = Algebra(
    lambda x: mp.mpf(repr(x)),
    {
        **FLOATS.operations,  # for those whose value is 0 or 1
        **{name: getattr(mp, name) for name in [*SAME.split(), "acosh", "atan2", "floor", "ceil"]},
        "+": lambda *x: mp.fsum(x),
        "*": lambda *x: mp.fprod(x),
        "/": mp.fdiv,
        "^": mp.power,
        "neg": mp.fneg,
        "abs": abs,
        "min": min,
        "max": max,
        "mod": lambda a, b: a % b,
        "if": lambda condition, then, otherwise: then if condition else otherwise,
    },
)
FORMULAS = [
    *(f"{name}(0.7*x^2 - 0.3*x)" for name in SAME.split() if name[:3] not in ("log", "sqr")),
    *(f"{name}(1.3 + x^2)" for name in ("log", "log10", "sqrt", "acosh")),
    *(f"{name}(3*x - 0.1)*x" for name in ("abs", "heaviside", "floor", "ceil")),
    *(f"{name}(x^2 - 0.2, 0.3*x)" for name in ("atan2", "min", "max", "mod")),
    *(f"x*(x {sign} 0.2)" for sign in ("<", "<=", ">", ">=", "==", "!=")),
    *(f"(1.1 + x)^{power}" for power in ("0.3", "-2.5", "7", "-4", "x", "pi")),
    "if((x > -0.3) & (x < 0.4) | (x > 0.7), x^5, 1/(2 - x))",
    "log(3/x^2)",
    "if(x, sqrt(x^2), 2) + if(x > 0, sqrt(x), -x)",
    "(x - 0.1)/(1 - exp(-(x - 0.1)/0.3)) + sin(2*x)/x",
]


def enclosures(formula, low, high, orders=3, *, smooth=True):
    field = ExactField(Model({"x": formula}), None)
    derivatives = list(field.rates)
    while len(derivatives) < orders:
        derivatives.append(field.graph.derivative(derivatives[-1], 0))
    return IntervalTape(derivatives, [0])(np.array([[[low]], [[high]]]), smooth=smooth)[:, 0].T


def test_the_formulas_cover_the_language():
    used = {n.operation for f in FORMULAS for n in nodes(parse(f)) if isinstance(n, Apply)}
    assert used == {*FUNCTIONS, *OPERATORS}


@pytest.mark.parametrize("formula", FORMULAS)
@mp.workdps(60)
def test_a_formula_and_its_derivatives_are_enclosed(formula):
    def exact(x):
        return mp.mpf(PRECISE.evaluate(parse(formula), {"x": x, "pi": mp.pi}))

    for x in np.random.default_rng(1).uniform(-0.9, 0.9, 4):
        for order, (low, high) in enumerate(enclosures(formula, x, x)):
            value = mp.diff(exact, mp.mpf(x), order, h=mp.mpf("1e-20"))
            assert low - 1e-25 <= value <= high + mp.mpf("1e-25")
            assert high - low < 1e-9 * (1 + abs(value))
        ((low, high),) = enclosures(formula, x - 0.1, x + 0.1, 1, smooth=False)
        assert all(low <= exact(mp.mpf(x + step)) <= high for step in (-0.1, -0.03, 0.06, 0.1))


@pytest.mark.parametrize(
    ("formula", "at", "expected"),
    [
        ("x/(1 - exp(-x))", 0, (1, 1 / 2, 1 / 6)),
        ("0.1*(x + 40)/(1 - exp(-(x + 40)/10))", -40, (1, 1 / 20, 1 / 600)),
        ("sin(x)/x", 0, (1, 0, -1 / 3)),
        ("log(1 + x)/x", 0, (1, -1 / 2, 2 / 3)),
        ("(x^2 - 1)/(2*x - 2)", 1, (1, 1 / 2, 0)),
    ],
)
def test_a_removable_quotient_has_its_limits(formula, at, expected):
    found = enclosures(formula, at - 1e-9, at + 1e-9)
    for (low, high), value in zip(found, expected, strict=True):
        assert low <= value <= high < low + 1e-7


@pytest.mark.parametrize(
    "formula",
    [
        *("1/x", "abs(x)", "heaviside(x)", "sign(x)", "floor(x)", "ceil(x)", "sqrt(x)", "x^0.2"),
        *("log(x)", "max(x, 0)", "min(x, 0)", "mod(x, 1)", "if(x > 0, 1, 2)", "atan2(x, -1)"),
        *("abs(x)/x", "tan(x + pi/2)", "asin(1 + x)", "acosh(1 + x)", "(x >= 0) - (x > 0)"),
    ],
)
def test_a_pole_a_kink_or_a_jump_is_not_smooth(formula):
    assert np.isnan(enclosures(formula, -1e-3, 1e-3, 1)).all()


def test_a_decimal_means_that_decimal():
    assert enclosures("0.1 + 0.2 - 0.3", 0, 0, 1).tolist() == [[0, 0]]
    ((low, high),) = enclosures("0.1", 0, 0, 1)
    assert Fraction(low) < Fraction(1, 10) < Fraction(high)

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur
from bifur.model.expression import FUNCTIONS, OPERATORS, Apply, Name, Number
from bifur.model.floats import FLOATS
from bifur.model.parser import parse
from bifur.model.writing import model_from_trees
from tests.model.helpers import field, refusal

VALUES = {"x": 2.0, "y": 3.0, "e": 5.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + x*y - 4/x", 5),
        ("x - y - 1", -2),
        ("12/x/y", 2),
        ("12/x*y", 18),
        ("-x^2", -4),
        ("x^y^2", 512),
        ("x**-1*y", 1.5),
        ("x*-y", -6),
        ("x - -y", 5),
        ("1e1 + .5 + 2.*e + 1E-1", 20.6),
        ("[x + 1]*{y - 1}^{2}", 12),
        ("x + 1 > y - 1", 1),
        ("x < y & y < x | x == 2", 1),
        ("x ≤ 2 && y ≠ 3 || 0", 0),
        ("if(x > y, 1, -1) + where(x, 10, 20)", 9),
        ("min(y, e, x) + max(x, 1)", 4),
        ("heaviside(0) + heav(-x) + sign(0) + abs(-x)", 3),
        ("mod(-1, y) + floor(-0.5) + ceil(0.5)", 2),
        ("ln(exp(x)) + log10(100) + log2(8) + pow(x, y) + hypot(y, 4)", 20),
        ("sec(x)*cos(x) + csc(x)*sin(x) + cot(x)*tan(x)", 3),
        ("sech(x)*cosh(x) + csch(x)*sinh(x) + coth(x)*tanh(x)", 3),
        ("log1p(expm1(x)) + arctan2(1, 1)", 2 + math.pi / 4),
        ("x\xa0×\u2009y − 1e−1 – 4÷x·y", -0.1),
        ("-x² + (x + 1)³ + x⁻¹", 23.5),
        ("x\n  + y", 5),
    ],
)
def test_value(text, value):
    assert FLOATS.evaluate(parse(text), VALUES) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("2x", 2, "no operator before 'x'. Write 2*x."),
        ("r x", 3, "Write r*x."),
        ("(a)(b)", 4, "no operator before '('"),
        ("r(1 - x)", 1, "For a product, write r*(...)"),
        ("x − 0,5*y", 6, "0,5 has a decimal comma. Write 0.5."),
        ("exp(0,5)", 6, "decimal comma"),
        ("max(0,5, x)", 6, "decimal comma"),
        ("r*(1 - x", 3, "'(' is never closed"),
        ("x)", 2, "closes nothing"),
        ("(x]", 3, "where ')' should be"),
        ("x +", 4, "the text ends"),
        ("x + * y", 5, "found '*'"),
        ("", 1, "empty"),
        ("sin x", 5, "needs brackets"),
        ("Exp[x]", 4, "Write exp(...)."),
        ("sin^2(x)", 6, "Write sin(...)^2."),
        ("sech²x", 6, "Write sech(...)^2."),
        ("tan⁻¹(x)", 6, "or atan(...) for the inverse"),
        ("x^2(1 - x)", 4, "Write 2*(."),
        ("1 + tanhh(x)", 5, "Did you mean 'tanh'?"),
        ("atan2(x)", 1, "takes 2 arguments, not 1"),
        ("np.exp(x)", 1, "without 'np.'"),
        ("|x|", 1, "abs(x)"),
        ("0 < x < 1", 7, "cannot be chained"),
        ("x if x > 0 else 0", 3, "if(condition, then, otherwise)"),
        ("dx = 1", 4, "right-hand side alone"),
        ("-x(t - 1)", 2, "delay"),
        ("-x(t)", 2, "without its time"),
        ("rand(1)", 1, "noise"),
        ("?*x", 1, "lost in saving"),
        ("1e999", 1, "too large"),
    ],
)
def test_a_syntax_error_names_its_column_and_cause(text, column, words):
    message = refusal(parse, text)
    assert message.startswith(f"column {column} of ")
    assert words in message


def test_a_long_formula_is_quoted_around_the_fault():
    message = refusal(parse, "x + " * 100 + "\n" + "y + " * 100 + "2y" + " + x" * 100)
    assert message.startswith("line 2, column 402 of '...")
    assert "y + 2y + x" in message


@pytest.mark.parametrize("command", ["nu", "beta", "tau_1", "rho", "frac"])
def test_latex_that_reads_as_an_escape_is_refused(command, tmp_path):
    """TOML turns \\nu*u into a new line and u*u, which is a formula, but another one."""
    path = tmp_path / "model.toml"
    path.write_text(f'[parameters]\nnu = 3\n[equations]\nu = "1 - \\{command}*u"\n')
    assert f"u: column 5: found '\\{command}'. Write names" in refusal(bifur.load_model, path)


def test_a_line_of_a_formula_may_start_with_u():
    assert field(bifur.Model({"u": "1 -\nu*u"}), 3) == [-8]
    assert field(bifur.Model({"u": "nu -\n u*u"}, {"nu": 1}), 3) == [-8]


@pytest.mark.parametrize("key", ["ẋ", "x\N{COMBINING DOT ABOVE}", "xdot"])
def test_a_key_that_names_a_rate_gets_the_fix(key):
    assert "Start its equation with x or x'" in refusal(bifur.Model, {key: "-x"})


def test_long_sums_and_products_are_not_nesting():
    assert FLOATS.evaluate(parse(" + ".join(["x*y/6"] * 2000)), VALUES) == 2000


PIECES = [*"xy12.e+-*/^(),<>=&|'[]{} \n²−×", "exp(", "if(", "min(", "__import__", "lambda:", "1e9"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text())
def test_any_text_gives_a_model_or_a_message(text):
    try:
        model = bifur.Model({"x": text, "y": "0"})
    except bifur.InputError as error:
        assert str(error).startswith("[equations]: x: ")
        assert "column " in str(error)
    else:
        assert field(model, 1, 2).shape == (2,)


def applications(parts):
    counts = FUNCTIONS | dict.fromkeys(OPERATORS, 2) | {"neg": 1, "+": 3, "*": 3}
    operations = st.sampled_from(OPERATORS) | st.sampled_from(list(counts))
    return operations.flatmap(
        lambda name: st.tuples(*[parts] * counts[name]).map(lambda a: Apply(name, a))
    )


LEAVES = st.sampled_from([Name("x"), Name("y"), *map(Number, (0.0, 2.0, -3.0, 0.1, -1e-20))])


@settings(max_examples=300)
@given(st.recursive(LEAVES, applications, max_leaves=12))
def test_a_tree_written_as_text_keeps_its_value(tree):
    model = model_from_trees({"x": tree}, {"y": 3}, {})
    expected = FLOATS.evaluate(tree, VALUES)
    assert field(model, 2)[0] == pytest.approx(expected, rel=1e-14, nan_ok=True)

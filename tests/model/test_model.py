import json
import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bifur
from bifur import Model
from bifur.model.definition import definition_trees, limits_of, model_from_table, model_table
from bifur.model.writing import model_text
from tests.model.helpers import field, refusal, saved


def test_no_name_is_taken():
    names = ["e", "E", "I", "S", "N", "beta", "gamma", "lambda", "α", "t", "exp", "if", "pi"]
    model = Model({"x": " + ".join(names)}, {name: 2**k for k, name in enumerate(names)})
    assert field(model, 0) == [2 ** len(names) - 1]


def test_pi_is_the_constant_unless_the_model_defines_it():
    assert field(Model({"x": "pi + π"}), 0) == [2 * math.pi]
    assert field(Model({"x": "π"}, {"π": 3}), 0) == [3]


@pytest.mark.parametrize("key", ["x", "x'", "x′", "x’", "dx/dt", "d x / d t", "x'(t)"])
def test_the_key_of_an_equation(key):
    assert Model({key: "-x"}) == Model({"x": "-x"})


def test_letters_that_look_alike_are_one_name():
    micro, mu = "\u00b5", "\u03bc"
    model = Model({"x": f"{mu}*𝑥 + k₁"}, {micro: 2, "k1": 1})
    assert field(model, 3, **{mu: 4}) == [13]


def test_letters_that_look_alike_may_be_declared_as_two():
    assert field(Model({"x": "φ - ϕ"}, {"φ": 3, "ϕ": 1}), 0) == [2]


def test_definitions_may_come_in_any_order():
    model = Model({"x": "outer"}, definitions={"outer": "2*inner", "inner": "x + 1"})
    assert list(definition_trees(model)) == ["inner", "outer"]
    assert field(model, 2) == [6]


def test_other_parameters_leave_the_model_unchanged():
    model = Model({"x": "a*x"}, {"a": 1})
    assert model.with_parameters({"a": "2"}) == Model({"x": "a*x"}, {"a": 2})
    assert model.parameters["a"] == 1
    assert pickle.loads(pickle.dumps(model)) == model


def test_the_order_of_equations_is_the_order_of_the_state():
    model = Model({"y": "x", "x": 0}, bounds={"x": [math.inf, 0]})
    assert model.variables == ("y", "x")
    assert limits_of(model) == ([-math.inf, 0], [math.inf, math.inf])
    assert model != Model({"x": 0, "y": "x"}, bounds=model.bounds)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"equations": {"x": "1 - alpah*x"}}, "x: column 5 of '1 - alpah*x': unknown name 'alpah'"),
        ({"equations": {"x": "alpah"}}, "Did you mean 'alpha'?"),
        ({"equations": {"x": "α"}}, "Did you mean 'alpha'?"),
        ({"equations": {"x": "ALPH"}}, "Did you mean 'alpha'?"),
        ({"equations": {"x": "R"}}, "Did you mean 'r'?"),
        ({"equations": {"x": "rx"}}, "Did you mean r*x?"),
        ({"equations": {"x": "e^x"}}, "exp(x)"),
        ({"equations": {"x": "sin(t)"}}, "explicit time"),
        ({"equations": {"dxdt": "x"}}, "with x or x', not with dxdt"),
        ({"equations": {"x": "1", "x'": "2"}}, "two equations"),
        ({"equations": {"x''": "1"}}, "second order"),
        ({"equations": {"x": ["1"]}}, "expected a formula"),
        ({"equations": {"r": "1"}}, "'r' is both a variable and a parameter"),
        ({"equations": {}}, "there are none"),
        ({"equation": {}}, "unknown key 'equation'. Did you mean 'equations'?"),
        ({"y'": "1"}, "Put the line [equations] above it"),
        ({"parameters": {"r": "0,5"}}, "[parameters]: r: '0,5' has a decimal comma"),
        ({"parameters": {"r": "2*pi"}}, "A formula goes under [definitions]"),
        ({"parameters": {"r": math.nan}}, "finite"),
        ({"parameters": {"2r": 1}}, "is no name"),
        ({"parameters": {"y'": "x"}}, "belongs under [equations]"),
        ({"definitions": {"f(x)": "x"}}, "takes no arguments"),
        ({"definitions": {"a": "b", "b": "a"}}, "a uses b uses a, in a circle"),
        ({"bounds": {"X": [0, 1]}}, "[bounds]: 'X' is no variable of the model. Did you mean 'x'?"),
        ({"bounds": {"x": [1, 1]}}, "is empty"),
        ({"initial": {"r": 1}}, "'r' is no variable"),
        ({"meanings": {"x": 1}}, "[meanings]: x: expected text"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(table, words):
    valid = {"equations": {"x": "-x"}, "parameters": {"r": 1, "alpha": 2}}
    assert words in refusal(model_from_table, valid | table)


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(
    name=st.sampled_from(["x", "α", "V_Ca", "x₁", "inf", "true"]),
    formula=st.sampled_from(["a", "−a×2", "a²\n + 1", "\xa0a"]),
    value=FINITE,
    low=FINITE | st.just(-math.inf),
    text=st.text(),
)
def test_a_model_reads_back_equal_from_toml_and_json(
    tmp_path_factory, name, formula, value, low, text
):
    model = Model(
        {name: formula},
        {"a": value},
        bounds={name: (low, math.inf)},
        initial={name: value},
        meanings={"a": text},
        title=text,
    )
    path = saved(tmp_path_factory.getbasetemp() / "back.toml", model_text(model, [text]))
    assert bifur.load_model(path) == model
    assert model_from_table(json.loads(json.dumps(model_table(model), allow_nan=False))) == model

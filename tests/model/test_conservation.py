"""Conserved sums are found exactly, and removed in every command."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur
from bifur import Model
from bifur.model.conservation import conserved_sums, formula

SIRS = {"S": "-beta*S*I + w*R", "I": "beta*S*I - I", "R": "I - w*R"}
VALUES, STATE = {"beta": 1, "w": 0.5}, {"S": 1.9, "I": 0.1, "R": 0}
POSITIVE = dict.fromkeys(SIRS, (0, np.inf))


def sums(equations, parameters=None, free=(), **more):
    model = Model(equations, parameters, **more)
    return [formula(weights, model.variables) for weights in conserved_sums(model, free)]


def test_sums_are_found_through_definitions_powers_and_quotients():
    births = {"S": "m*N - b*S*I/N - m*S", "I": "I*S*b/N - m*I"}
    assert sums(births, {"m": 0.1, "b": 3}, definitions={"N": "S + I"}) == ["S + I"]
    assert sums({"A": "2*B - 2*A^2", "B": "A*A - B"}) == ["A + 2*B"]
    assert sums({"x": "-x/(2 + 2*y)", "y": "x/(1 + y)"}) == ["2*x + y"]


def test_a_leak_or_a_distant_threshold_breaks_a_sum():
    assert sums({"x": "y - x - 1e-14*x", "y": "x - y"}) == []
    assert sums({"x": "y - x - heaviside(x - 1e9)", "y": "x - y"}) == []


def test_a_sum_must_hold_for_every_value_of_a_varied_parameter():
    equations = {"x": "p*y - x", "y": "x - y"}
    assert (sums(equations, {"p": 1}), sums(equations, {"p": 1}, ["p"])) == (["x + y"], [])


@settings(max_examples=6)
@given(order=st.permutations(list(SIRS)), total=st.sampled_from([0.5, 2.0, 300.0]))
def test_a_diagram_keeps_all_variables_on_the_level_of_its_start(order, total):
    model = Model({name: SIRS[name] for name in order}, VALUES, bounds=POSITIVE)
    start = {name: x * total / 2 for name, x in STATE.items()}
    result = bifur.run(model, "beta", (0.2 / total, 4 / total), start=start)
    (threshold,) = result.points
    assert (threshold["beta"], threshold.check) == (pytest.approx(1 / total), "confirmed")
    for branch in result.branches:
        assert branch["S"] + branch["I"] + branch["R"] == pytest.approx(total)
    assert result.model == model and list(result.regimes[-1].attractors[0].state) == order


def test_the_cycles_of_a_reduced_model_have_all_variables(tmp_path):
    x, y = "p*x - y - x*(x^2 + y^2)", "x + p*y - y*(x^2 + y^2)"
    model = Model(
        {"x": x, "y": y, "z": f"-({x}) - ({y})"}, {"p": 0}, initial={"x": 0, "y": 0, "z": 5}
    )
    result = bifur.load(bifur.save(bifur.run(model, "p", (-1, 1)), tmp_path))
    (family,) = result.branches_of("cycle")
    assert family.max["z"] == pytest.approx(5 + np.sqrt(2 * family["p"].clip(0)), abs=1e-5)
    assert bifur.check(result).ok and bifur.compare(result, result).ok
    assert bifur.report(result, tmp_path).stat().st_size > 1000
    rest = result.branches[0]
    off_level = replace(rest, state={**rest.state, "z": rest["z"] + 0.1})
    findings = bifur.check(replace(result, branches=(off_level, family))).findings
    assert ["conserved" in finding.message for finding in findings] == [True]


def test_with_no_level_the_sum_is_named():
    with pytest.raises(bifur.InputError, match=r"conserve S \+ I \+ R.*\[initial\]"):
        bifur.run(Model(SIRS, VALUES), "beta", (0, 1))


def test_the_other_commands_take_the_level_too(tmp_path):
    model = Model(SIRS, VALUES, bounds=POSITIVE, initial=STATE)
    found = {e.type.split()[0]: e.vector for e in bifur.equilibria(model)}
    assert found == {"saddle": pytest.approx([2, 0, 0]), "stable": pytest.approx([1, 1 / 3, 2 / 3])}
    assert bifur.portrait(model, variables=["S", "I"], basins=True).name == "rectilinear"
    (path,) = bifur.export(
        bifur.Scenario(model, bifur.Axis("beta", (0, 2))), to="xpp", out=tmp_path
    )
    assert len(bifur.load_model(path).variables) == 2

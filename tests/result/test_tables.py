"""The CSV files, and reading a result by name."""

import csv
import dataclasses

import numpy as np
import pytest

import bifur
from tests.model.helpers import refusal


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_branch_files_hold_only_numbers_with_all_their_digits(bautin, tmp_path):
    bifur.save(bautin, tmp_path)
    headings = {
        "branch_0_equilibrium.csv": "μ,y,x,stable",
        "branch_1_cycle.csv": "μ,period,min(y),max(y),min(x),max(x),stable",
        "branch_2_hopf.csv": "μ,beta,y,x,coefficient(omega),coefficient(l1),stable",
        "branch_3_cycle_fold.csv": "μ,beta,period,min(y),max(y),min(x),max(x),stable",
    }
    assert {path.name for path in tmp_path.iterdir()} == {*headings, "points.csv", "result.json"}
    for branch, (name, heading) in zip(bautin.branches, headings.items(), strict=True):
        first, *lines = (tmp_path / name).read_text("utf-8").splitlines()
        table = np.loadtxt(lines, delimiter=",")
        assert first == heading
        assert (table[:, 0] == branch["μ"]).all()
        assert (table[:, -1] == branch.stable).all()


def test_the_points(bautin, tmp_path):
    bifur.save(bautin, tmp_path)
    points = {row["name"]: row for row in rows(tmp_path / "points.csv")}
    hopf, cycle = points["H1"], points["UZ3"]
    assert [float(hopf[key]) for key in ("μ", "beta", "coefficient(l1)")] == [0, 1, 2]
    assert (hopf["nature"], hopf["period"], hopf["check"]) == ("subcritical", "", "confirmed")
    assert float(cycle["max(x)"]) == pytest.approx(0.75**0.5)
    assert (cycle["stable"], points["UZ2"]["stable"], cycle["x"]) == ("1", "0", "")


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", '=A1,"\n=B1'])
def test_text_stays_text(bautin, tmp_path, text):
    point = dataclasses.replace(bautin["H1"], check_note=text, nature=text, coefficients={text: 1})
    scenario = dataclasses.replace(bautin.scenario, title=text)
    bifur.save(dataclasses.replace(bautin, scenario=scenario, points=(point,)), tmp_path)
    (row,) = rows(tmp_path / "points.csv")
    written = text.replace("\r", "\n")
    assert row["check_note"] == row["nature"] == f"'{written}"
    assert row[f"coefficient({written})"] == "1"
    assert bifur.load(tmp_path).scenario.title == text


def test_a_model_may_use_the_names_of_headings(tmp_path):
    model = bifur.Model({"stable": "period - stable^2"}, {"period": 1})
    result = bifur.run(model, "period", (-1, 4), report_at=[1], check=False)
    bifur.save(result, tmp_path)
    found = [row for row in rows(tmp_path / "points.csv") if row["stable"] == "0"]
    assert [float(row["value(stable)"]) for row in found] == pytest.approx([-1])
    assert (found[0]["value(period)"], found[0]["period"]) == ("1.0", "")
    headings = rows(tmp_path / "branch_0_equilibrium.csv")[0]
    assert list(headings) == ["value(period)", "value(stable)", "stable"]


def test_look_ups_by_name(bautin):
    assert "H1" in bautin and "H2" not in bautin
    assert bautin["LPC1"]["period"] == pytest.approx(2 * np.pi)
    assert bautin.points_of("H") == (bautin["H1"],) and bautin.points_of("LP") == ()
    assert bautin.branches_of("cycle") == (bautin.branches[1],)
    assert "Known are: LP, H," in refusal(bautin.points_of, "hopf")
    assert "no kind of branch" in refusal(bautin.branches_of, "cycles")
    for record, name, hint in [
        (bautin, "h1", "Did you mean 'H1'"),
        (bautin, 0, "Known are"),
        (bautin["LPC1"], "x", r"Use .min\['x'\]"),
        (bautin.branches[1], "x", r"Use .min\['x'\]"),
    ]:
        with pytest.raises(KeyError, match=hint):
            record[name]
    with pytest.raises(KeyError, match="holds no cycle"):
        bautin.orbit("H1")


def test_save_takes_a_folder(bautin, tmp_path):
    assert bifur.save(bautin, tmp_path / "a" / "result.json") == tmp_path / "a" / "result.json"
    assert "Name a folder" in refusal(bifur.save, bautin, tmp_path / "mine.json")
    assert "expected the Result" in refusal(bifur.save, tmp_path, bautin)

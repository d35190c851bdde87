import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import bifur
from bifur.reporting.latex import latex_table
from bifur.reporting.scenes import point_scene, regime_scene
from bifur.result.cuts import solutions_at
from tests.figures import examples


def awkward_names():
    r = np.array([0.0, 1.5e-7, 1.0])
    state = {"prey_density": r, "g_Na": r, "θ2": r}
    line = examples.equilibria(0, {"lambda_1": r}, r < 2, state)
    model = bifur.Model({name: f"lambda_1 - {name}" for name in state}, {"lambda_1": 0.5})
    scenario = bifur.Scenario(model, bifur.Axis("lambda_1", (0, 1)))
    return examples.finished(scenario, [line], [examples.point("UZ", line, 1)])


def test_the_command_writes_the_page_beside_the_result(cli, tmp_path):
    bifur.save(examples.transcritical(), "saved")
    assert cli("report", "saved", "--latex", "points.tex").exit_code == 0
    page = (tmp_path / "saved/report.html").read_text(encoding="utf-8")
    assert "transcritical branch point" in page
    assert page.count('alt="Phase portrait of') == 3
    assert "BP1 & $0$ & $0$ & transcritical & confirmed" in (tmp_path / "points.tex").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere"], "cannot be read"),
        (["saved", "--out", "saved/result.json"], "End it with .html"),
        (["saved", "--latex", "saved/result.json"], "End it with .tex"),
    ],
)
def test_bad_input_gets_one_message_and_harms_nothing(cli, words, message):
    bifur.save(examples.transcritical(), "saved")
    outcome = cli("report", *words)
    assert (outcome.exit_code, outcome.stderr.count("\n")) == (2, 1)
    assert message in outcome.stderr
    assert bifur.load("saved").points


def test_a_result_with_no_branch_still_has_a_report(tmp_path):
    empty = replace(examples.transcritical(), branches=(), points=(), regimes=())
    assert "No branch was traced." in bifur.report(empty, tmp_path).read_text(encoding="utf-8")


def test_cycles_between_samples_have_the_exact_radii():
    origin, small, large = solutions_at(examples.bautin().branches, -0.16)
    assert (origin.stable, small.stable, large.stable) == (True, False, True)
    for cycle, squared in ((small, 0.2), (large, 0.8)):
        assert np.hypot(*cycle.states.T) == pytest.approx(np.sqrt(squared), rel=2e-3)


def test_the_runs_of_a_bistable_regime_reach_both_attractors():
    result = examples.bautin()
    regime = result.regimes[1]
    x, y = (ax.lines for ax in regime_scene(result, regime).series.axes)
    radii = [np.hypot(a.get_ydata()[-1], b.get_ydata()[-1]) for a, b in zip(x, y, strict=True)]
    stable_radius = np.sqrt((1 + np.sqrt(1 + 4 * regime.sample)) / 2)
    assert sorted(radii) == pytest.approx([0, stable_radius], abs=1e-3)


def test_a_point_on_a_cycle_shows_that_cycle():
    result = examples.bautin()
    time, x = point_scene(result, result["LPC1"]).series.axes[0].lines[0].get_data()
    assert x == pytest.approx(np.sqrt(0.5) * np.cos(time), abs=1e-5)
    assert time[-1] == pytest.approx(4 * np.pi)


def test_a_tiny_cycle_is_shown_from_close_by():
    result = examples.bautin()
    rest, family = result.branches
    orbits = tuple(replace(orbit, values=5 + 1e-4 * orbit.values) for orbit in family.orbits)
    result = replace(result, branches=(rest, replace(family, orbits=orbits)))
    low, high = point_scene(result, result["LPC1"]).portrait.axes[0].get_xlim()
    assert 4.999 < low < 5 < high < 5.001


def test_a_run_from_a_fold_ends_when_it_has_left():
    """x' = r + x - x^3 has a fold at x = -1/√3, and then its other root at 2/√3."""
    x = np.array([-2, -1, 0]) / np.sqrt(3)
    branch = examples.equilibria(0, {"r": x**3 - x}, x < -1, {"x": x})
    scenario = bifur.Scenario(bifur.Model({"x": "r + x - x^3"}, {"r": 0}), bifur.Axis("r", (-1, 1)))
    result = examples.finished(scenario, [branch], [examples.point("LP", branch, 1)])
    time, values = point_scene(result, result["LP1"]).series.axes[0].lines[0].get_data()
    assert values[-1] == pytest.approx(2 / np.sqrt(3), abs=0.01)
    assert time[-1] < 100


def test_latex_spells_names_and_numbers():
    table = latex_table(awkward_names())
    assert table.isascii()
    for cell in (r"\lambda_{\mathrm{1}}", r"\mathit{prey\_density}", r"1.5 \times 10^{-7}"):
        assert f"${cell}$" in table


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(tmp_path):
    tables = "\n".join(map(latex_table, (examples.bautin(two_parameter=True), awkward_names())))
    source = rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source)
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0

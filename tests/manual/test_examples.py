"""The manual's examples run as they stand, and what it says of them is true."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import bifur
from tests.manual.pages import FENCE, blocks, run_python, text


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def allee(_, state, m, A=0.2):
    x, y = state
    return [x * (x - A) * (1 - x) - x * y, (x - m) * y]


def heteroclinic(A):
    """The m at which the separatrices of (1, 0) and (A, 0) cross x = m at the same height."""

    def height(m, saddle, time):
        def crossing(_, state, *__):
            return state[0] - m

        crossing.terminal = True
        options = {"args": (m, A), "events": crossing, "rtol": 1e-11, "atol": 1e-18}
        return solve_ivp(allee, (0, time), [saddle, 1e-9], "DOP853", **options).y[1, -1]

    return brentq(lambda m: height(m, 1, 500) - height(m, A, -500), A + 0.1, (1 + A) / 2, xtol=1e-9)


def test_the_tutorial_by_file(cli):
    files, printed = iter(["allee.toml", "allee_m.toml", "allee_m.toml"]), []
    for language, code in FENCE.findall(text("tutorial.md")):
        if language == "toml":
            with Path(next(files)).open("a") as file:
                file.write(f"\n{code}")
        for line in code.splitlines() if language == "sh" else ():
            outcome = cli(*shlex.split(line)[1:])
            assert outcome.exit_code == 0, line
            assert "warning" not in outcome.stderr, line
            printed.append(outcome.stdout)
    assert "4 equilibria found" in printed[0]

    # The page shows the real table, but for the digits that differ between machines.
    def words(table):
        return re.sub(r"-{2,}|\S*\d\S*", " ", table).split()

    (shown,) = blocks("tutorial.md", "text")
    assert " ".join(words(shown)) in " ".join(words(printed[1]))
    loop = float(re.search(r"HET1 +\d+ +(\S+)", shown)[1])
    assert loop == pytest.approx(heteroclinic(0.2), abs=1e-6)

    for folder, A in (("results/allee_m", 0.2), ("results/strong", 0.3)):
        result = bifur.load(folder)
        places = {name: point["m"] for name, point in result.named_points.items()}
        expected = {"H1": (1 + A) / 2, "BP1": 1, "HET1": heteroclinic(A)}
        assert {name: places[name] for name in expected} == pytest.approx(expected, abs=1e-6)
        assert not result.points_of("LPC") and not result.points_of("HOM")
    (curve,) = bifur.load("results/allee_m").branches_of("hopf")
    assert curve["m"] == pytest.approx((1 + curve["A"]) / 2)
    for name in ("predator.pdf", "cycle.png", "results/allee_m/two_parameter.png"):
        assert Path(name).stat().st_size > 1000
    assert "Allee effect" in Path("results/allee_m/report.html").read_text("utf-8")


def test_the_tutorial_in_python():
    names = run_python("tutorial.md")
    hopf, orbit = names["hopf"], names["orbit"]
    assert (hopf["m"], hopf.nature, hopf.check) == (
        pytest.approx(0.6),
        "supercritical",
        "confirmed",
    )
    times = np.linspace(0, orbit.period, 9)
    flow = solve_ivp(
        allee, times[[0, -1]], orbit(0), t_eval=times, args=(0.55,), rtol=1e-10, atol=0
    )
    assert orbit(times) == pytest.approx(flow.y.T, abs=1e-5)
    assert Path("allee.pdf").read_bytes().startswith(b"%PDF")
    assert bifur.load("results/notebook").ok


def test_the_python_reference():
    names = run_python("python.md")
    assert names["result"]["H1"]["b"] == pytest.approx(2)
    assert names["curve"]["b"] == pytest.approx(1 + names["curve"]["a"] ** 2)


def test_the_command_reference(cli):
    (line,) = blocks("commands.md", "sh")
    assert cli(*shlex.split(line)[1:], "--no-plot").exit_code == 0
    assert bifur.load("results/more_food").model.parameters["A"] == 1.5

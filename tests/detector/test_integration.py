"""The detector's integrators and its linear algebra, and its checks of very stiff models."""

import numpy as np
import pytest

import bifur
from bifur import Axis, Branch, Model, Orbit, Result, Scenario
from bifur.detector.budget import Allowance
from bifur.detector.equations import Equations
from bifur.detector.integration import Segments, integrate
from bifur.detector.linear import shortest_cyclic_step
from bifur.result.labels import End, Kind
from tests.detector import faults
from tests.detector.diagrams import R2, oscillator
from tests.detector.faults import caught, complaints
from tests.detector.test_no_false_alarms import GRID, by_hand


def flow(table, points, durations, rate, columns):
    equations = Equations(Model(table, {"p": 0.0}), ["p"], np.ones(len(table) + 1))
    segments = Segments(points, durations, rate * durations, np.ones(points.shape[1]))
    return integrate(equations, segments, columns, 1e-11, Allowance(np.inf))


@pytest.mark.parametrize("rate", [1.0, 1e4, 1e11])
def test_the_flow_and_its_derivatives(rate):
    """x is logistic, and y - x decays at the rate. There are more segments than lanes."""
    table = {"x": "p*x*(1 - x)", "y": f"p*x*(1 - x) + {rate}*(x - y)"}
    x, y, p, t = np.random.default_rng(0).uniform(0.2, 2, (4, 70))
    found = flow(table, np.column_stack([x, y, p]), t, rate, 3)
    growth, decay = np.exp(p * t), np.exp(-rate * t)
    end = x * growth / (1 - x + x * growth)
    in_x, in_p = growth / (1 - x + x * growth) ** 2, t * end * (1 - end)
    ends = np.column_stack([end, end + (y - x) * decay])
    assert found.moves == pytest.approx(ends - np.column_stack([x, y]), abs=1e-9)
    expected = np.array([[in_x, 0 * x, in_p], [in_x - decay, decay, in_p]]).transpose(2, 0, 1)
    assert found.derivatives == pytest.approx(expected, abs=1e-8)
    assert found.volumes == pytest.approx(np.log(in_x) - rate * t, rel=1e-9, abs=1e-9)
    speeds = p * end * (1 - end) - rate * (y - x) * decay
    assert found.velocities[:, 1] == pytest.approx(speeds, abs=1e-6)


@pytest.mark.parametrize("rate", [1.0, 1e9])
def test_a_solution_that_blows_up_is_a_failure(rate):
    assert flow({"x": "x^2"}, np.array([[1.0, 1.0]]), np.array([2.0]), rate, 1) is None


def test_an_orbit_passes_through_a_removable_singularity():
    """y' = sin(x)/x along x = t, so that y(1) - y(-1) is twice the sine integral of 1."""
    table, start = {"x": "1", "y": "sin(x)/x"}, np.array([[-1.0, 1.0, 1.0]])
    assert flow(table, start, np.array([1.0]), 1.0, 2).moves[0, 1] == pytest.approx(0.946083070367)


@pytest.mark.parametrize("count", [1, 2, 9])
def test_the_cyclic_step_is_the_pseudoinverse_one(count):
    random, n = np.random.default_rng(count), 3
    transitions, border = (5 * random.standard_normal((count, n, k)) for k in (n, 2))
    gaps, matrix = random.standard_normal((count, n)), np.zeros((count, n, count, n))
    for j in range(count):
        matrix[j, :, j] += transitions[j]
        matrix[j, :, (j + 1) % count] -= np.eye(n)
    dense = np.hstack([matrix.reshape(count * n, -1) / 0.5, border.reshape(-1, 2)])
    states, others = shortest_cyclic_step(transitions, border, gaps, 0.5)
    assert np.append(0.5 * states, others) == pytest.approx(-np.linalg.pinv(dense) @ gaps.ravel())


def test_a_hopf_point_beside_a_rate_of_1e11():
    """z follows x, which moves the Hopf point of the normal form by only 5e-12."""
    equations = {"x": f"z*(p - {R2}) - y", "y": f"y*(p - {R2}) + z", "z": "1e11*(x - z)"}
    result = by_hand(equations, GRID, {}, GRID < 0, [("H", 20)])
    assert complaints(bifur.check(result)) == set()
    assert caught(faults.without(result, "H")) == {("missed", "H")}


@pytest.mark.parametrize("rate", [1e5, 1e11])
def test_a_fold_of_cycles_beside_a_fast_rate(rate):
    """The cycles are the circles with p = r⁴ - r², on which z = x."""
    equations = oscillator(f"p + (z^2 + y^2) - {R2}^2")
    equations["z"] = f"{equations['x']} + {rate}*(x - z)"
    squares = 0.5 + np.arange(-6, 7) / 20
    angles, radii = np.linspace(0, 2 * np.pi, 121), np.sqrt(squares)
    circle = np.column_stack([np.cos(angles), np.sin(angles), np.cos(angles)])
    circle[-1] = circle[0]
    family = Branch(
        kind=Kind.CYCLE,
        ends=(End.RANGE, End.RANGE),
        parameters={"p": squares**2 - squares},
        stable=squares > 0.5,
        period=np.full(len(radii), 2 * np.pi),
        min=dict.fromkeys("xyz", -radii),
        max=dict.fromkeys("xyz", radii),
        orbits=tuple(Orbit(2 * np.pi, np.linspace(0, 1, 21), r * circle) for r in radii),
    )
    scenario = Scenario(Model(equations, {"p": -0.2}), Axis("p", (-0.3, -0.16)))
    points = (faults.label_at(family, 6, "LPC"),)
    result = Result(scenario=scenario, branches=(family,), points=points)
    assert complaints(bifur.check(result)) == set()
    assert caught(faults.without(result, "LPC")) == {("missed", "LPC")}
    assert caught(faults.with_flag_flipped(result, family, 2)) == {("stability", None)}

"""The compiled integrators, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import bifur
from bifur.solvers.flow import Flow
from bifur.solvers.integration import Integrator
from bifur.solvers.kernels.stepping import FINISHED
from bifur.solvers.kernels.tableaus import EXPLICIT, IMPLICIT

METHODS = pytest.mark.parametrize("method", [EXPLICIT, IMPLICIT])
LORENZ = bifur.Model({"x": "10*(y - x)", "y": "28*x - y - x*z", "z": "x*y - 8/3*z"})
CIRCLE = bifur.Model({"x": "x - y - (x^2 + y^2)*x", "y": "x + y - (x^2 + y^2)*y"})


def spiral(times, radius=0.1):
    size = 1 / np.sqrt(1 + (radius**-2 - 1) * np.exp(-2 * times))
    return np.column_stack([size * np.cos(times), size * np.sin(times)])


def integrator(model, start, tolerance, **options):
    return Integrator(
        Flow(model), np.array(start, float), np.ones(len(start)), tolerance, **options
    )


@METHODS
@pytest.mark.parametrize("tolerance", [1e-6, 1e-10])
def test_the_dense_output_is_as_accurate_as_the_steps(method, tolerance):
    arc = integrator(CIRCLE, [0.1, 0], tolerance, method=method).advance(10_000, 10.0)
    times = np.linspace(0, 10, 777)
    assert arc.status == FINISHED
    assert np.abs(arc(times) - spiral(times)).max() < 30 * tolerance


@pytest.mark.parametrize(("method", "order"), [(EXPLICIT, 8), (IMPLICIT, 5)])
def test_the_steps_multiply_as_the_order_says(method, order):
    few, many = (
        len(integrator(CIRCLE, [0.1, 0], tolerance, method=method).advance(100_000, 100.0))
        for tolerance in (1e-7, 1e-11)
    )
    assert np.log(1e4) / np.log(many / few) == pytest.approx(order, rel=0.2)


@METHODS
def test_the_tangents_solve_the_variational_equation(method):
    def end(start):
        def rates(_, u):
            return [10 * (u[1] - u[0]), 28 * u[0] - u[1] - u[0] * u[2], u[0] * u[1] - 8 / 3 * u[2]]

        return solve_ivp(rates, (0, 0.7), start, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]

    start = np.array([1.0, 2.0, 20.0])
    differences = np.transpose([end(start + d) - end(start - d) for d in 1e-5 * np.eye(3)]) / 2e-5
    following = integrator(LORENZ, start, 1e-10, method=method, tangents=3)
    following.advance(10_000, 0.7)
    assert following.tangents == pytest.approx(differences, abs=1e-5)


def test_a_stiff_model_changes_to_the_implicit_method():
    model = bifur.Model({"x": "-1e9*(x - y)", "y": "x - 2*y"})
    arc = integrator(model, [0, 1], 1e-8).advance(1000, 5.0)
    assert arc.status == FINISHED
    assert arc.states[-1] == pytest.approx(
        expm(5 * np.array([[-1e9, 1e9], [1, -2]]))[:, 1], rel=1e-5
    )


def test_a_population_in_logarithms_recovers_from_any_depth():
    model = bifur.Model({"x": "x*(s - 100)", "s": "1"})  # log x = s²/2 - 100 s, down to -5000
    arc = integrator(model, [1, 0], 1e-12, logarithms=True).advance(10_000, 200.0)
    assert arc.states[-1, 0] == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "DOP853", "Rodas5P"])
def test_a_section_has_the_upward_crossings(method):
    (run,) = bifur.simulate(CIRCLE, [0.1, 0], time=20, section={"x": 0}, method=method)
    times = 2 * np.pi * np.arange(0.75, 3)
    assert run.section.times == pytest.approx(times, abs=1e-6)
    assert run.section.states == pytest.approx(spiral(times), abs=1e-6)


def test_the_lyapunov_spectrum_of_a_cycle_has_its_floquet_exponents():
    (run,) = bifur.simulate(CIRCLE, [0.1, 0], time=200, lyapunov=True)
    assert run.exponents == pytest.approx([0, -2], abs=1e-4)


def test_the_lyapunov_spectrum_of_lorenz():
    """Sprott gives 0.9056, 0 and -14.5723. Their sum is the divergence."""
    (run,) = bifur.simulate(LORENZ, [1, 1, 1], time=3000, step=1, tolerance=1e-7, lyapunov=True)
    assert run.exponents == pytest.approx([0.9056, 0, -14.5723], abs=0.02)
    assert run.exponents.sum() == pytest.approx(-41 / 3, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lyapunov": True, "method": "RK4"}, "RK4 gives no Lyapunov exponents"),
        ({"section": {"x": 0}, "method": "BDF"}, "BDF gives no section"),
        ({"section": {"x": 0, "y": 1}}, "section: expected one variable"),
        ({"section": {"q": 0}}, "section: 'q' is no variable"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(bifur.InputError, match=message):
        bifur.simulate(CIRCLE, [1, 0], **options)


def test_the_command_writes_the_section_and_prints_the_exponents(cli, tmp_path):
    (tmp_path / "m.toml").write_text('[equations]\nx = "y"\ny = "-x - y/10"\n')
    done = cli(
        "simulate", "m.toml", "--start", "1,0", "--lyapunov", "--section", "x=0", "-o", "out"
    )
    assert "Lyapunov exponents" in done.stdout
    rows = np.loadtxt(tmp_path / "out" / "section.csv", delimiter=",", skiprows=1)
    assert np.diff(rows[:, 1]) == pytest.approx(2 * np.pi / np.sqrt(1 - 0.05**2))
    assert (tmp_path / "out" / "section.png").stat().st_size > 1000

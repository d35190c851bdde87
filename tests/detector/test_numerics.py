"""The detector's own derivatives, coefficients and multipliers, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bifur import Model, Orbit
from bifur.detector.budget import Allowance
from bifur.detector.equations import Equations
from bifur.detector.floquet import exponents
from bifur.detector.integration import integrate
from bifur.detector.normal_forms import lyapunov
from bifur.detector.shooting import ShootingOrbit
from bifur.model.expression import FUNCTIONS
from tests.detector.diagrams import R2, oscillator

BINARY = {"atan2", "max", "min", "mod"}


def equations_of(table):
    return Equations(Model(table, {"p": 0.0}), ["p"], np.ones(len(table) + 1))


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"if"}))
def test_derivatives_agree_with_differences(name):
    argument = "1 + x*p" if name == "acosh" else "x*p"
    equations = equations_of({"x": f"{name}({argument}{', p^x' * (name in BINARY)})"})
    point, steps = np.array([[0.7, 0.4]]), 1e-6 * np.eye(2)
    differences = (equations.field(point + steps) - equations.field(point - steps)) / 2e-6
    assert equations.linearise(point)[1][0] == pytest.approx(differences.T, abs=1e-8)


@pytest.mark.parametrize("width", [1, 7, 3000])
def test_many_like_terms_at_many_points(width):
    names = [f"u{k}" for k in range(40)]
    equations = equations_of({u: f"sin({u})*{names[k - 1]} - p" for k, u in enumerate(names)})
    for seed in range(2):
        points = np.random.default_rng(seed).standard_normal((width, 41))
        u, p = points[:, :40], points[:, 40:]
        assert np.allclose(equations.field(points), np.sin(u) * np.roll(u, 1, axis=1) - p)


@given(st.floats(-1e-3, 1e-3))
def test_a_removable_singularity(x):
    with np.errstate(all="ignore"):
        field, jacobian = equations_of({"x": "x/(1 - exp(-x))"}).linearise(np.array([[x, 0.0]]))
    assert field[0, 0] == pytest.approx(1 + x / 2 + x**2 / 12, abs=1e-9)
    assert jacobian[0, 0, 0] == pytest.approx(1 / 2 + x / 6, abs=1e-7)


def test_lyapunov_coefficients_of_the_normal_form():
    """With an eigenvector of length one, x² + y² = 2|w|²."""
    equations = equations_of(oscillator(f"p + 0.3*{R2} - 0.7*{R2}^2"))
    l1, l2 = lyapunov(equations, np.zeros(3), 1j, 2)
    assert (l1.value, l2.value) == pytest.approx((2 * 0.3, 4 * -0.7))


def test_multipliers_that_span_sixty_orders_of_magnitude():
    random, logs = np.random.default_rng(0), np.array([70.0, 1e-3, -70.0])
    bases = np.linalg.qr(random.standard_normal((50, 3, 3)))[0]
    triangles = np.triu(random.standard_normal((50, 3, 3)), 1) + np.diag(np.exp(logs / 50))
    found, _ = exponents(np.roll(bases, -1, axis=0) @ triangles @ bases.transpose(0, 2, 1))
    assert found[:2] == pytest.approx(logs[:2], abs=1e-9)
    assert found[2].real < -30


@pytest.mark.parametrize(
    ("term", "jumps"), [("sign(y)", True), ("abs(y)", False), ("abs(y + 2)", False)]
)
def test_multipliers_are_not_trusted_across_a_jump(term, jumps):
    equations, mesh = equations_of({"x": "y", "y": f"p*{term} - x"}), np.linspace(0, 1, 11)
    angles = 0.1 + np.linspace(0, 2 * np.pi, 41)
    circle = Orbit(2 * np.pi, mesh, np.column_stack([np.sin(angles), np.cos(angles)]))
    chain = ShootingOrbit.along(equations, circle, np.array([0.01]))
    errors = chain.spectrum(integrate(equations, chain.segments, 0, 1e-6, Allowance(np.inf)))[1]
    assert np.isinf(errors).all() == jumps

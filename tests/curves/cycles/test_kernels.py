"""The kernels' own linear algebra against NumPy's, and that each kernel is compiled once."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bifur.curves.cycles.grid import Grid
from bifur.curves.cycles.kernels.condensation import newton_step
from bifur.curves.cycles.kernels.estimates import estimates
from bifur.curves.cycles.kernels.phase import in_phase
from bifur.curves.cycles.kernels.resampling import resample
from bifur.curves.cycles.kernels.tables import gauss_scheme
from bifur.model.definition import Model
from bifur.systems.field import Field
from tests.curves.cycles.systems import CIRCLE, families, twisted_band


def collocation_residual(grid, u):
    values, slopes, _, _ = gauss_scheme(grid.degree)
    nodes = np.vstack([grid.nodes(u), grid.nodes(u)[:1]])
    residuals = []
    for i, width in enumerate(np.diff(grid.mesh)):
        own = nodes[i * grid.degree : (i + 1) * grid.degree + 1]
        rates = [grid.field(np.append(state, u[-1])) for state in values @ own]
        residuals.append(slopes @ own - width * np.exp(u[-2]) * np.array(rates))
    return np.ravel(residuals)


@settings(max_examples=25)
@given(st.integers(2, 9), st.sampled_from([4, 6]), st.integers(2, 7), st.integers(0, 999))
def test_a_step_solves_the_linearised_collocation_equations(size, degree, count, seed):
    random = np.random.default_rng(seed)
    equations = {f"x{i}": f"x{(i + 1) % size}^2 - {i + 1}*x{i} + p*x0" for i in range(size)}
    field = Field(Model(equations, {"p": 0}), ["p"])
    mesh = np.append(0, np.cumsum(random.uniform(0.3, 1, count)))
    lengths = random.uniform(0.5, 2, size + 1)
    grid = Grid(field, mesh / mesh[-1], degree, lengths, np.zeros(size, dtype=bool), np.zeros(size))
    u, border = random.uniform(-1, 1, (2, count * degree * size + 2))
    (update, tangent), *_ = grid.newton_step(u, border[None])

    def derivative(vector):
        step = 1e-6 / np.abs(vector).max()
        ahead, behind = (collocation_residual(grid, u + s * vector) for s in (step, -step))
        return (ahead - behind) / (2 * step)

    noise = 1e-6 * np.abs([update, tangent]).max()
    assert derivative(update) == pytest.approx(-collocation_residual(grid, u), abs=noise)
    assert derivative(tangent) == pytest.approx(0, abs=noise)
    assert [border @ update, border @ tangent] == pytest.approx([0, 1], abs=noise)


def test_no_kernel_is_compiled_a_second_time_for_another_kind_of_array():
    doubling = CIRCLE | twisted_band("p - 0.5 - R")
    invasion = CIRCLE | {"u": "u*(p - u)"}
    for equations in (doubling, invasion):
        state = [1] + [0] * (len(equations) - 1)
        assert len(families(equations, (-0.2, 0.3), cycle=state, report_at=[0.1]).branches) == 2
    assert [len(k.signatures) for k in (newton_step, in_phase, resample, estimates)] == [1] * 4

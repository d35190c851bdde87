"""Every interval operation against Arb, at 300 bits."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import acb, acb_mat, arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st

from bifur.proof.balls import Ball, solve
from bifur.proof.intervals import IS_SMOOTH, OPERATIONS, PI, exactly

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture(autouse=True)
def _precision():
    with ctx.workprec(300):
        yield


UNARY = {
    **{
        name: getattr(arb, name)
        for name in "exp log sqrt erf erfc sin cos asin acos atan".split()  # noqa: SIM905
        + "sinh cosh tanh asinh acosh atanh floor".split()  # noqa: SIM905
    },
    "negative": lambda x: -x,
    "reciprocal": lambda x: 1 / x,
    "square": lambda x: x * x,
    "cube": lambda x: x * x * x,
    "abs": abs,
    "heaviside": lambda x: arb(int(x >= 0)),
    "positive": lambda x: x,
    "bounded": lambda x: x,
}
BINARY = {
    "add": lambda x, y: x + y,
    "multiply": lambda x, y: x * y,
    "atan2": arb.atan2,
    "max": arb.max,
}
SPECIAL = [0.0, -0.0, 1.0, -1.0, 5e-324, 710.0, -746.0, *(k * math.pi / 2 for k in range(-4, 5))]
NUMBERS = (
    st.floats(allow_nan=False, allow_infinity=False)
    | st.floats(-8, 8)
    | st.floats(-1, 1)
    | st.sampled_from(SPECIAL)
)


@st.composite
def intervals(draw):
    """The ends, and some points between them."""
    points = sorted(draw(st.lists(NUMBERS, min_size=1, max_size=4)))
    points += [x for x in SPECIAL if points[0] <= x <= points[-1]][:: draw(st.integers(1, 3))]
    ends = [min(points), max(points)]
    if (side := draw(st.integers(0, 9))) < 2:
        ends[side] = (-math.inf, math.inf)[side]
    return np.array(ends)[:, None], points


def assert_encloses(enclosure, value):
    low, high = map(float, np.ravel(enclosure))
    assert math.isnan(low) == math.isnan(high)
    assert low != math.inf and high != -math.inf
    assert not value < arb(low) and not value > arb(high)


def test_every_operation_is_tested():
    assert {*UNARY, *BINARY, "if", "meet"} == set(OPERATIONS)


@pytest.mark.parametrize("name", UNARY)
@settings(max_examples=40)
@given(intervals())
def test_a_function_of_one_argument(name, x):
    enclosure = OPERATIONS[name](x[0])
    assert name in ("positive", "bounded") or not np.isnan(enclosure).any()
    for point in x[1]:
        assert_encloses(enclosure, UNARY[name](arb(point)))


@pytest.mark.parametrize("name", BINARY)
@settings(max_examples=100)
@given(intervals(), intervals())
def test_a_function_of_two_arguments(name, x, y):
    enclosure = OPERATIONS[name](x[0], y[0])
    for a in x[1]:
        for b in y[1]:
            assert_encloses(enclosure, BINARY[name](arb(a), arb(b)))


@pytest.mark.parametrize("name", UNARY)
def test_a_long_array_is_enclosed_tightly(name):
    """NumPy takes other code, with vector instructions, for long arrays."""
    points = np.random.default_rng(0).uniform(0.01, 0.99, 500) + (name == "acosh")
    for point, (low, high) in zip(points, OPERATIONS[name](np.array([points] * 2)).T, strict=True):
        assert arb(low) <= UNARY[name](arb(point)) <= arb(high)
        assert high - low <= 1e-14 * abs(high)


@settings(max_examples=40)
@given(intervals(), intervals(), st.sampled_from([(0, 0), (0, 1), (1, 1), (math.nan,) * 2]))
def test_a_choice_holds_each_side_that_it_may_take(then, otherwise, condition):
    enclosure = OPERATIONS["if"](np.array(condition)[:, None], then[0], otherwise[0])
    for point in then[1] * (condition != (0, 0)) + otherwise[1] * (condition != (1, 1)):
        assert_encloses(enclosure, arb(point))


def test_two_enclosures_meet_in_what_is_known():
    one, other = np.array([[0, np.nan], [2, np.nan]]), np.array([[1.0, 1], [3, 3]])
    assert OPERATIONS["meet"](one, other).tolist() == [[1, 1], [2, 3]]


@pytest.mark.parametrize("name", [*UNARY, *BINARY])
def test_nothing_is_smooth_at_an_unknown_argument(name):
    unknown, known = np.full((2, 1), np.nan), np.array([[0.25], [0.5]])
    for arguments in [[unknown]] if name in UNARY else [[unknown, known], [known, unknown]]:
        is_smooth = IS_SMOOTH.get(name, lambda *_: True)(*arguments)
        assert not is_smooth or np.isnan(OPERATIONS[name](*arguments)).all()


@given(st.fractions())
def test_a_fraction_lies_between_neighbouring_floats(value):
    low, high = exactly(value)
    assert Fraction(low) <= value <= Fraction(high) <= Fraction(math.nextafter(low, math.inf))


def test_pi():
    assert arb(PI[0]) < arb.pi() < arb(PI[1])


@pytest.mark.parametrize("seed", range(20))
def test_complex_matrices(seed):
    rng = np.random.default_rng(seed)
    size, radius = seed % 5 + 1, seed % 2 * 1e-6

    def drawn(*shape):
        middle = rng.normal(size=shape) + 1j * rng.normal(size=shape)
        offsets = 0.999 * radius * np.exp(2j * np.pi * rng.random(shape))
        member = acb_mat((middle + offsets).reshape(size, -1).tolist())
        return Ball(middle, np.full(shape, radius)), member

    (a, exact_a), (b, exact_b), (c, exact_c) = drawn(size, size), drawn(size), drawn(size)
    cases = [(a @ b, exact_a * exact_b), (b - c, exact_b - exact_c)]
    for ball, exact in [*cases, (solve(a, b), exact_a.solve(exact_b))]:
        assert (ball.radius < 1e-2).all()
        for k in range(size):
            assert abs(exact[k, 0] - acb(complex(ball.middle[k]))) <= arb(ball.radius[k])


def test_a_singular_system_has_no_enclosure():
    assert np.isnan(solve(Ball.at(np.ones((2, 2))), Ball.at(np.ones(2))).radius).all()

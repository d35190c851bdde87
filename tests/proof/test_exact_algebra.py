"""Seeded random polynomial and rational models, against SymPy's resultants and root isolation."""

import itertools

import numpy as np
import pytest
import sympy as sp

from bifur.proof import prove
from tests.proof.diagrams import traced

X, Y, P = sp.symbols("x y p")
SIDE, DIGITS = 4, 60


def random_model(seed):
    """The rates, and the lower end of the box."""
    rng = np.random.default_rng(seed)

    def mixed(*terms):
        return sum(
            sp.Rational(int(rng.integers(1, 200) * rng.choice([-1, 1])), 100) * t for t in terms
        )

    if seed % 3 == 0:
        return [mixed(1, P, X, Y, X * Y, X**3), mixed(1, X, Y, X**2, Y**2)], -SIDE
    if seed % 3 == 1:  # with a pole in the box
        return [mixed(P, X, Y, Y / (X + mixed(1))), mixed(1, Y, X, X**2 / (1 + X**2))], -SIDE
    return [X * (1 + mixed(P, X, Y / (1 + X))), Y * mixed(1, P, X / (1 + X), Y)], 0


def real_roots(polynomial, symbol, low, high):
    poly = sp.Poly(polynomial, symbol).sqf_part()
    ends = poly.intervals(inf=low, sup=high, eps=sp.Rational(1, 10**45), fast=True)
    return [sp.Float(a, DIGITS) for (a, _), _ in ends]


def exact_count(rates, low, value):
    rates = sp.Matrix(rates).subs(P, value)
    f, g = (sp.numer(sp.cancel(rate)) for rate in rates)
    xs, ys = (real_roots(sp.resultant(f, g, a), b, low, SIDE) for a, b in ((Y, X), (X, Y)))
    places = [{X: x, Y: y} for x, y in itertools.product(xs, ys)]
    places = [at for at in places if max(map(abs, rates.xreplace(at))) < 1e-30]
    jacobians = [rates.jacobian([X, Y]).xreplace(at) for at in places]
    return len(places), sum(bool(j.trace() < 0 < j.det()) for j in jacobians)


@pytest.mark.parametrize("seed", range(18))
def test_the_proved_counts_are_exact(seed):
    rates, low = random_model(seed)
    equations = dict(zip("xy", map(str, rates), strict=True))
    proof = prove(traced(equations, (-2, 2), bounds=dict.fromkeys("xy", (low, SIDE)))).proof
    assert proof.status == "complete", proof.reason
    assert sum(b - a for a, b in (count.interval for count in proof.counts)) == pytest.approx(4)
    for count in proof.counts:
        a, b = map(sp.Rational, count.interval)
        for share in (sp.Rational(1, 1000), sp.Rational(999, 1000)):
            value = (a + share * (b - a)).limit_denominator(10**12)
            assert (count.equilibria, count.stable) == exact_count(rates, low, value)

"""Tests for eigenvalues that cross the imaginary axis, on any curve of equilibria.

Every change of stability is a zero of the k-th largest real part, for some k. So these tests find
Hopf points at any size, several at once too, and never a neutral saddle.
"""

from collections.abc import Callable, Sequence
from typing import Any

from bifur.continuation.curve import S, Test, Zero

ROUNDING = 1e-13  # of an eigenvalue, relative to the largest


def growth_tests(
    first: Any, last: Any, before: Sequence[float], after: Sequence[float]
) -> list[Test[Any]]:
    """`before` and `after` are zero for the eigenvalues that lie on the axis, within rounding."""
    counts = (first.unstable, last.unstable)
    known = min(len(first.eigenvalues), len(last.eigenvalues))
    ranks = range(max(0, min(counts) - 2), min(known, max(counts) + 2))
    return [Test("growth", _growth(k), k) for k in ranks if before[k] or after[k]]


def is_oscillatory(zero: Zero[Any]) -> bool:
    """Rounding may split a double real eigenvalue into a pair with a tiny imaginary part."""
    eigenvalue = zero.sample.eigenvalues[zero.test.rank]
    rate = zero.sample.frame.scales.rates.min()
    return bool(abs(eigenvalue.imag) > max(1e-7 * rate, 1e3 * abs(eigenvalue.real)))


def groups(zeros: Sequence[Zero[S]], width: float) -> list[list[Zero[S]]]:
    found: list[list[Zero[S]]] = []
    for zero in sorted(zeros, key=lambda zero: zero.position):
        if found and zero.position - found[-1][-1].position <= width:
            found[-1].append(zero)
        else:
            found.append([zero])
    return found


def _growth(rank: int) -> Callable[[Any], float]:
    return lambda sample: sample.eigenvalues[min(rank, len(sample.eigenvalues) - 1)].real

"""What a spectrum must satisfy on each curve and at each codimension-2 point.

A condition is a smooth function of a probe that vanishes there, and NaN where it has no meaning.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bifur.detector.equations import Equations
from bifur.detector.equilibria import point_of
from bifur.detector.normal_forms import Estimate, fold_coefficient, lyapunov
from bifur.detector.probe import Probe, Prober
from bifur.result import Kind, PointType
from bifur.support.floats import Array, BoolArray, ComplexArray

Conditions = Callable[[Equations, Probe], Sequence[float]]

_ITERATIONS = 6
_NEGLIGIBLE = 1e-3  # a step shorter than this many tolerances ends the iteration
_FAR = 1e4  # and so does one longer than this many, as its direction cannot be trusted


def noncritical(kind: Kind, spectrum: ComplexArray) -> BoolArray:
    """Which members of the spectrum are free to leave the imaginary axis on this kind of branch."""
    free = np.ones(len(spectrum), dtype=bool)
    if kind in (Kind.HOPF, Kind.TORUS):
        free[_critical_two(spectrum)] = False
    elif kind in (Kind.FOLD, Kind.BRANCH_POINT, Kind.CYCLE_FOLD, Kind.DOUBLING):
        free[np.abs(_turned(spectrum) if kind is Kind.DOUBLING else spectrum).argmin()] = False
    return free


def critical_pair(probe: Probe) -> complex:
    return complex(_pairs(probe.spectrum)[0])


def critical_pairs(probe: Probe) -> ComplexArray:
    return _pairs(probe.spectrum)


def first_lyapunov(equations: Equations, probe: Probe) -> Estimate:
    if np.isnan(pair := critical_pair(probe)):
        return Estimate(np.nan, np.inf)
    return lyapunov(equations, point_of(probe), pair)[0]


def _pairs(spectrum: ComplexArray) -> ComplexArray:
    """One of each complex pair, the nearest to the axis first; padded with NaN."""
    upper = spectrum[(spectrum.imag > 0) & (spectrum.imag != np.pi)]
    return np.append(upper[np.argsort(np.abs(upper.real))], [complex(np.nan, np.nan)] * 2)


def _critical_two(spectrum: ComplexArray) -> list[int]:
    """The complex pair nearest to the axis, or the two real members that it has split into."""
    pair, two = _pairs(spectrum)[0], np.argsort(np.abs(spectrum.real))[:2]
    if np.abs(spectrum.real[two]).max() < abs(pair.real) or np.isnan(pair):
        return list(two)
    return [int(np.abs(spectrum - member).argmin()) for member in (pair, pair.conj())]


def _turned(spectrum: ComplexArray) -> ComplexArray:
    """The logarithms of minus the multipliers, so that -1 takes the place of +1."""
    return spectrum - 1j * np.where(spectrum.imag > 0, np.pi, -np.pi)


def _zero(spectrum: ComplexArray, limit: float = np.inf) -> float:
    """The smallest modulus, signed; times the next, which keeps it smooth where the two collide."""
    positive = np.count_nonzero((spectrum.imag == 0) & (spectrum.real > 0))
    return float((-1) ** positive * np.minimum(np.sort(np.abs(spectrum))[:2], limit).prod())


def _double_zero(_: Equations, probe: Probe) -> Sequence[float]:
    two = probe.spectrum[np.argsort(np.abs(probe.spectrum))[:2]]
    if len(two) < 2 or two.sum().imag:  # one of them is half of a pair, as at a zero-Hopf point
        return [np.nan] * 2
    return [two.sum().real, two.prod().real]


def _zero_and_pair(_: Equations, probe: Probe) -> Sequence[float]:
    if probe.spectrum.imag.all():  # the pair cannot be the zero as well
        return [np.nan] * 2
    return [_zero(probe.spectrum), critical_pair(probe).real]


def _two_pairs(_: Equations, probe: Probe) -> Sequence[float]:
    return [pair.real for pair in sorted(_pairs(probe.spectrum)[:2], key=np.imag)]


CONDITIONS: dict[Kind | PointType, Conditions] = {
    Kind.FOLD: lambda _, probe: [_zero(probe.spectrum)],
    Kind.BRANCH_POINT: lambda _, probe: [_zero(probe.spectrum)],
    Kind.HOPF: lambda _, probe: [probe.growth[~noncritical(Kind.HOPF, probe.spectrum)].mean()],
    Kind.CYCLE_FOLD: lambda _, probe: [_zero(probe.spectrum, np.pi)],
    Kind.DOUBLING: lambda _, probe: [_zero(_turned(probe.spectrum), np.pi)],
    Kind.TORUS: lambda _, probe: [critical_pair(probe).real],
    PointType.BT: _double_zero,
    PointType.HH: _two_pairs,
    PointType.ZH: _zero_and_pair,
    PointType.GH: lambda f, probe: [critical_pair(probe).real, first_lyapunov(f, probe).value],
    PointType.CP: lambda f, probe: [
        _zero(probe.spectrum),
        fold_coefficient(f, point_of(probe))[0].value,
    ],
}
EVIDENCE: dict[Kind | PointType, str] = {
    Kind.FOLD: "an eigenvalue is zero",
    Kind.BRANCH_POINT: "an eigenvalue is zero",
    Kind.HOPF: "a pair of eigenvalues is imaginary",
    Kind.CYCLE_FOLD: "a second multiplier is +1",
    Kind.DOUBLING: "a multiplier is -1",
    Kind.TORUS: "a pair of multipliers is on the unit circle",
    Kind.HOMOCLINIC: "the cycle is all but a homoclinic orbit",
    PointType.BT: "two eigenvalues are zero",
    PointType.ZH: "an eigenvalue is zero and a pair is imaginary",
    PointType.HH: "two pairs of eigenvalues are imaginary",
    PointType.GH: "the first Lyapunov coefficient changes sign",
    PointType.CP: "the coefficient of the fold changes sign",
}


class Location(NamedTuple):
    place: Array
    error: Array  # of its two parameters
    converged: bool  # if not, the place is a linear estimate
    nearly_met: bool  # each condition on its own is met within the tolerances of the start


def locate(prober: Prober, probe: Probe, conditions: Conditions, slack: Array) -> Location | None:
    """The nearest solution that meets the conditions, by Newton's method on their surface.

    Two solutions close by give the tangent plane of that surface, and the gradients in it.
    """
    random, nearly_met = np.random.default_rng(0), []
    for _ in range(_ITERATIONS):
        others = (prober.perturbed(probe, random) for _ in range(2))
        probes = [probe, *filter(None, others)]
        values = np.array([conditions(prober.equations, p) for p in probes])
        if len(probes) < 3 or not np.isfinite(values).all():
            return None
        moves = np.array([(p.place - probe.place) / slack for p in probes[1:]]).T
        plane, lengths, turn = np.linalg.svd(moves, full_matrices=False)
        weights = turn.T / lengths  # of the two moves, for each unit vector of the plane
        gradients = (values[1:] - values[0]).T @ weights
        slopes = np.linalg.norm(gradients, axis=1)
        if ((slopes == 0) & (values[0] != 0)).any():  # a condition that is constant, and not met
            return Location(probe.place + np.inf, slack[:2], False, False)
        if not (np.isfinite(slopes) & (slopes > 0)).all():
            return None
        nearly_met.append(bool((np.abs(values[0]) <= slopes).all()))
        step = np.linalg.lstsq(gradients / slopes[:, None], -values[0] / slopes, rcond=1e-8)[0]
        place, length = probe.place + plane @ step * slack, np.linalg.norm(step)
        if length < _NEGLIGIBLE or length > _FAR:
            break
        first, second = weights @ step
        if not (better := prober.interpolate(probes, [1 - first - second, first, second])):
            break
        probe = better
    # The conditions are as uncertain as the real parts that are nearest to zero.
    noise = probe.noise[np.abs(probe.growth).argmin()] / slopes.min()
    error = (length + noise) * slack[:2] + probe.uncertainty
    return Location(place, error, bool(length < 1), nearly_met[0])

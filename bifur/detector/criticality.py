"""Whether a Hopf point, a period doubling or a torus point is super- or subcritical.

At a Hopf point that is the sign of l1. Around a cycle, small rings of orbits in the centre manifold
are integrated once round, and grow or shrink at third order. The method is bifur's own.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bifur.detector.budget import SPENT, Allowance
from bifur.detector.conditions import first_lyapunov
from bifur.detector.crossings import Crossing
from bifur.detector.cycles import PRECISE
from bifur.detector.equations import Equations
from bifur.detector.integration import Transition, integrate
from bifur.detector.linear import shortest_cyclic_step
from bifur.detector.probe import Probe, Prober
from bifur.detector.samples import Judgement
from bifur.detector.shooting import ShootingOrbit
from bifur.result import Point, PointType, Verdict
from bifur.support.floats import AnyArray, Array

_WORDS = {-1: "supercritical", 1: "subcritical"}
_RADII = (8e-3, 4e-3, 2e-3)  # of the rings, in the cycle's units: cubes well above the noise
_PLAIN = 1e4  # times its error: an l1 that no method loses in rounding
_RING = 8  # orbits around a torus point, so that no harmonic below the seventh aliases the first
_AGREEMENT = 0.3  # between the estimates from the wide and the narrow rings
_ILL_CONDITIONED = 1e14  # for a multiplier this sensitive, rounding spoils the eigenvectors


def with_criticality(
    confirmed: Judgement, prober: Prober, point: Point, crossing: Crossing, allowance: Allowance
) -> Judgement:
    """Add the detector's own finding to a confirmed label, and refute one that says otherwise."""
    critical = point.type in (PointType.H, PointType.PD, PointType.NS)
    if not critical or confirmed.verdict is not Verdict.CONFIRMED:
        return confirmed
    sign, detail, is_plain = _sign(prober, point.type, crossing, allowance)
    if not sign:
        reason = f", as {SPENT}" if allowance.spent and point.type is not PointType.H else ""
        return confirmed._replace(note=f"{confirmed.note}; its criticality is not checked{reason}")
    opposed = point.nature == _WORDS[-sign] or point.coefficients.get("l1", 0.0) * sign < 0
    if is_plain if point.nature == "degenerate" else opposed:
        claimed = "degenerate" if point.nature == "degenerate" else _WORDS[-sign]
        note = f"it is {_WORDS[sign]}{detail}, and not {claimed}"
        return confirmed._replace(verdict=Verdict.REFUTED, note=note)
    return confirmed._replace(note=f"{confirmed.note}; {_WORDS[sign]}{detail}")


def _sign(
    prober: Prober, type: PointType, crossing: Crossing, allowance: Allowance
) -> tuple[int, str, bool]:
    """The sign, or zero if the detector cannot tell, and the number behind it if there is one.

    The flag says that this is so far from zero that no engine may call the point degenerate.
    """
    probe, left, right = crossing.probe, crossing.bracket.left, crossing.bracket.right
    on_kink = type is PointType.H and (probe.pieces % 2).any()
    if on_kink or crossing.meaning.multiplicity[1] > 1:
        return 0, "", False
    if type is PointType.H:
        # Both ends of the bracket must agree, or the sign depends on the last digits.
        l1 = [first_lyapunov(prober.equations, p) for p in (probe, left, right)]
        agreed = all(other.sign == l1[0].sign for other in l1)
        doubt = l1[0].noise + np.ptp([each.value for each in l1])
        is_plain = abs(l1[0].value) > _PLAIN * doubt
        return l1[0].sign * agreed, f" (l1 = {l1[0].value:.4g})", is_plain
    if not crossing.meaning.simple or left.unstable == right.unstable or allowance.spent:
        return 0, "", False
    multiplier = np.exp(probe.spectrum[crossing.bracket.index])
    return _cubic_sign(prober.equations, probe, multiplier, allowance), "", False


def _cubic_sign(
    equations: Equations, probe: Probe, multiplier: complex, allowance: Allowance
) -> int:
    assert probe.orbit
    chain = ShootingOrbit.along(equations, probe.orbit, probe.parameters)
    # Where the rings lie in variables that hardly move on the cycle, those need wider units.
    n = equations.dimension
    wide = equations.sizes[:n] * (chain.state_units / equations.sizes[:n]).max()
    wider = replace(chain, units=np.r_[wide, chain.units[n:]])
    sign = _ring_sign(equations, chain, multiplier, allowance)
    return sign or _ring_sign(equations, wider, multiplier, allowance)


def _ring_sign(
    equations: Equations, chain: ShootingOrbit, multiplier: complex, allowance: Allowance
) -> int:
    for _ in range(2):  # the cuts may differ from the probe's
        transition = integrate(equations, chain.segments, len(chain.units), PRECISE, allowance)
        if transition is None:
            return 0
        chain = chain.newton_step(transition)[0]
    assert transition
    try:
        rings = _Rings(equations, chain, transition, multiplier, allowance)
        if not rings.condition < _ILL_CONDITIONED:
            return 0
        gains = np.array([rings.gain(radius) for radius in _RADII])
    except RuntimeError:  # a strong resonance makes a matrix singular, or an integration fails
        return 0
    if not np.ptp(gains) > PRECISE / _RADII[-1]:  # no more than the integrator's errors
        return 0
    wide, narrow = np.diff(gains) / np.diff(np.square(_RADII))
    return int(np.sign(narrow)) if abs(wide - narrow) < _AGREEMENT * abs(narrow) else 0


class _Rings:
    """Rings in the centre manifold to second order, at the start of every segment.

    Once around the cycle turns a ring by the angle of the multiplier. At -1 it has two orbits.
    """

    def __init__(
        self,
        equations: Equations,
        chain: ShootingOrbit,
        transition: Transition,
        multiplier: complex,
        allowance: Allowance,
    ) -> None:
        self._allowance = allowance
        self._equations, self._chain, self._multiplier = equations, chain, multiplier
        transitions = transition.derivatives[..., : equations.dimension]
        doubling = abs(multiplier.imag) < 1e-12
        self._waves = np.exp(
            2j * np.pi * np.linspace(0, 1, 2 if doubling else _RING, endpoint=False)
        )
        right, left = _null_vectors(_cyclic_matrix(transitions, multiplier))
        self._right = right.reshape(chain.states.shape)
        self._left = left.reshape(chain.states.shape)
        self._left /= multiplier * self._left[-1] @ self._right[0]
        self.condition = float(np.abs(self._left).max())
        self._mean, self._double = np.zeros_like(chain.states), np.zeros_like(self._right)
        self._delay = 0.0
        radius = _RADII[-1]
        ends = (self._ends(radius) - self._ends(0.0)) / radius**2
        # The mean resonates with the trivial multiplier, and so changes the period.
        stretch = chain.border(transition)[..., -1:]
        self._mean, (self._delay,) = shortest_cyclic_step(transitions, stretch, ends.mean(axis=0))
        if not doubling:
            second = splu(_cyclic_matrix(transitions, multiplier**2).tocsc())
            self._double = second.solve(-self._harmonic(ends, 2).ravel()).reshape(self._mean.shape)

    def gain(self, radius: float) -> float:
        """The relative growth of a ring in one period, apart from a constant."""
        first = self._harmonic(self._ends(radius), 1) / radius
        first[:-1] -= self._right[1:]
        first[-1] -= self._multiplier * self._right[0]
        return float((self._left * first).sum().real)

    def _harmonic(self, ends: Array, order: int) -> AnyArray:
        share = 1 / 2 if len(self._waves) == 2 else 2 / _RING
        return np.tensordot(share * self._waves**-order, ends, axes=1)

    def _ends(self, radius: float) -> Array:
        """Where the segments of each orbit of a ring end, less the starts of the cycle's."""
        chain, waves = self._chain, self._waves[:, None, None]
        second = self._mean + (self._double * waves**2).real
        offsets = radius * (self._right * waves).real + radius**2 * second
        period = chain.period * (1 + radius**2 * self._delay)
        ring = [
            replace(chain, states=chain.states + o * chain.state_units, period=period)
            for o in offsets
        ]
        for k, one in enumerate(ring):
            flowed = integrate(self._equations, one.segments, 0, PRECISE / 10, self._allowance)
            if flowed is None:
                raise RuntimeError("an orbit of the ring cannot be integrated")
            offsets[k] += flowed.moves
        return np.array(offsets)


def _cyclic_matrix(transitions: Array, multiplier: complex) -> Any:
    """The sparse map from v to transitions[j] @ v[j] - v[j + 1]; v[count] is multiplier v[0]."""
    count, n, _ = transitions.shape
    blocks, rows, columns = np.indices(transitions.shape).reshape(3, -1)
    diagonal = np.arange(count * n)
    links = np.where(diagonal < (count - 1) * n, -1.0, -multiplier)
    places = (
        np.r_[blocks * n + rows, diagonal],
        np.r_[blocks * n + columns, np.roll(diagonal, -n)],
    )
    return sparse.coo_array((np.r_[transitions.ravel(), links], places))


def _null_vectors(matrix: Any) -> tuple[AnyArray, AnyArray]:
    """Right and left, by inverse iteration. The largest entry of each is one."""
    factors = splu(sparse.csc_array(matrix, dtype=complex))
    right = np.random.default_rng(0).standard_normal(matrix.shape[0]).astype(complex)
    for _ in range(2):
        left = factors.solve(right.conj(), trans="T")
        right = factors.solve(left.conj() / np.abs(left).max())
        right /= right[np.abs(right).argmax()]
    return right, left / left[np.abs(left).argmax()]

"""How far a long cycle lies from the curve of homoclinic orbits that it stands for.

At a fixed period T, cycles form a curve in the two parameters. It nears the homoclinic curve as
exp(-rate T), where the rate is the slowest at the saddle. So what remains of the way is the speed
of that curve in T, divided by the rate.
"""

import numpy as np

from bifur.detector.cycles import PRECISE
from bifur.detector.endings import LINGERS, Approach, passages
from bifur.detector.integration import integrate
from bifur.detector.linear import shortest_cyclic_step
from bifur.detector.probe import Probe
from bifur.detector.samples import Judgement, SampleCheck
from bifur.detector.shooting import ShootingOrbit
from bifur.result import Verdict
from bifur.support.floats import Array


def judge_homoclinic(
    checked: SampleCheck, probe: Probe, place: Array, lenience: float
) -> Judgement:
    """Of the parameters in `place`, by the cycle that the detector has solved for there."""
    assert probe.orbit
    saddles = [passage for passage in passages(checked.context, probe) if passage.is_saddle]
    if not saddles:
        return Judgement(Verdict.UNRESOLVED, "the detector finds no saddle near the cycle")
    if (relation := _relation(checked, probe)) is None:
        return Judgement(Verdict.UNRESOLVED, "the detector's own solution for it fails")
    saddle = min(saddles, key=lambda passage: passage.distance)
    normal, remainder = relation[:2], -relation[2] / (min(saddle.rates) * probe.orbit.period)
    gap = abs(normal @ (probe.parameters - place[:2]) + remainder)
    slack = lenience * np.abs(normal) @ checked.tolerances(place)[:2]
    distance = float(gap / np.linalg.norm(normal))
    if gap > Approach.law * slack:
        note = f"the cycle is no homoclinic orbit: those lie about {distance:.1g} away"
        return Judgement(Verdict.REFUTED, note, distance)
    # The curve of a fixed period also stands still at a fold of cycles, however far from a loop.
    if not (gap <= slack and saddle.distance < LINGERS**2):
        return Judgement(Verdict.UNRESOLVED, "the cycle is not near enough to its limit", distance)
    note = (
        f"the parameters converge as the cycle nears a saddle, to {saddle.distance:.1g} of its size"
    )
    return Judgement(Verdict.CONFIRMED, note, distance)


def _relation(checked: SampleCheck, probe: Probe) -> Array | None:
    """The weights w with w @ (dp, dq, d log T) = 0 among the cycles near this one."""
    assert probe.orbit
    equations, n = checked.prober.equations, checked.prober.equations.dimension
    chain = ShootingOrbit.along(equations, probe.orbit, probe.parameters)
    allowance = checked.context.budget.labels
    flowed = integrate(equations, chain.segments, len(chain.units), PRECISE, allowance)
    if flowed is None:
        return None
    # Move each of the three in turn and close the cycle again. The net moves span a plane.
    transitions, border = flowed.derivatives[..., :n], chain.border(flowed)
    returns = [shortest_cyclic_step(transitions, border, border[..., k])[1] for k in range(3)]
    normal = np.linalg.svd(np.eye(3) + returns)[2][-1]
    return np.array(normal / np.append(chain.units[n:], 1.0))

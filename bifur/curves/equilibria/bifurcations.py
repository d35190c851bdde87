"""The test functions on a branch of equilibria, and what their zeros mean.

LP: the parameter's entry of the tangent t is zero.
BP: the determinant of f_z, bordered by t, is zero.
H:  the growth rate of a complex pair is zero; see `crossings`.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bifur.continuation.corrector import Corrector
from bifur.continuation.curve import CurvePoint, Event, TestFunction, Tests, Zero, Zeros
from bifur.continuation.segment import EventLocation, signs_differ
from bifur.continuation.step_control import StepControl
from bifur.curves.crossings import clusters, frequency_at, growth_tests, require_no_exchange
from bifur.curves.equilibria.resolution import bend
from bifur.curves.equilibria.sample import BranchSample, BranchTuning
from bifur.result import PointType
from bifur.solvers.newton import StepFailedError
from bifur.support.floats import ROUNDING
from bifur.systems.spectrum import eigenvectors


def test_functions(first: BranchSample, last: BranchSample) -> Tests[BranchSample]:
    _require_resolved(first, last)
    require_no_exchange(first, last)
    turns = signs_differ(first.tangent[-1], last.tangent[-1])
    branches = first.determinant.sign != last.determinant.sign
    changes_stability = first.spectrum.unstable != last.spectrum.unstable
    if not (turns or branches or changes_stability):
        return _exchange_tests(first, last)
    tests: list[TestFunction[BranchSample]] = []
    # On a vertical branch f_x is singular throughout, but f_z only at its branch points.
    if not (first.is_singular and last.is_singular and first.loses_rank and last.loses_rank):
        reference = first.determinant
        tests.append(TestFunction("determinant", lambda s: s.determinant.relative_to(reference)))
    # At a very flat fold the slope is tiny, but the change of stability shows that it is real.
    is_flat_fold = turns and changes_stability and tests and not branches
    if max(abs(first.slope), abs(last.slope)) > BranchTuning.vertical or is_flat_fold:
        tests.append(TestFunction("slope", lambda sample: sample.slope))
    return tests + growth_tests(first, last)


def classify(zeros: Zeros[BranchSample]) -> Sequence[Event[BranchSample]]:
    growths = [zero for zero in zeros if zero.test.name == "growth"]
    reals = [zero for zero in growths if not frequency_at(zero)]
    branchings = [zero for zero in zeros if zero.test.name == "determinant"]
    # An even number of real eigenvalues crosses without a change in the determinant's sign.
    for group in clusters(reals, BranchTuning.at_branch_point):
        if len(group) > 1 and not _near(group[0], branchings) and group[0].sample.loses_rank:
            branchings.append(group[0])
    events = []
    for zero in branchings:
        _require_equilibrium(zero.sample)
        multiplicity = max(1, len({real.test.rank for real in _near(zero, reals)}))
        events.append(Event(zero.position, CurvePoint(zero.sample, PointType.BP, multiplicity)))
    for zero in zeros:
        if zero.test.name == "slope" and not _near(zero, branchings):
            events.append(Event(zero.position, CurvePoint(zero.sample, PointType.LP)))
    for group in clusters(filter(frequency_at, growths), EventLocation.coincident):
        point = CurvePoint(group[0].sample, PointType.H, (len(group) + 1) // 2, _omegas(group))
        events.append(Event(group[0].position, point))
    return events


def _near(zero: Zero[BranchSample], others: Zeros[BranchSample]) -> Zeros[BranchSample]:
    width = BranchTuning.at_branch_point
    return [other for other in others if abs(other.position - zero.position) < width]


def _omegas(zeros: Zeros[BranchSample]) -> dict[str, float]:
    """The different frequencies of the pairs that cross at once, the highest first."""
    omegas = sorted(map(frequency_at, zeros), reverse=True)
    lower = (low for high, low in pairwise(omegas) if low < high * (1 - 1e-6))
    return {"omega": omegas[0]} | {f"omega{k}": omega for k, omega in enumerate(lower, 2)}


def _exchange_tests(first: BranchSample, last: BranchSample) -> list[TestFunction[BranchSample]]:
    """For one pair that turns stable just as another turns unstable, in a step too short to cut.

    The sorted growth rates show nothing then, so one pair is followed by its eigenvectors.
    """
    spectrum, field, k = first.spectrum, first.system.field, first.spectrum.unstable
    if not 0 < k < len(spectrum.values) or spectrum.neutral[k - 1] or spectrum.neutral[k]:
        return []
    gap = (spectrum.growths[k - 1] - spectrum.growths[k]) / first.system.scales.rates.max()
    is_long = first.norm(last.u - first.u) > 2 * StepControl.simultaneous
    if is_long or gap > BranchTuning.nearly_singular:
        return []
    leaving, entering = spectrum.values[k - 1 : k + 1]
    left, right = eigenvectors(field.linearise(first.u)[1][:, :-1], leaving)

    def growth(sample: BranchSample) -> float:
        return float((left @ field.linearise(sample.u)[1][:, :-1] @ right).real)

    ranks = range(k - 1 - bool(leaving.imag), k + 1 + bool(entering.imag))
    return [TestFunction("growth", growth, rank) for rank in ranks]


def _require_resolved(first: BranchSample, last: BranchSample) -> None:
    field, scales = first.system.field, first.system.scales
    compiled = *field.address, field.rows, field.columns, field.biases
    is_bent = (
        bend(*compiled, scales.lengths, scales.rates, first.u, last.u) > BranchTuning.most_bend
    )
    if is_bent and first.norm(last.u - first.u) > StepControl.shortest_approach:
        raise StepFailedError("the step is too long for the changes of the Jacobian")


def _require_equilibrium(sample: BranchSample) -> None:
    """Where two branches only come close, a step across the gap also changes the determinant."""
    values, jacobian = sample.system.field.linearise(sample.u)
    rounding = ROUNDING / 10 * np.abs(jacobian) @ np.abs(sample.u)
    if not (np.abs(values) < Corrector.tight * sample.system.scales.speeds + rounding).all():
        raise StepFailedError("the step has jumped to another branch")

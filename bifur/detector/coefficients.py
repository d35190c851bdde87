"""Hold a label's coefficients, and the nature of a branch point, against the detector's own."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from bifur.detector import normal_forms
from bifur.detector.branching import Slope, crossing_tangents
from bifur.detector.conditions import critical_pairs
from bifur.detector.equations import Equations
from bifur.detector.equilibria import point_of
from bifur.detector.normal_forms import Estimate, fold_coefficient, lyapunov
from bifur.detector.probe import Probe
from bifur.detector.samples import Judgement, SampleCheck
from bifur.result import Point, PointType, Verdict

Table = Mapping[str, Estimate]
_UNSIGNED = {(PointType.LP, "a")}  # its sign is that of an eigenvector


def with_coefficients(
    confirmed: Judgement, checked: SampleCheck, point: Point, probes: Sequence[Probe]
) -> Judgement:
    """Refute a label whose numbers are not those at the `probes`, which all lie at it.

    The differences among the probes show how well the place determines a coefficient.
    """
    equations = checked.prober.equations
    if confirmed.verdict is not Verdict.CONFIRMED or not _is_smooth(probes):
        return confirmed
    if point.type is PointType.BP:
        return _with_nature(confirmed, checked, point, probes[0])
    if point.type not in _COEFFICIENTS or not point.coefficients:
        return confirmed
    if point.multiplicity > 1:
        tables = [_nearest_frequencies(point, probe) for probe in probes]
    else:
        tables = [_COEFFICIENTS[point.type](equations, probe) for probe in probes]
    for name in (name for name in point.coefficients if name in tables[0]):
        claimed, (values, noise) = point.coefficients[name], np.transpose([t[name] for t in tables])
        if (point.type, name) in _UNSIGNED:
            claimed, values = abs(claimed), np.abs(values)
        slack = checked.context.accuracy.coefficient * abs(values[0]) + noise.max()
        if abs(claimed - values[0]) > slack + 2 * np.ptp(values):
            note = f"its {name} is {values[0]:.7g}, not {claimed:.7g}"
            return confirmed._replace(verdict=Verdict.REFUTED, note=note)
    return confirmed


def _is_smooth(probes: Sequence[Probe]) -> bool:
    pieces = np.array([probe.pieces for probe in probes])
    return not (pieces % 2).any() and bool((pieces == pieces[0]).all())


def _with_nature(
    confirmed: Judgement, checked: SampleCheck, point: Point, probe: Probe
) -> Judgement:
    """At a pitchfork, the parameter is stationary along one of the two branches."""
    if point.nature not in ("transcritical", "pitchfork") or point.multiplicity > 1:
        return confirmed
    place = np.roll(checked.label_place(point), -1)
    sizes = np.append(checked.prober.sizes(probe), checked.context.widths[0])
    tangents = crossing_tangents(checked.prober.equations, place, sizes)
    slope = np.nan if tangents is None else np.abs(tangents[:, -1]).min() / sizes[-1]
    if not (slope < Slope.zero or slope > Slope.clear):
        return confirmed._replace(note=f"{confirmed.note}; its nature is not checked")
    nature = "pitchfork" if slope < Slope.zero else "transcritical"
    if nature != point.nature:
        note = f"its nature is {nature}, not {point.nature}"
        return confirmed._replace(verdict=Verdict.REFUTED, note=note)
    return confirmed._replace(note=f"{confirmed.note}; {nature}")


def _frequency(probe: Probe, pair: complex) -> Estimate:
    return Estimate(pair.imag, probe.noise[np.abs(probe.spectrum - pair).argmin()])


def _nearest_frequencies(point: Point, probe: Probe) -> Table:
    """Where several pairs cross at once, each frequency must be that of one of them."""
    return {
        name: _frequency(probe, probe.spectrum[np.abs(probe.spectrum - 1j * value).argmin()])
        for name, value in point.coefficients.items()
        if name.startswith(("omega", "angle"))
    }


def _fold(equations: Equations, probe: Probe) -> Table:
    (value, noise), left, right = fold_coefficient(equations, point_of(probe))
    overlap = np.dot(left, right)
    return {"a": Estimate(value / overlap, noise / abs(overlap))}


def _hopf(equations: Equations, probe: Probe, count: int = 1) -> Table:
    pair = critical_pairs(probe)[0]
    coefficient = lyapunov(equations, point_of(probe), pair, count)[-1]
    return {"omega": _frequency(probe, pair), f"l{count}": coefficient}


def _zero_hopf(equations: Equations, probe: Probe) -> Table:
    pair = critical_pairs(probe)[0]
    table = normal_forms.zero_hopf(equations, point_of(probe), pair)
    return {"omega": _frequency(probe, pair), **table}


def _double_hopf(equations: Equations, probe: Probe) -> Table:
    faster, slower = sorted(critical_pairs(probe)[:2], key=lambda pair: -pair.imag)
    table = normal_forms.double_hopf(equations, point_of(probe), faster, slower)
    return {"omega1": _frequency(probe, faster), "omega2": _frequency(probe, slower), **table}


_COEFFICIENTS: dict[PointType, Callable[[Equations, Probe], Table]] = {
    PointType.LP: _fold,
    PointType.H: _hopf,
    PointType.NS: lambda _, probe: {"angle": _frequency(probe, critical_pairs(probe)[0])},
    PointType.BT: lambda f, probe: normal_forms.bogdanov_takens(f, point_of(probe)),
    PointType.CP: lambda f, probe: {"c": normal_forms.cusp(f, point_of(probe))},
    PointType.GH: lambda f, probe: _hopf(f, probe, 2),
    PointType.ZH: _zero_hopf,
    PointType.HH: _double_hopf,
}

"""Plant faults in a result, and read what the detector makes of them."""

from dataclasses import replace

import numpy as np

import bifur
from bifur import Orbit, Point
from bifur.result.labels import PointType


def first(result, type):
    return result.points_of(type)[0]


def without(result, type):
    return replace(result, points=tuple(p for p in result.points if p.type != type))


def with_label(result, point, instead_of=None):
    """The new label comes last."""
    return replace(result, points=(*(p for p in result.points if p is not instead_of), point))


def relabelled(result, original, **changes):
    point = first(result, original)
    return with_label(result, replace(point, **changes), instead_of=point)


def label_at(branch, index, type):
    """A label that agrees in everything with a sample."""
    tables = {name: getattr(branch, name) for name in ("parameters", "state", "min", "max")}
    return Point(
        type=PointType(type),
        branch=branch.id,
        index=index,
        period=float(branch.period[index]) if branch.orbits else None,
        **{name: {k: float(v[index]) for k, v in table.items()} for name, table in tables.items()},
    )


def far_from_labels(result, branch):
    taken = [0, len(branch) - 1, *(p.index for p in result.points if p.branch == branch.id)]
    return max(range(len(branch)), key=lambda k: min(abs(k - other) for other in taken))


def invented(result, branch, type):
    return with_label(result, label_at(branch, far_from_labels(result, branch), type))


def moved_along(result, type, samples):
    point = first(result, type)
    branch = result.branches[point.branch]
    index = point.index + samples if point.index + samples < len(branch) else point.index - samples
    return with_label(result, label_at(branch, index, type), instead_of=point)


def with_model(result, **values):
    """Only the first branch, as a diagram of slightly different equations."""
    points = tuple(point for point in result.points if point.branch == 0)
    scenario = result.scenario.with_parameters(values)
    branches = result.branches[:1]
    return replace(result, scenario=scenario, branches=branches, points=points, interrupted=True)


def without_branch(result, branch):
    """With its labels gone too, and the later branches numbered anew."""
    kept = [b for b in result.branches if b is not branch]
    ids = {b.id: k for k, b in enumerate(kept)}
    points = tuple(replace(p, branch=ids[p.branch]) for p in result.points if p.branch in ids)
    return replace(result, branches=tuple(replace(b, id=ids[b.id]) for b in kept), points=points)


def with_branch(result, branch, **changes):
    changed = replace(branch, **changes)
    return replace(result, branches=tuple(changed if b is branch else b for b in result.branches))


def altered(column, index, change):
    column = np.array(column)
    column[index] = change(column[index])
    return column


def with_flag_flipped(result, branch, index):
    return with_branch(result, branch, stable=altered(branch.stable, index, np.logical_not))


def with_sample_moved(result, branch, index, name, by):
    table = "parameters" if name in branch.parameters else "state"
    column = altered(branch[name], index, lambda value: value + by)
    return with_branch(result, branch, **{table: {**getattr(branch, table), name: column}})


def with_period_scaled(result, branch, index, factor):
    period = altered(branch.period, index, lambda value: value * factor)
    orbits = [Orbit(t, o.mesh, o.values) for t, o in zip(period, branch.orbits, strict=True)]
    return with_branch(result, branch, period=period, orbits=tuple(orbits))


def complaints(checked):
    """Everything but confirmations: ("refuted", "LP"), ("missed", "H"), ("stability", None)."""
    verdicts = {(p.check, p.type) for p in checked.points if p.check != "confirmed"}
    return verdicts | {(finding.problem, finding.type) for finding in checked.findings}


def caught(result):
    checked = bifur.check(result)
    assert not checked.ok
    return complaints(checked)

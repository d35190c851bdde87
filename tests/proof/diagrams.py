"""Traced diagrams, and ways to damage them."""

import functools
from dataclasses import replace
from unittest import mock

import bifur
from bifur.driver.attractor_search import AttractorSearch


def traced(equations, span, **keywords):
    model = bifur.Model(equations, {"p": span[0]}, **keywords)
    return _equilibria(bifur.Scenario(model, bifur.Axis("p", span)))


@functools.cache
def bundled(name):
    return _equilibria(bifur.load_scenario(name))


def _equilibria(scenario):
    """Without cycles and simulations, which take most of a run's time."""
    with mock.patch.object(AttractorSearch, "seeds", return_value=()):
        return bifur.run(replace(scenario, follow_cycles=False), check=False)


def without_branches(result, is_taken):
    ids = {b.id: k for k, b in enumerate(b for b in result.branches if not is_taken(b))}
    branches = tuple(replace(b, id=ids[b.id]) for b in result.branches if b.id in ids)
    points = tuple(replace(p, branch=ids[p.branch]) for p in result.points if p.branch in ids)
    return replace(result, branches=branches, points=points)


def with_point(result, index, **changes):
    points = list(result.points)
    points[index] = replace(points[index], **changes)
    return replace(result, points=tuple(points))


def counts(proof):
    return [(count.equilibria, count.stable) for count in proof.counts]

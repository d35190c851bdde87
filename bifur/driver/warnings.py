"""The warnings of a run: what it could not trace, and where its branches are in doubt."""

from collections.abc import Iterable

import numpy as np

from bifur.result import Branch, Kind, Seed
from bifur.scenario import Axis
from bifur.support.limits import TRUSTED_MULTIPLIERS


def of_branches(branches: Iterable[Branch], axis: Axis) -> list[str]:
    return [text for b in branches for text in _early_ends(b) + _uncertain_stretch(b, axis)]


def of_untraced(seeds: Iterable[tuple[Seed, str]]) -> list[str]:
    """One for all the seeds that fail for the same reason."""
    untraced: dict[str, list[Seed]] = {}
    for seed, reason in seeds:
        untraced.setdefault(reason, []).append(seed)
    return [
        f"Could not trace {described(first)}{_besides(others)}: {reason}"
        for reason, (first, *others) in untraced.items()
    ]


def _besides(seeds: list[Seed]) -> str:
    """Each special point is named, since the detector asks for its branch or for a reason."""
    places = list(dict.fromkeys(_place(seed) for seed in seeds if seed.origin))
    rest = sum(not seed.origin for seed in seeds)
    return f", nor from {', '.join(places)}" * bool(places) + f", nor from {rest} more" * bool(rest)


def described(seed: Seed) -> str:
    return f"the {seed.kind.replace('_', ' ')} branch from {_place(seed)}"


def _place(seed: Seed) -> str:
    place = ", ".join(f"{name} = {value:.7g}" for name, value in seed.parameters.items())
    origin = f"the {seed.origin.type} at " if seed.origin else ""
    return origin + place


def _early_ends(branch: Branch) -> list[str]:
    return [
        f"Branch {branch.id} ({branch.kind}) stops early at "
        + ", ".join(f"{name} = {values[index]:.7g}" for name, values in branch.parameters.items())
        + f": {end.description}. {end.remedy}"
        for index, end in zip((0, -1), branch.ends, strict=True)
        if end.is_early
    ]


def _uncertain_stretch(branch: Branch, axis: Axis) -> list[str]:
    """Warn of uncertain multipliers, unless the parameter hardly moves, as near a homoclinic."""
    if branch.kind is not Kind.CYCLE or branch.multiplier_error is None:
        return []
    assert branch.multipliers is not None
    moduli = np.abs(branch.multipliers[:, 1:])
    near_circle = ((moduli > 1e-2) & (moduli < 1e2)).any(axis=1)
    uncertain = (branch.multiplier_error > TRUSTED_MULTIPLIERS) & near_circle
    values = branch[axis.parameter]
    stretch = np.abs(np.diff(values))[uncertain[1:] & uncertain[:-1]].sum()
    if stretch < 1e-4 * (axis.range[1] - axis.range[0]):
        return []
    return [
        f"Branch {branch.id} (cycle) has uncertain multipliers for {axis.parameter} between "
        f"{values[uncertain].min():.7g} and {values[uncertain].max():.7g}, so changes of stability "
        "there may lack a label. Smooth any jump, or eliminate a very fast variable."
    ]

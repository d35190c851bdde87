"""Find the steps of a branch that are too long to trust: their Jacobian is far from linear.

Two equilibria can look alike although a pair of folds, or of Hopf points, lies between them. So the
Jacobian is evaluated along their chord: evenly, and ever closer to where a coordinate passes zero.
"""

import numpy as np

from bifur.detector.equations import Equations
from bifur.support.floats import Array


class Chords:
    even = (np.arange(10) + 0.5137) / 10
    near_zero = np.outer([-1, 1], 0.2 ** np.arange(2, 12)).ravel()
    bend = 0.4  # of a row of the Jacobian: a greater departure from the line calls for a probe
    floor = 1e-5  # of a row's greatest size on the branch
    most_variables = 20  # the cost goes as their square


def bent_steps(equations: Equations, firsts: Array, lasts: Array) -> dict[int, float]:
    """For each step that is too long, by its row, the fraction of it at which to look."""
    n, count = equations.dimension, len(firsts)
    if n > Chords.most_variables or not count:
        return {}
    zeros = firsts / (firsts - lasts)
    near, coordinates = np.nonzero(np.abs(zeros - 0.5) < 0.75)
    steps = np.append(
        np.repeat(range(count), len(Chords.even)), np.repeat(near, len(Chords.near_zero))
    )
    fractions = np.append(
        np.tile(Chords.even, count), np.add.outer(zeros[near, coordinates], Chords.near_zero)
    )
    inside = (fractions > 0) & (fractions < 1)
    steps, weights = steps[inside], fractions[inside, None]
    inner = firsts[steps] + weights * (lasts - firsts)[steps]
    jacobians = equations.linearise(np.vstack([firsts, lasts, inner]))[1][..., :n]
    before, after, between = np.split(jacobians * equations.sizes[:n], [count, 2 * count])
    floors = Chords.floor * np.nan_to_num(np.abs(before).sum(axis=2), posinf=0).max(axis=0)
    before, after = before[steps] * (1 - weights[..., None]), after[steps] * weights[..., None]
    sizes = (np.abs(before) + np.abs(after)).sum(axis=2) + floors
    bends = np.nan_to_num(np.abs(between - before - after).sum(axis=2) / sizes).max(axis=1)
    worst_last = [k for k in bends.argsort() if bends[k] > Chords.bend]
    return {int(steps[k]): float(weights[k, 0]) for k in worst_last}

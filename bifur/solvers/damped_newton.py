"""Damped Newton's method for f(x) = 0 from a rough guess: x <- x + λ d, with f_x d = -f(x).

The damping λ is reduced until Deuflhard's natural monotonicity test |f_x⁻¹ f(x + λ d)| < |d| holds
([PETSc] SNESLINESEARCHNLEQERR). Far from a root there are no natural units, so each variable and
each residual is compared with its own terms. Much of the code tells a root from rounding error.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bifur.model.angles import Angles, find_angles
from bifur.model.floats import underflows
from bifur.solvers.flow import invariant_zeros
from bifur.support.floats import EPSILON, ROUNDING, TINY, Array, BoolArray, IndexArray
from bifur.systems.field import Field

DENSE_UP_TO = 60  # variables; beyond, a sparse LU is faster than an SVD


class DampedNewton:
    iterations = 120  # a triple root gains a digit in six steps
    dampings = 0.5 ** np.arange(1, 40, 1.5)  # down to 1e-12, for the flat tails of saturating terms
    constant_slope = 1e-9  # a slope that changes by less is constant; also a distance in same_root
    bisections = 50  # of a step: down to its rounding error
    negligible = 1e-6  # of a variable's largest value so far: a multiple root at 0 stalls below it
    singular = 1e-14  # singular values below this share of the largest count as zero


@dataclass(frozen=True)
class _Linear:
    """The field at a state, and the nonzero entries of its Jacobian."""

    state: Array
    value: Array
    entries: Array
    rows: IndexArray
    columns: IndexArray

    def times(self, vector: Array) -> Array:
        return self._row_sums(self.entries * vector[self.columns])

    def terms(self, sizes: Array) -> Array:
        """How large the terms of each equation are, if the variables have these sizes."""
        return self._row_sums(np.abs(self.entries * sizes[self.columns]))

    def _row_sums(self, products: Array) -> Array:
        return np.bincount(self.rows, products, len(self.state)).astype(float)


class FixedField:
    """A field with its free parameters set."""

    def __init__(self, field: Field, parameters: Array) -> None:
        self.field, self.parameters = field, np.asarray(parameters, dtype=float)
        self._of_state = np.flatnonzero(field.columns < field.size)
        self._pattern = field.rows[self._of_state], field.columns[self._of_state]

    @functools.cached_property
    def angles(self) -> Angles:
        values = zip(self.field.free, self.parameters.tolist(), strict=True)
        return find_angles(self.field.model, dict(values))

    def at(self, state: Array) -> _Linear:
        outputs = self.field.outputs(np.concatenate([state, self.parameters]))
        entries = outputs[self.field.size + self._of_state]
        entries[~np.isfinite(entries)] = 0.0  # as that of sqrt(x) at 0, which may yet be a root
        return _Linear(state, outputs[: self.field.size], entries, *self._pattern)

    def at_all(self, states: Array) -> tuple[Array, Array]:
        """The values and dense Jacobians at many states."""
        parameters = np.broadcast_to(self.parameters, (len(states), len(self.parameters)))
        values, jacobians = self.field.linearise_all(np.hstack([states, parameters]))
        return values, jacobians[:, :, : self.field.size]

    def sides(self, state: Array) -> Array:
        return np.sign(self.field.switches(np.concatenate([state, self.parameters])))

    def terms(self, state: Array) -> Array:
        """How large the terms are that cancel in each equation."""
        # Their estimate |f_x| |x| vanishes at a multiple root, so take it beside the state too.
        stretch = np.linspace(1.2, 1.3, len(state))
        here, *nearby = (self.at(state * k).terms(state) for k in (1.0, stretch, 1 / stretch))
        return np.maximum(here, np.minimum(*nearby)) + self._parameter_terms(state)

    def _parameter_terms(self, state: Array) -> Array:
        field, point = self.field, np.concatenate([state, self.parameters])
        products = np.abs(field.outputs(point)[field.size :] * point[field.columns])
        products[(field.columns < field.size) | ~np.isfinite(products)] = 0.0
        return np.bincount(field.rows, products, field.size).astype(float)

    def vanishes(self, state: Array) -> bool:
        """Whether the field is zero but for rounding."""
        here = self.at(state)
        excess = np.abs(here.value) / ROUNDING

        def is_within(terms: Array) -> bool:
            return bool((excess <= np.where(np.isfinite(terms), terms, 0.0)).all())

        return is_within(here.terms(state)) or is_within(self.terms(state))

    def same_root(self, one: Array, other: Array) -> bool:
        """Whether two roots differ only by rounding, or lie on one line of roots."""
        # Not the midpoint, where symmetry often puts a third root.
        if self.vanishes(one + 0.381966 * (other - one)):
            return True
        near = np.abs(other - one).max() < DampedNewton.constant_slope
        return bool(near) and _is_affine_between(self, self.at(one), self.at(other))


def converge(field: Field, state: Array, parameters: Array) -> Array | None:
    """The equilibrium that Newton's method reaches from `state`, or None. Bounds are ignored.

    `parameters` holds the values of `field.free`. A variable that is zero and that the equations
    keep at zero stays exactly zero.
    """
    with np.errstate(all="ignore"):
        return damped_newton(FixedField(field, parameters), np.array(state, dtype=float))


def damped_newton(
    system: FixedField, guess: Array, iterations: int = DampedNewton.iterations
) -> Array | None:
    here, peak = system.at(guess), np.abs(guess)
    if not np.isfinite(here.value).all():
        return None
    for _ in range(iterations):
        if (np.abs(here.value) <= EPSILON / 2 * here.terms(here.state)).all():
            break
        solve = _solver(system.field, here)
        step = -solve(here.value)
        ahead = system.at(_moved(here.state, step))
        if (np.abs(step) <= ROUNDING * np.abs(here.state)).all():
            here = ahead
            break
        progresses = _monotonicity_test(solve, step, peak)
        if not progresses(ahead):
            if _stalls_in_rounding(system, here, ahead):
                return _with_exact_zeros(system, here.state, peak)
            if system.vanishes(here.state):
                break
            trials = (system.at(here.state + damping * step) for damping in DampedNewton.dampings)
            if (damped := next(filter(progresses, trials), None)) is None:
                break
            ahead = damped
        here, peak = ahead, np.maximum(peak, np.abs(ahead.state))
    root = _with_exact_zeros(system, here.state, peak)
    return root if system.vanishes(root) and not _is_spurious(system, root) else None


def _is_spurious(system: FixedField, state: Array) -> bool:
    """Whether the residual is small only beside a huge slope, as of (1 - x)*exp(y) - 1 at x = 1.

    Newton's step then leads far away, to a state that is no root and has no larger residual.
    Or else the rates underflow, and so do all their slopes in some equation or variable.
    """
    here, field = system.at(state), system.field
    if any(len(set(k[here.entries != 0].tolist())) < len(state) for k in (here.rows, here.columns)):
        values = [*state.tolist(), *system.parameters.tolist()]
        if underflows(
            field.model, dict(zip([*field.model.variables, *field.free], values, strict=True))
        ):
            return True
    if not here.value.any():
        return False
    step = -_solver(system.field, here)(here.value)
    if not (np.abs(step) > 0.1 * np.abs(state))[state != 0].any():
        return False
    as_small = np.abs(system.at(state + step).value) <= 10 * np.abs(here.value)
    return bool(as_small.all()) and not system.vanishes(state + step)


def _moved(state: Array, step: Array) -> Array:
    """The sum, with an exact zero where it cancels."""
    total = state + step
    return np.where(np.abs(total) <= ROUNDING * np.abs(state), 0.0, total)


def _monotonicity_test(
    solve: Callable[[Array], Array], step: Array, peak: Array
) -> Callable[[_Linear], bool]:
    """A trial makes progress if the old Jacobian asks for a shorter step from there."""
    measured = (peak > 0) if step[peak > 0].any() else (step != 0)
    scale = np.maximum(peak, np.abs(step))[measured]
    length = np.linalg.norm(step[measured] / scale)

    def progresses(trial: _Linear) -> bool:
        finite = np.isfinite(trial.value).all()
        return bool(finite and np.linalg.norm(solve(trial.value)[measured] / scale) < length)

    return progresses


def _stalls_in_rounding(system: FixedField, here: _Linear, ahead: _Linear) -> bool:
    """Whether a step fails only by rounding: it solves the linearisation, and f is affine."""
    step = ahead.state - here.state
    tolerance = DampedNewton.constant_slope * here.terms(step)
    solves = (np.abs(here.value + here.times(step)) <= tolerance).all()
    return bool(solves) and _is_affine_between(system, here, ahead)


def _is_affine_between(system: FixedField, here: _Linear, ahead: _Linear) -> bool:
    """Whether f has one slope between two states, so that any other change in it is rounding.

    That shows the rounding of constants, as in sin(x + pi) at 0, which the Jacobian cannot.
    """
    step = ahead.state - here.state
    slope, tolerance = here.times(step), DampedNewton.constant_slope * here.terms(step)

    def has_same_slope(there: _Linear) -> bool:
        return bool(
            np.isfinite(there.value).all()
            and (np.abs(there.times(step) - slope) <= tolerance).all()
            and np.array_equal(system.sides(here.state), system.sides(there.state))
        )

    if not has_same_slope(ahead):
        return False
    # A steep sigmoid has one slope at both ends too. So bisect towards where f leaves its tangent.
    whole = np.abs(ahead.value - here.value - slope)
    worst, before, after = np.argmax(whole / (tolerance + TINY)), 0.0, 1.0
    for _ in range(DampedNewton.bisections):
        share = (before + after) / 2
        if not has_same_slope(there := system.at(here.state + share * step)):
            return False
        passed = np.abs(there.value - here.value - share * slope)[worst] > whole[worst] / 2
        before, after = (before, share) if passed else (share, after)
    return True


def _with_exact_zeros(system: FixedField, state: Array, peak: Array) -> Array:
    """The state with zeros for the variables that were on their way there."""
    zeroed = np.where(np.abs(state) <= DampedNewton.negligible * peak, 0.0, state)
    is_root = not np.array_equal(zeroed, state) and system.vanishes(zeroed)
    # A root that is merely small stays: f does not vanish between it and the root at zero.
    if is_root and (not system.vanishes(state) or system.same_root(zeroed, state)):
        return zeroed
    return state + 0.0  # never -0.0


def _solver(field: Field, here: _Linear) -> Callable[[Array], Array]:
    """Solve with the equilibrated Jacobian; by least squares where it is singular."""
    at_zero = (here.state == 0) & (here.value == 0)
    size, held = len(here.state), invariant_zeros(field, at_zero)
    moving = ~(held[here.rows] | held[here.columns])
    rows, columns, entries = here.rows[moving], here.columns[moving], here.entries[moving]
    column_scale = np.where(here.state == 0, 1.0, np.abs(here.state))
    row_scale = _reciprocal_sums(rows, entries * column_scale[columns], size)
    column_scale = _reciprocal_sums(columns, entries * row_scale[rows], size)
    row_scale = _reciprocal_sums(rows, entries * column_scale[columns], size)
    entries = np.nan_to_num(entries * row_scale[rows] * column_scale[columns])
    invert = _dense_inverse if size <= DENSE_UP_TO else _sparse_inverse
    inverse = invert(entries, rows, columns, held)
    return lambda value: np.where(held, 0.0, column_scale * inverse(row_scale * value))


def _reciprocal_sums(index: IndexArray, entries: Array, size: int) -> Array:
    sums = np.bincount(index, np.abs(entries), size)
    return 1 / np.where(sums > 0, sums, 1.0)


def _dense_inverse(
    entries: Array, rows: IndexArray, columns: IndexArray, held: BoolArray
) -> Callable[[Array], Array]:
    matrix = np.diag(1.0 * held)
    matrix[rows, columns] = entries
    try:
        # Elimination keeps small components accurate, which the SVD does not.
        inverse = np.linalg.inv(matrix)
        if np.abs(inverse).max() < 1 / DampedNewton.singular:
            return inverse.dot
    except np.linalg.LinAlgError:
        pass
    return np.linalg.pinv(matrix, rcond=DampedNewton.singular).dot


def _sparse_inverse(
    entries: Array, rows: IndexArray, columns: IndexArray, held: BoolArray
) -> Callable[[Array], Array]:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    diagonal = np.arange(len(held))
    places = np.r_[rows, diagonal], np.r_[columns, diagonal]
    try:
        matrix = sparse.csc_array((np.r_[entries, held], places))
        solve: Callable[[Array], Array] = splu(matrix).solve
    except RuntimeError:  # exactly singular
        return np.zeros_like
    return solve

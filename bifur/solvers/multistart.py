"""Search for all solutions of f(x) = 0 by multistart: Newton's method from many random states.

The first round spreads its starts over magnitudes, signs and boundary hyperplanes. Each later one
starts around and between the equilibria found so far, until a round finds nothing new. A kernel
iterates on all the starts of a round, since a call of `damped_newton` for each would cost far more.
Only the distinct states at which they arrive go to `damped_newton`, which judges them.
"""

from collections.abc import Sequence

import numpy as np

from bifur.model.definition import limits_of
from bifur.solvers.damped_newton import DENSE_UP_TO, FixedField, damped_newton
from bifur.solvers.guesses import Guesses
from bifur.solvers.kernels.roots import RootProblem, arrivals
from bifur.solvers.pseudo_transient import relaxed
from bifur.support.floats import TINY, Array, BoolArray
from bifur.systems.bounds import Bounds
from bifur.systems.field import Field

MOST_EQUILIBRIA = 300  # x*sin(x) has no end of them


class Multistart:
    on_continua = 3  # samples to keep of curves of equilibria
    starts_per_variable = 100
    work = 300_000  # starts times Jacobian entries in a round: what bounds the cost of large models
    relax_from = 5  # variables; with fewer, one round has starts in every invariant subspace
    relaxed_starts = 6  # starts that follow the flow first
    rounds = 5
    close = 1e-6  # relative: of arrivals this close, only one is polished
    on_bound = 1e-12  # relative: a root this far outside a bound is on it
    continuum_step = 1e-2  # a relative step along what may be a curve of equilibria


def find_equilibria(
    field: Field, parameters: Array, *, effort: float = 1.0, hints: Sequence[Array] = ()
) -> list[Array]:
    """The distinct equilibria found within the model's bounds, in lexicographic order.

    `parameters` holds the values of `field.free`, and `effort` multiplies the number of starts.
    `hints` are further starts. The search is deterministic, and no proof.
    """
    with np.errstate(all="ignore"):
        search = _Search(FixedField(field, parameters))
        count = starts_per_round(field.size, effort)
        search.polish(np.vstack([search.guesses.plain(), *hints]))
        if field.size > DENSE_UP_TO:
            search.polish(search.guesses.level(count))
        else:
            search.run(count)
    # Rounded, so that the order of two equal values does not hang on their last bit.
    return sorted(search.roots, key=lambda root: [float(f"{x:.10g}") for x in root])


def arrivals_from(
    field: Field, points: Array, lengths: Array, ends: tuple[float, float] = (0, 0)
) -> Array:
    """The roots that Newton's method reaches from rows (state, parameters); see `arrivals`.

    A parameter that is set free stays between the `ends`.
    """
    low, high = (
        np.append(side, [end] * len(field.free))
        for side, end in zip(limits_of(field.model), ends, strict=True)
    )
    inputs = np.concatenate([np.zeros(field.width), field.biases])
    per_capita = ((low <= 0) & (high >= 0))[: field.size]
    problem = RootProblem(*field.address, field.rows, field.columns, inputs, low, high, per_capita)
    points = points.copy()
    return points[arrivals(problem, points, lengths)]


def describe_search(system: FixedField, effort: float, found: int) -> str:
    """How the search went about it, for those who must judge what it may have missed."""
    size = system.field.size
    count = starts_per_round(size, effort)
    how = (
        f"from the initial state, from zero, and from {count} states with all variables level"
        if size > DENSE_UP_TO
        else f"from {count} starts spread over many orders of magnitude and over the faces of the "
        f"boundary, then from up to {Multistart.rounds - 1} more such rounds around the "
        "equilibria found"
    )
    if Multistart.relax_from <= size <= DENSE_UP_TO:
        how += f", and from the ends of {Multistart.relaxed_starts} rough simulations"
    sentences = [f"The search ran Newton's method {how}."]
    periods = zip(system.field.model.variables, system.angles.periods, strict=True)
    if angles := [f"{name} (by {period:.10g})" for name, period in periods if period > 0]:
        sentences.append(f"The equations repeat in {', '.join(angles)}, so it covered one period.")
    if found >= MOST_EQUILIBRIA:
        sentences.append(f"It stopped at its limit of {found} equilibria; [bounds] narrow it.")
    return " ".join(sentences)


def starts_per_round(size: int, effort: float) -> int:
    count = min(Multistart.starts_per_variable * size, Multistart.work / size**2)
    return max(4, round(effort * (8 if size > DENSE_UP_TO else count)))


def is_isolated(system: FixedField, root: Array) -> bool:
    """Whether no curve of equilibria passes through the root."""
    if len(root) > DENSE_UP_TO:
        return True  # not worth an SVD
    scale, step = np.where(root == 0, 1.0, np.abs(root)), Multistart.continuum_step
    matrix = np.nan_to_num(system.at_all(root[None])[1][0], posinf=0, neginf=0) * scale
    _, singular_values, directions = np.linalg.svd(matrix / _row_sizes(matrix)[:, None])
    # From a step along a null vector, Newton's method returns only to an isolated root.
    for direction in directions[singular_values <= 1e-10]:
        other = damped_newton(system, root + step * scale * direction)
        if other is not None and 0.3 < (other - root) / scale @ direction / step < 1.5:
            return False
    return True


class _Search:
    def __init__(self, system: FixedField) -> None:
        self.system, self.guesses = system, Guesses(system.field.model)
        self.bounds = Bounds(system.field)
        self.origin, self.unit = self.guesses.origin, self.guesses.unit
        self.roots: list[Array] = []
        self._tried = np.empty((0, system.field.size))
        self._on_continua: list[int] = []  # indices of roots
        self._angles = system.angles

    def run(self, count: int) -> None:
        guesses = self.guesses
        if self.system.field.size >= Multistart.relax_from:
            floors = np.where(guesses.low == 0, 1e-200, self.unit)
            self.polish(relaxed(self.system, guesses.ordinary(Multistart.relaxed_starts), floors))
        self._from(guesses.scattered(count))
        for _ in range(Multistart.rounds - 1):
            known, roots = len(self.roots), np.array(self.roots)
            self._from(guesses.around(roots, count) if known else guesses.scattered(count))
            if 0 < known == len(self.roots):
                break

    def polish(self, guesses: Array) -> None:
        guesses = self._angles.wrapped(guesses)
        nearest_first = np.argsort(np.abs((guesses - self.origin) / self.unit).max(axis=1))
        guesses = guesses[nearest_first]
        for earlier in self._tried:
            guesses = guesses[~_close(guesses, earlier, Multistart.close)]
        while len(guesses) and len(self.roots) < MOST_EQUILIBRIA:
            guess, guesses = guesses[0], guesses[~_close(guesses, guesses[0], Multistart.close)]
            self._tried = np.vstack([self._tried, guess])
            root = damped_newton(self.system, guess, 60)
            if root is not None and ((wrapped := self._angles.wrapped(root)) != root).any():
                root = damped_newton(self.system, wrapped, 60)
            if root is not None:
                self._add_root(root)

    def _from(self, starts: Array) -> None:
        field, parameters = self.system.field, self.system.parameters
        points = np.hstack([starts, np.tile(parameters, (len(starts), 1))])
        self.polish(arrivals_from(field, points, np.zeros(len(points)))[:, : field.size])

    def _add_root(self, root: Array) -> None:
        inside = self.bounds.clip(root)
        if not self.bounds.admit(np.append(inside, self.system.parameters)[None])[0]:
            return
        if not _close(inside, root, Multistart.on_bound) and not (
            self.system.vanishes(inside) and self.system.same_root(inside, root)
        ):
            return
        known = self._index_of(inside)
        if known is not None and self._reveals_continuum(known, inside):
            self._on_continua.append(known)
        if known is None and is_isolated(self.system, inside):
            self.roots.append(inside)
        elif known is None and len(self._on_continua) < Multistart.on_continua:
            self._on_continua.append(len(self.roots))
            self.roots.append(inside)
        elif known is None or known in self._on_continua:
            # Of all the points of a curve of equilibria, show one of an ordinary size.
            rivals = self._on_continua if known is None else [known]
            extreme = max(rivals, key=lambda k: self._decades_from_unit(self.roots[k]))
            if self._decades_from_unit(inside) < self._decades_from_unit(self.roots[extreme]):
                self.roots[extreme] = inside

    def _reveals_continuum(self, known: int, root: Array) -> bool:
        """Whether a second root shows a line of them, which a zero Jacobian hid at the first."""
        apart = np.abs((root - self.roots[known]) / self.unit).max() > Multistart.continuum_step
        return bool(apart) and known not in self._on_continua and not is_isolated(self.system, root)

    def _decades_from_unit(self, root: Array) -> float:
        """By how many decades the variables differ from their units. A zero counts as two."""
        offsets = np.abs(root - self.origin) / self.unit
        return float(np.abs(np.log10(np.where(offsets > 0, offsets, 0.01))).sum())

    def _index_of(self, root: Array) -> int | None:
        """The known root that is this one, or that lies on one line of roots with it."""
        if not self.roots:
            return None
        roots = np.array(self.roots)
        if (same := _close(roots, root, 1e-9)).any():
            return int(same.argmax())
        distances = np.abs(roots - root) / (np.abs(roots).max(axis=0) + np.abs(root) + TINY)
        nearest = np.argsort(distances.sum(axis=1))[:2]
        return next((int(k) for k in nearest if self.system.same_root(root, roots[k])), None)


def _row_sizes(matrices: Array) -> Array:
    sizes = np.abs(matrices) @ np.ones(matrices.shape[-1])
    return np.where(sizes > 0, sizes, 1.0)


def _close(states: Array, state: Array, tolerance: float) -> BoolArray:
    return np.asarray((np.abs(states - state) <= tolerance * np.abs(state)).all(axis=-1))

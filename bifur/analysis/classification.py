"""Find the equilibria of a model, and classify each by its Jacobian."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import overload

import numpy as np

from bifur.analysis.naming import listed
from bifur.frozen import FrozenMap
from bifur.model.conservation import conserved_sums, formula
from bifur.model.definition import Model, limits_of
from bifur.model.reduction import Reduction, level_request
from bifur.result.proof import Proof
from bifur.solvers.damped_newton import FixedField
from bifur.solvers.multistart import describe_search, find_equilibria, is_isolated
from bifur.support.errors import suggestion
from bifur.support.floats import EPSILON, Array, ComplexArray
from bifur.systems.field import Field
from bifur.systems.scaling import Scales, natural_scales
from bifur.systems.spectrum import spectrum_at

_HURWITZ_UP_TO = 8  # variables; beyond, the minors lose their digits to cancellation
_ERROR = 16 * EPSILON  # of the state and of the Jacobian, since a root is polished to the last bit
_REAL = 1e-7  # rounding splits a double eigenvalue by about the root of the machine's precision


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Equilibrium:
    """An equilibrium and its linearisation. `stable` is None where that does not decide.

    With the characteristic polynomial λⁿ + a₁λⁿ⁻¹ + ... + aₙ, `polynomial` holds a₁ to aₙ and
    `hurwitz` the leading minors of its Hurwitz matrix, which are all positive just if it is stable.
    Where the field has no derivative, these arrays are empty and the numbers None.
    """

    state: Mapping[str, float]
    type: str
    stable: bool | None
    on_boundary: bool
    jacobian: Array
    eigenvalues: ComplexArray  # the largest real part first
    trace: float | None
    determinant: float | None
    polynomial: Array
    hurwitz: Array

    def __getitem__(self, name: str) -> float:
        if name not in self.state:
            raise KeyError(f"there is no variable {name!r}. {suggestion(name, self.state)}")
        return self.state[name]

    @property
    def vector(self) -> Array:
        """The state in the order of the variables."""
        return np.array(list(self.state.values()))

    def __repr__(self) -> str:
        return f"<{self.type} at {', '.join(f'{n} = {x:.7g}' for n, x in self.state.items())}>"


@dataclass(frozen=True, eq=False, repr=False)
class Equilibria(Sequence[Equilibrium]):
    """The equilibria that were found, with a sentence on the `search` that found them."""

    model: Model
    _found: tuple[Equilibrium, ...]
    search: str
    proof: Proof | None = None

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: int | slice) -> Equilibrium | Sequence[Equilibrium]:
        return self._found[index]

    def __len__(self) -> int:
        return len(self._found)

    def __repr__(self) -> str:
        return "[" + ",\n ".join(map(repr, self._found)) + "]"


def with_all_variables(found: Equilibria, model: Model, sums: Reduction) -> Equilibria:
    """Those of the reduced model, as those of the `model` that has the conserved sums."""
    states = ({name: float(x[0]) for name, x in sums.named(e.vector[None]).items()} for e in found)
    whole = tuple(
        replace(e, state=FrozenMap(state), on_boundary=_is_on_boundary(model, list(state.values())))
        for e, state in zip(found, states, strict=True)
    )
    removed = [name for name in model.variables if name in sums.reduced.definitions]
    levels = [f"{name} = {sums.reduced.definitions[name]}" for name in removed]
    note = f"Conserved sums give {listed(levels, 'and')}; the Jacobians are in the other variables."
    return Equilibria(model, whole, f"{note} {found.search}")


def _is_on_boundary(model: Model, state: Sequence[float]) -> bool:
    return bool((np.array(state) == np.array(limits_of(model))).any())


def equilibria_of(field: Field, effort: float = 1.0, hints: Sequence[Array] = ()) -> Equilibria:
    roots = find_equilibria(field, np.empty(0), effort=effort, hints=hints)
    found = tuple(classify(field, root) for root in roots)
    search = describe_search(FixedField(field, np.empty(0)), effort, len(roots))
    if any(equilibrium.type == "not isolated" for equilibrium in found):
        search = f"{_about_continua(field)} {search}"
    return Equilibria(field.model, found, search)


def _about_continua(field: Field) -> str:
    text = "Those that are not isolated are samples of whole curves of equilibria."
    if sums := [formula(weights, field.model.variables) for weights in conserved_sums(field.model)]:
        request = level_request(sums)
        text += f" {request[0].upper()}{request[1:]}"
    return text


def classify(field: Field, state: Array) -> Equilibrium:
    """The equilibrium at this state of a field that has no free parameters."""
    system = FixedField(field, np.empty(0))
    with np.errstate(all="ignore"):
        jacobian = field.linearise(state)[1]
        if smooth := _is_smooth(system, state, jacobian):
            scales = natural_scales(field, state, [])
            eigenvalues = np.array(spectrum_at(field, state, scales).values)
            type, stable = _type(eigenvalues, _uncertainty(system, state, scales, eigenvalues))
        else:
            jacobian, eigenvalues = np.empty((0, 0)), np.empty(0, dtype=complex)
            type, stable = "not differentiable", None
        if type.startswith("non-hyperbolic") and not is_isolated(system, state):
            type = "not isolated"
        determinant = float(np.linalg.det(jacobian)) + 0.0
    polynomial, hurwitz = _routh_hurwitz(eigenvalues)
    return Equilibrium(
        state=FrozenMap(dict(zip(field.model.variables, state.tolist(), strict=True))),
        type=type,
        stable=stable,
        on_boundary=_is_on_boundary(field.model, state.tolist()),
        jacobian=jacobian,
        eigenvalues=eigenvalues,
        trace=float(np.trace(jacobian)) if smooth else None,
        determinant=determinant if smooth and np.isfinite(determinant) else None,
        polynomial=polynomial,
        hurwitz=hurwitz,
    )


def _is_smooth(system: FixedField, state: Array, jacobian: Array) -> bool:
    """Whether the Jacobian is finite, and the pieces of the field that meet here fit together."""
    if not np.isfinite(jacobian).all():
        return False
    nudge = (1e-12 * np.abs(state) + 1e-100) * np.linspace(1, 0.6, len(state))
    sides = [system.sides(state + nudge), system.sides(state - nudge)]
    if np.array_equal(sides[0], sides[1]):
        return True
    one, other = (system.field.piece(side).linearise(state) for side in sides)
    continuous = (np.abs(one[0] - other[0]) <= 1e-9 * system.terms(state)).all()
    return bool(continuous and np.allclose(one[1], other[1], rtol=1e-9, atol=0))


def _uncertainty(system: FixedField, state: Array, scales: Scales, values: ComplexArray) -> Array:
    """How far rounding, in the state and in the matrix, may have moved each real part."""
    scale = np.where(state == 0, 1.0, np.abs(state))
    terms, jacobian = system.terms(state), system.field.linearise(state)[1]
    rows = np.where(terms > 0, terms, 1.0)
    inverse = np.linalg.pinv(jacobian * scale / rows[:, None], rcond=1e-30)
    relative = np.clip(np.abs(inverse) @ (_ERROR * (terms > 0)), _ERROR, 1e-5)
    moved = state * (1 + relative * np.linspace(1, 0.5, len(state)))
    shift = np.abs(spectrum_at(system.field, moved, scales).growths - values.real)
    uncertainty: Array = shift + _ERROR * np.abs(values).max()
    return uncertainty


def _type(eigenvalues: ComplexArray, uncertainty: Array) -> tuple[str, bool | None]:
    growing, decaying = eigenvalues.real > uncertainty, eigenvalues.real < -uncertainty
    spirals = (np.abs(eigenvalues.imag) > _REAL * np.abs(eigenvalues)).any()
    if not (growing | decaying).all():
        return ("non-hyperbolic, unstable", False) if growing.any() else ("non-hyperbolic", None)
    if growing.any() and decaying.any():
        return "saddle-focus" if spirals else "saddle", False
    stable = not growing.any()
    return f"{'stable' if stable else 'unstable'} {'focus' if spirals else 'node'}", stable


def _routh_hurwitz(eigenvalues: ComplexArray) -> tuple[Array, Array]:
    if not 0 < (size := len(eigenvalues)) <= _HURWITZ_UP_TO:
        return np.empty(0), np.empty(0)
    with np.errstate(all="ignore"):
        polynomial = np.poly(eigenvalues).real
        row, column = np.indices((size, size))
        matrix = np.pad(polynomial, size)[size + 2 * column - row + 1]
        minors = np.array([np.linalg.det(matrix[:k, :k]) for k in range(1, size + 1)])
    return polynomial[1:] + 0.0, minors + 0.0

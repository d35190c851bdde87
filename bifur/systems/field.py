"""The compiled field: values, Jacobian, and multilinear forms of any order."""

import copy
import ctypes
import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import symengine as se

from bifur.model.definition import Model
from bifur.support.errors import InputError
from bifur.support.floats import AnyArray, Array, IndexArray
from bifur.systems.symbolic import Symbolic, Translation

# LLVM's optimiser takes milliseconds for a small model and most of a minute for 1,000 variables.
_OPTIMISE_UP_TO = 150  # outputs
_COMPILE_FORMS_UP_TO = 60  # variables; beyond, interpreting a form a few times is quicker
_HOLD = 1e300  # added to a switch, it fixes its sign and so the piece; see `Translation`
_NUDGE = 1e-5  # the relative distance from which the limit of a 0/0 is extrapolated


class Field:
    """f(z), where z is the state followed by the `free` parameters.

    The compiled function writes f and then the nonzero entries of df/dz, at `rows` and `columns`.
    Its input is z followed by `biases`; kernels call it at `address`.
    """

    def __init__(self, model: Model, free: Sequence[str] = ()) -> None:
        self.model, self.free = model, tuple(free)
        self.size = len(model.variables)
        self.width = self.size + len(self.free)
        self._names = (*model.variables, *self.free)
        self._symbols = [se.Symbol(f"z{i}") for i in range(self.width)]
        translation = Translation(model, dict(zip(self._names, self._symbols, strict=True)))
        equations = translation.equations
        position = {symbol: j for j, symbol in enumerate(self._symbols)}
        entries = [
            (i, j, derivative)
            for i, equation in enumerate(equations)
            for j in sorted(position[s] for s in equation.free_symbols if s in position)
            if (derivative := equation.diff(self._symbols[j])) != 0
        ]
        self.rows = np.array([i for i, _, _ in entries], dtype=np.intp)
        self.columns = np.array([j for _, j, _ in entries], dtype=np.intp)
        self.biases = np.zeros(len(translation.biases))
        inputs = [*self._symbols, *translation.biases]
        outputs = translation.finished([*equations, *(entry for _, _, entry in entries)])
        self._function = _compile(inputs, outputs, optimise=len(outputs) <= _OPTIMISE_UP_TO)
        self._switches = translation.biases and _compile(
            inputs, translation.finished(translation.switches)
        )
        self._forms: dict[int, Any] = {}
        self._definitions: dict[tuple[str, ...], Any] = {}

    @functools.cached_property
    def address(self) -> tuple[int, int]:
        """The function void(double *out, double *in, void *data), and its data."""
        function, data = self._function.as_ctypes()
        return int(ctypes.cast(function, ctypes.c_void_p).value or 0), int(data.value)

    def outputs(self, z: Array) -> Array:
        """f and the nonzero derivatives. A removable 0/0 gets its limit; other NaN stay."""
        values = self._raw_outputs(z)
        return values if math.isfinite(sum(values.tolist())) else self._with_limits(z, values)

    def __call__(self, z: Array) -> Array:
        return self.outputs(z)[: self.size]

    def linearise(self, z: Array) -> tuple[Array, Array]:
        """f and the dense matrix df/dz."""
        values = self.outputs(z)
        jacobian = np.zeros((self.size, self.width))
        jacobian[self.rows, self.columns] = values[self.size :]
        return values[: self.size], jacobian

    def outputs_all(self, points: Array) -> Array:
        values: Array = self._function(self._with_biases(points))
        return values.reshape(len(points), -1)

    def linearise_all(self, points: Array) -> tuple[Array, Array]:
        """f and df/dz for each row of `points`, with NaN wherever they are undefined."""
        values = self.outputs_all(points)
        jacobians = np.zeros((len(points), self.size, self.width))
        jacobians[:, self.rows, self.columns] = values[:, self.size :]
        return values[:, : self.size], jacobians

    def form(self, z: Array, *vectors: AnyArray) -> AnyArray:
        """The derivative of f at z along each of the vectors in turn: B(u, v), C(u, v, w), ...

        Vectors may be complex, and may leave out the parameters. Leading axes broadcast.
        """
        if len(vectors) not in self._forms:
            self._forms[len(vectors)] = self._compile_form(len(vectors))
        choices = [[(1, v.real), (1j, v.imag)] if np.iscomplexobj(v) else [(1, v)] for v in vectors]
        combinations = list(itertools.product(*choices))
        shape = np.broadcast_shapes(z.shape[:-1], *(v.shape[:-1] for v in vectors))
        start = self.width + len(self.biases)
        inputs = np.zeros((len(combinations), *shape, start + len(vectors) * (self.width + 1)))
        inputs[..., :start] = self._with_biases(z)
        for block, combination in zip(inputs, combinations, strict=True):
            for k, (_, part) in enumerate(combination):
                block[..., start + k * self.width :][..., : part.shape[-1]] = part
        values = self._forms[len(vectors)](inputs.reshape(-1, inputs.shape[-1]))
        weights = np.array([np.prod([unit for unit, _ in c]) for c in combinations])
        total: AnyArray = weights @ values.reshape(len(combinations), -1)
        return total.reshape(*shape, self.size)

    def hessians(self, z: Array, vectors: Array) -> Array:
        """For each row v, the derivative of f_z v with respect to z.

        Columns of f_z that share no row are differentiated together (Curtis, Powell and Reid).
        """
        colours = self._colours
        sums = self.form(z, vectors[:, None], np.eye(colours.max() + 1)[:, colours])
        matrices = np.zeros((len(vectors), self.size, self.width))
        matrices[:, self.rows, self.columns] = sums[:, colours[self.columns], self.rows]
        return matrices

    @functools.cached_property
    def _colours(self) -> IndexArray:
        colours, taken = np.zeros(self.width, np.intp), np.zeros((self.size, self.width), bool)
        for column in range(self.width):
            rows = self.rows[self.columns == column]
            colours[column] = taken[rows].any(axis=0).argmin()
            taken[rows, colours[column]] = True
        return colours

    def definitions(self, names: tuple[str, ...], points: Array) -> Array:
        """The values of some of the model's definitions, with a row for each of the points."""
        if names not in self._definitions:
            symbols = dict(zip(self._names, self._symbols, strict=True))
            translation = Translation(self.model, symbols, names)
            unbiased = dict.fromkeys(translation.biases, 0)
            outputs = [e.xreplace(unbiased) for e in translation.finished(translation.equations)]
            self._definitions[names] = _compile(self._symbols, outputs)
        values: Array = self._definitions[names](np.ascontiguousarray(points))
        return values.reshape(len(points), -1)

    def switches(self, z: Array) -> Array:
        """The quantities whose signs choose between the pieces of the field."""
        return np.ravel(self._switches(self._with_biases(z))) if self._switches else np.empty(0)

    def piece(self, sides: Array) -> Self:
        """One smooth piece of the field, extended past its kinks: each switch keeps this sign."""
        piece = copy.copy(self)
        piece.biases = _HOLD * sides
        return piece

    def _with_biases(self, z: Array) -> Array:
        if not len(self.biases):
            return np.ascontiguousarray(z, dtype=float)
        biases = np.broadcast_to(self.biases, (*z.shape[:-1], len(self.biases)))
        return np.concatenate([z, biases], axis=-1)

    def _raw_outputs(self, z: Array) -> Array:
        values = np.empty(self.size + len(self.rows))
        self._function.unsafe_real(self._with_biases(z), values)
        return values

    def _with_limits(self, z: Array, values: Array) -> Array:
        """Fill each NaN with the value that it has all around z, if there is one.

        Two directions must agree: that of x/(x + y) at the origin is constant along each ray.
        """
        sizes, shares = _NUDGE * np.where(z == 0, 1.0, np.abs(z)), np.linspace(1.0, 0.5, len(z))
        one, other = (self._limits(z, sizes * way) for way in (shares, shares[::-1]))
        agree = np.abs(one - other) <= 1e-3 * (1 + np.abs(one))
        return np.where(np.isnan(values) & agree, one, values)

    def _limits(self, z: Array, nudge: Array) -> Array:
        """Of the outputs along a line through z; NaN for those that have none."""
        with np.errstate(all="ignore"):
            ahead, behind, farther, back = (
                self._raw_outputs(z + k * nudge) for k in (1, -1, 2, -2)
            )
            between = (4 * (ahead + behind) - farther - back) / 6  # the cubic through all four
            # On the edge of its domain, as x*log(x) at 0, a term has one side only.
            limit = np.where(np.isnan(behind), 2 * ahead - farther, between)
            settled = np.abs(limit - ahead) + np.abs(farther - ahead) <= 1e-3 * (1 + np.abs(limit))
            # There the extrapolation is rough, but a term that tends to zero is to be zero.
            limit[np.isnan(behind) & (np.abs(limit) < np.abs(ahead) / 2)] = 0.0
        return np.where(settled, limit, np.nan)

    def _compile_form(self, order: int) -> Any:
        """Differentiate f(z + t1*u1 + t2*u2 + ...) once by each t, to be evaluated at t = 0."""
        times = [se.Symbol(f"t{k}") for k in range(order)]
        vectors = [[se.Symbol(f"u{k}_{j}") for j in range(self.width)] for k in range(order)]
        moved = {
            name: se.Add(self._symbols[j], *(t * u[j] for t, u in zip(times, vectors, strict=True)))
            for j, name in enumerate(self._names)
        }
        translation = Translation(self.model, moved)
        derivatives = translation.equations
        for time in times:
            derivatives = [derivative.diff(time) for derivative in derivatives]
        inputs = [*self._symbols, *translation.biases, *itertools.chain(*vectors), *times]
        outputs = translation.finished(derivatives)
        is_in_every_step = order == 2 and len(self.free) == 2  # of a curve in two parameters
        if self.size > _COMPILE_FORMS_UP_TO and not is_in_every_step:
            return se.Lambdify(inputs, outputs, backend="lambda")
        return _compile(inputs, outputs)


@functools.lru_cache(maxsize=4)
def compiled_field(model: Model, free: tuple[str, ...]) -> Field:
    """One Field for all the parts of a run that need it."""
    return Field(model, free)


def _compile(inputs: list[Symbolic], outputs: list[Symbolic], *, optimise: bool = False) -> Any:
    try:
        return se.Lambdify(inputs, outputs, backend="llvm", cse=True, opt_level=2 * optimise)
    except RuntimeError:
        raise InputError(
            "[equations]: a term has no real value with these parameters. Look for a division by "
            "zero, or the root or logarithm of a negative number."
        ) from None

"""Compare computed numbers with printed ones, and put computed ones into words."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from bifur.result.captions import DIGITS, SHORT_DIGITS, number


class Outcome(NamedTuple):
    """What was computed, in words, and whether it bears the claim out."""

    computed: str
    agrees: bool
    proved: bool = False  # by interval arithmetic, whichever way the verdict goes


def unit(printed: str) -> float:
    """One unit of the last printed digit."""
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def matches(printed: str, computed: float) -> bool:
    """Whether a number is right to within one unit of its last printed digit."""
    exact = Decimal(printed)
    return abs(exact - Decimal(computed)) <= Decimal(1).scaleb(int(exact.as_tuple().exponent))


def all_match(printed: Sequence[str], computed: Iterable[float]) -> bool:
    return all(matches(text, value) for text, value in zip(printed, computed, strict=True))


def spectrum_matches(printed: Sequence[str], eigenvalues: Iterable[complex]) -> bool:
    """Whether each printed eigenvalue, real or a pair such as "±0.5756i", has its own."""
    left = [value for value in eigenvalues if value.imag >= 0]
    for text in printed:
        digits = text.strip("±i")
        parts = [(z.imag, z.real) if text.endswith("i") else (z.real, z.imag) for z in left]
        fits = [matches(digits, main) and abs(other) <= unit(digits) for main, other in parts]
        if not any(fits):
            return False
        del left[fits.index(True)]
    return True


def vector(values: Iterable[float], digits: int = DIGITS) -> str:
    return f"({', '.join(number(value, digits) for value in values)})"


def spectrum(eigenvalues: Iterable[complex]) -> str:
    return ", ".join(
        number(z.real, SHORT_DIGITS) + f" ± {number(z.imag, SHORT_DIGITS)}i" * bool(z.imag)
        for z in eigenvalues
        if z.imag >= 0
    )


def assigned(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {number(value)}" for name, value in values.items())

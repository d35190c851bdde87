"""How a model's names read as mathematics: `alpha_1` is α with the subscript 1."""

import re

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = {
    **dict(zip(_LOWER.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True)),
    **dict(zip(_CAPITAL.split(), "ΓΔΘΛΞΠΣΥΦΨΩ", strict=True)),
}
_SUBSCRIPTED = re.compile(r"([^\W\d_]+)(?:_?([0-9]+)|_([A-Za-z0-9]+(?:_[A-Za-z0-9]+)*))")
_SUBSCRIPT_DIGITS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def split_name(name: str) -> tuple[str, str]:
    """The letter and the subscript of a name. A word, such as `prey_density`, stays whole."""
    if match := _SUBSCRIPTED.fullmatch(name):
        letter = GREEK.get(match[1], match[1])
        if len(letter) == 1:
            parts = (match[2] or match[3]).split("_")
            return letter, ",".join(GREEK.get(part, part) for part in parts)
    return GREEK.get(name, name), ""


def unicode_name(name: str) -> str:
    """The name in plain Unicode, which has subscripts for digits only: α₁, but g_Na."""
    letter, subscript = split_name(name)
    if subscript and not subscript.isdigit():
        return f"{letter}_{subscript}"
    return letter + subscript.translate(_SUBSCRIPT_DIGITS)

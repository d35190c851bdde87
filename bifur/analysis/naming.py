"""Say in words what an attractor is, such as "coexistence" or "pest extinction"."""

from collections import Counter
from collections.abc import Iterable, Sequence

from bifur.model.definition import Model
from bifur.result.labels import AttractorKind

_LONGEST_MEANING = 24  # characters; a longer one is a sentence, and the variable's name is used
_MOST_NAMED = 3
_PLURALS = {kind.noun: kind.plural for kind in AttractorKind}
_NUMBERS = {2: "two", 3: "three", 4: "four", 5: "five", 6: "six"}


def describe(model: Model, kind: AttractorKind, absent: Sequence[str], *, populations: bool) -> str:
    """An attractor on which the variables `absent` are zero."""
    everything = len(absent) == len(model.variables)
    if not populations:
        noun = kind.noun
        if everything and len(absent) > 1:
            return "the origin"
        return f"{noun} with {' = '.join(absent)} = 0" if 0 < len(absent) <= _MOST_NAMED else noun
    words = [_word(model, name) for name in absent]
    who = listed(words, "and") if len(words) <= _MOST_NAMED else f"{len(words)} populations"
    if kind is not AttractorKind.EQUILIBRIUM:
        return f"{kind.noun} without {who}" if absent else kind.noun
    if len(model.variables) == 1:
        return "extinction" if absent else "persistence"
    if everything or not absent:
        return "total extinction" if absent else "coexistence"
    return f"{who} extinction" if len(words) == 1 and words != absent else f"extinction of {who}"


def alternatives(descriptions: Iterable[str]) -> str:
    """Such as "a cycle or pest extinction", or "two equilibria"."""
    phrases = []
    for description, count in Counter(descriptions).items():
        number = _NUMBERS.get(count, str(count))
        if count == 1:
            phrases.append(description)
        elif noun := next((noun for noun in _PLURALS if description.startswith(noun)), None):
            phrases.append(f"{number} {_PLURALS[noun]}{description.removeprefix(noun)}")
        else:
            phrases.append(f"{number} states of {description}")
    return listed(phrases, "or")


def listed(words: Sequence[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _word(model: Model, name: str) -> str:
    meaning = model.meanings.get(name, "").strip()
    return meaning if 0 < len(meaning) <= _LONGEST_MEANING else name

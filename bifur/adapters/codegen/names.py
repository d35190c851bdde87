"""Turn users' names and titles into text that another language takes for nothing else."""

import itertools
import re
import textwrap
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

_COMMENT_WIDTH = 96
# All else may mean something even in a comment: XPPAUT expands [1..3] and joins lines at a
# backslash, and MATLAB opens a block at a brace.
_INERT = re.compile(r"[^A-Za-z0-9 _.,:;()+*/^=<>&?-]")


@dataclass(frozen=True, kw_only=True)
class NameRules:
    """What a target accepts as a name, beyond ASCII letters, digits and _ with a letter first."""

    reserved: str  # a regular expression
    longest: int
    case_sensitive: bool


class Namer:
    """Hands out distinct names that obey the rules, each as close as may be to the one asked."""

    def __init__(self, rules: NameRules) -> None:
        self._rules = rules
        self._reserved = re.compile(rules.reserved, 0 if rules.case_sensitive else re.IGNORECASE)
        self._taken: set[str] = set()
        self._numbers = itertools.count(1)

    def claim_all(self, wishes: Mapping[str, str]) -> dict[str, str]:
        """Wishes that can be granted as they are come first, whatever the others turn into."""
        granted = {key for key, w in wishes.items() if w == identifier(w) and self._take(w)}
        return {key: wish if key in granted else self.claim(wish) for key, wish in wishes.items()}

    def claim(self, wish: str) -> str:
        stem = identifier(wish)
        suffixes = itertools.chain(("", "_"), (f"_{k}" for k in itertools.count(2)))
        candidates = (stem[: self._rules.longest - len(end)] + end for end in suffixes)
        return next(filter(self._take, candidates))

    def claim_numbered(self, stem: str) -> str:
        return next(filter(self._take, (f"{stem}{k}" for k in self._numbers)))

    def _take(self, name: str) -> bool:
        key = name if self._rules.case_sensitive else name.lower()
        if key in self._taken or len(name) > self._rules.longest or self._reserved.fullmatch(name):
            return False
        self._taken.add(key)
        return True


def any_of(words: str) -> str:
    """The regular expression for any of the patterns that `words` lists between spaces."""
    return "|".join(words.split())


def identifier(text: str) -> str:
    """ASCII letters, digits and _, with a letter first."""
    plain = re.sub(r"\W", "_", _spelled(text), flags=re.ASCII)
    return plain if plain[:1].isalpha() else f"v{plain}"


def comment_lines(text: str) -> list[str]:
    """Short lines of harmless characters."""
    return textwrap.wrap(" ".join(_INERT.sub(" ", _spelled(text)).split()), _COMMENT_WIDTH)


def _spelled(text: str) -> str:
    """Greek letters spelled out, accents dropped, and subscripts put on the line."""
    letters = unicodedata.normalize("NFKD", text)
    return "".join(_greek(c) for c in letters if not unicodedata.combining(c))


def _greek(character: str) -> str:
    words = unicodedata.name(character, "").split()
    if words[:1] != ["GREEK"] or "LETTER" not in words:
        return character
    word = words[-1].lower().replace("lamda", "lambda")
    return word.capitalize() if character.isupper() else word

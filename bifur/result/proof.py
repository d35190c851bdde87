"""What interval arithmetic has proved of a diagram's equilibria, and that statement in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bifur.frozen import FrozenMap
from bifur.result.immutable import Record
from bifur.result.labels import PointType
from bifur.support.floats import ROUNDING

_MOST_SHOWN = 3  # of the undecided boxes


@dataclass(frozen=True, kw_only=True)
class ProvedPoint(Record):
    """An LP, H or BP that exists, alone, in its enclosure. Its eigenvalues cross transversally."""

    point: int  # its place in the result's points
    criticality: str = ""  # "supercritical" or "subcritical", where the sign of l1 is proved


@dataclass(frozen=True, kw_only=True)
class ProvedCount(Record):
    """The equilibria in the box, at each value inside the interval. All lie on traced branches."""

    equilibria: int
    stable: int | None = None  # None if an eigenvalue may lie on the imaginary axis
    interval: tuple[float, float] | None = None  # None at fixed parameters


@dataclass(frozen=True, kw_only=True)
class Lacking(Record):
    """An equilibrium, or with a `type` a special point, that exists but is not listed."""

    type: PointType | None = None
    state: Mapping[str, float]  # every variable, also those that a conserved sum determines
    value: float | None = None  # of the parameter, if one varies


@dataclass(frozen=True, kw_only=True)
class Proof(Record):
    """A box gives the ends of each variable, and of the `parameter` if one varies."""

    status: str  # "complete", "partial" or "skipped"
    parameter: str = ""
    box: Mapping[str, tuple[float, float]] = FrozenMap()
    undecided: tuple[Mapping[str, tuple[float, float]], ...] = ()
    reason: str = ""  # why it is not complete, in whole sentences
    points: tuple[ProvedPoint, ...] = ()
    counts: tuple[ProvedCount, ...] = ()
    lacking: tuple[Lacking, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "undecided", tuple(map(FrozenMap, self.undecided)))
        super().__post_init__()


def statement(proof: Proof, names: Sequence[str] = ()) -> list[str]:
    """Plain sentences, the verdict first. `names` are those of all the result's points."""
    if proof.status == "skipped":
        return [f"No proof was tried. {proof.reason}"]
    sentences = _whole(proof) if proof.status == "complete" else _partial(proof)
    if proof.parameter:
        sentences += _points(proof.points, names) + _counts(proof)
        sentences.append("The proof says nothing of cycles, or of states outside the box.")
    return sentences


def _whole(proof: Proof) -> list[str]:
    if proof.parameter:
        claim = "every equilibrium lies on a traced branch, and there is no other LP, H or BP"
    else:
        claim = f"these are all the equilibria, {_count(proof.counts[0])}"
    return [f"Proved for {_box(proof.box)}: {claim}."]


def _partial(proof: Proof) -> list[str]:
    sentences = [f"The proof for {_box(proof.box)} is not complete. {proof.reason}"]
    for each in proof.lacking[:_MOST_SHOWN]:
        place = (
            {proof.parameter: each.value or 0.0, **each.state} if proof.parameter else each.state
        )
        numbers = ", ".join(f"{name} = {x:.10g}" for name, x in place.items())
        sentences.append(f"Lacking: the {each.type or 'equilibrium'} at {numbers}.")
    sentences += [f"Undecided: {_box(box)}." for box in proof.undecided[:_MOST_SHOWN]]
    if (more := len(proof.undecided) - _MOST_SHOWN) > 0:
        sentences.append(f"Undecided too: {more} more of such boxes.")
    if proof.box in proof.undecided:
        return sentences
    others = "LP, H or BP" if proof.parameter else "equilibrium"
    return [*sentences, f"Proved for the rest of the box: there is no other {others}."]


def _points(points: Sequence[ProvedPoint], names: Sequence[str]) -> list[str]:
    def listed(chosen: Sequence[ProvedPoint]) -> str:
        return ", ".join(names[p.point] if names else f"point {p.point + 1}" for p in chosen)

    claims = {"to exist, each alone in its enclosure and with a transversal crossing": points}
    for word, sign in (("supercritical", "<"), ("subcritical", ">")):
        claims[f"to have l1 {sign} 0 ({word})"] = [p for p in points if p.criticality == word]
    return [f"Proved {claim}: {listed(chosen)}." for claim, chosen in claims.items() if chosen]


def _counts(proof: Proof) -> list[str]:
    low, high = proof.box[proof.parameter]
    # An event at 0 has an enclosure such as [-1e-20, 1e-20].
    spans = [
        [end * (abs(end) > ROUNDING * (high - low)) for end in c.interval or ()]
        for c in proof.counts
    ]
    parts = [
        f"{_count(count)} for {proof.parameter} in {_span(span, '()')}"
        for count, span in zip(proof.counts, spans, strict=True)
    ]
    claim = "Proved numbers of equilibria, all on traced branches, with the ends rounded"
    return [f"{claim}: {'; '.join(parts)}."] if parts else []


def _count(count: ProvedCount) -> str:
    return f"{count.equilibria}" + (f" ({count.stable} stable)" if count.stable is not None else "")


def _box(box: Mapping[str, tuple[float, float]]) -> str:
    return ", ".join(f"{name} in {_span(ends, '[]')}" for name, ends in box.items())


def _span(ends: Sequence[float], brackets: str) -> str:
    """With enough digits to tell the ends apart."""
    texts = ([f"{end + 0.0:.{digits}g}" for end in ends] for digits in range(6, 18))
    low, high = next((pair for pair in texts if pair[0] != pair[1]), [f"{ends[0]:.6g}"] * 2)
    return f"{brackets[0]}{low}, {high}{brackets[1]}"

"""Check each claim of a paper, and write the findings and the figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bifur.files.writing import PathLike, require_writable_folder, write_files
from bifur.result.tables import csv_text
from bifur.support.errors import InputError, suggestion
from bifur.support.progress import Progress, silent
from bifur.workflows.studies import diagrams, local
from bifur.workflows.studies.paper import Paper, claim_files
from bifur.workflows.studies.printed import Outcome

_CHECKS: Mapping[str, Callable[..., Outcome]] = {
    "attractors": diagrams.attractors,
    "condition": diagrams.condition,
    "convergence": local.convergence,
    "count": local.count,
    "cycle": diagrams.cycle,
    "equilibrium": local.equilibrium,
    "faster_decay": local.faster_decay,
    "inequality": local.inequality,
    "permanence": local.permanence,
    "point": diagrams.point,
    "succession": diagrams.succession,
}


@dataclass(frozen=True, kw_only=True)
class Claim:
    """`verdict` is "agrees" or "differs", as computed now; `known` is the verdict on record."""

    reported: str
    computed: str
    verdict: str
    known: str
    note: str = ""  # how a known difference may have come about
    proved: bool = False  # whether interval arithmetic proves the verdict

    @property
    def changed(self) -> bool:
        return self.verdict != self.known


@dataclass(frozen=True, kw_only=True)
class Study:
    """The findings on one paper, and the files that were written for it."""

    name: str
    source: str
    claims: tuple[Claim, ...]
    files: tuple[Path, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether every verdict is the one on record."""
        return not any(claim.changed for claim in self.claims)


def reproduce(
    paper: str | None = None,
    *,
    out: PathLike | None = None,
    plot: bool = True,
    progress: Progress = silent,
) -> tuple[Study, ...]:
    """Check the claims of one paper, named as its model is, or else of all five.

    With `out`, each paper's claims.csv and figures go to a folder of its name in there.
    `plot=False` leaves the figures out.
    """
    files = claim_files()
    if paper is not None and paper not in files:
        raise InputError(f"'{paper}' is none of the papers. {suggestion(paper, files)}")
    if out is not None:
        require_writable_folder(Path(out))
    names = list(files) if paper is None else [paper]
    return tuple(_study(Paper(files[name]), out, plot, progress) for name in names)


def _study(paper: Paper, out: PathLike | None, plot: bool, progress: Progress) -> Study:
    entries, claims = paper.table["claim"], []
    for done, entry in enumerate(entries):
        progress(f"{paper.name}: claims", done, len(entries))
        claims.append(_checked(paper, **entry))
    contents: dict[str, str | bytes] = {
        "claims.csv": _table(claims),
        **(_figures(paper, progress) if out and plot else {}),
    }
    files = {Path(out, paper.name, name): text for name, text in contents.items()} if out else {}
    write_files(files)
    return Study(name=paper.name, source=paper.model.source, claims=tuple(claims), files=(*files,))


def _checked(
    paper: Paper, *, reported: str, check: str, known: str, note: str = "", **entries: Any
) -> Claim:
    computed, agrees, proved = _CHECKS[check](paper, **{"at": {}, **entries})
    verdict = "agrees" if agrees else "differs"
    # The note explains the verdict on record, so it would mislead beside another.
    note = note if verdict == known else ""
    return Claim(
        reported=reported, computed=computed, verdict=verdict, known=known, note=note, proved=proved
    )


def _table(claims: list[Claim]) -> str:
    return csv_text(list(vars(claims[0])), (vars(claim).values() for claim in claims))


def _figures(paper: Paper, progress: Progress) -> dict[str, bytes]:
    from bifur.figures.style import figure_bytes
    from bifur.workflows.studies.drawing import draw

    files, figures = {}, paper.table["figures"]
    for done, (name, entry) in enumerate(figures.items()):
        progress(f"{paper.name}: figures", done, len(figures))
        files[f"{name}.png"] = figure_bytes(draw(paper, **entry), "png")
    return files

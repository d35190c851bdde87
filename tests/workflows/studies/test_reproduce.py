import csv
import functools
import re
from pathlib import Path

import pytest

import bifur
from bifur.workflows.studies import reproduction
from bifur.workflows.studies.paper import claim_files
from bifur.workflows.studies.printed import matches, spectrum_matches

# From the defining equations in 40-digit arithmetic, and for cycles from AUTO-07p. By claim: the
# verdict, and numbers that the computed side must contain.
AGREES, DIFFERS = "agrees", "differs"
REFERENCE = {
    "fear_effect": [
        (AGREES, "3.047047097 0.1385003221 3.144431720 6.486303041 9.195678431"),
        (AGREES, "3.047047097"),
        (AGREES, "6.486303041 9.195678431"),
        (AGREES, "0.6583205801"),
        (AGREES, "0.7299301919 -4.854356e-4"),
        (AGREES, "0.8668935026"),
        (AGREES, "0.6583205801 0.7299301919"),
        (DIFFERS, "0.8668934909 0.8668935026"),
        (DIFFERS, "0.80579889"),
        (DIFFERS, "7.559091 10.260753 0.73994233"),
        (DIFFERS, "0.6583205801"),
    ],
    "prey_refuge": [
        (AGREES, "16 0.1 6.666667 7.179487"),
        (AGREES, "11.392982 3.543860 1.127719"),
        (AGREES, "0.2631280755 -9.117062e-3"),
        (AGREES, "25.590502"),
        (AGREES, ""),
        (AGREES, "5.5000000"),
        (AGREES, "3.5000000"),
        (AGREES, ""),
        (DIFFERS, "0.114 0.060 0.173"),
    ],
    "additional_food": [
        (AGREES, "4.640"),
        (AGREES, "4.640"),
        (AGREES, "5.4545"),
        (DIFFERS, "0.1920986 6.569506"),
        (AGREES, "0.4765093815 9.530187629 2.165178571"),
        (AGREES, ""),
        (DIFFERS, "0.0057128408"),
        (AGREES, ""),
        (DIFFERS, "2.81 8.22 13.6 21.3"),
    ],
    "group_defence": [
        (AGREES, "2.392117911 5.174482538 -0.077522 -0.231654"),
        (AGREES, "2.392118 5.174483"),
        (AGREES, "1.0000000"),
        (AGREES, ""),
    ],
    "stage_structure": [
        (AGREES, "1.001624342 -0.1395977"),
        (AGREES, "2.435302689"),
        (AGREES, "2.416666667"),
        (DIFFERS, "0.5756 -1.4335"),
        (DIFFERS, "0.0495"),
        (DIFFERS, "2.416666667 2.435302689"),
        (DIFFERS, "2.41665 2.799853 1.650306 5.776072"),
    ],
}


@functools.cache
def study_of(paper):
    (study,) = bifur.reproduce(paper)
    return study


def test_every_paper_has_reference_values():
    assert set(claim_files()) == set(REFERENCE)


@pytest.mark.parametrize("paper", REFERENCE)
def test_every_claim_has_its_verdict_and_its_computed_values(paper):
    study = study_of(paper)
    for claim, (verdict, expected) in zip(study.claims, REFERENCE[paper], strict=True):
        assert claim.verdict == verdict, claim
        numbers = list(map(float, re.findall(r"-?\d+\.?\d*(?:e[-+]?\d+)?", claim.computed)))
        for value in expected.split():
            assert any(matches(value, number) for number in numbers), (value, claim)
    assert study.ok


def test_counts_and_points_are_proved_but_nothing_that_rests_on_cycles():
    proved = [k for k, claim in enumerate(study_of("fear_effect").claims, 1) if claim.proved]
    assert proved == [1, 4, 5, 6]  # the number of equilibria, and the BP, H and LP


@pytest.mark.parametrize(
    ("printed", "computed", "verdict"),
    [
        ("3.543", 3.54386, True),  # cut off, not rounded
        ("6.5692", 6.569506, False),
        ("2.40", 2.4099, True),
        ("2.400", 2.4099, False),
        ("-9.3e-9", -9.39e-9, True),
        ("0.26", -0.26, False),
    ],
)
def test_a_number_agrees_within_one_unit_of_its_last_digit(printed, computed, verdict):
    assert matches(printed, computed) is verdict


def test_each_printed_eigenvalue_needs_its_own():
    assert spectrum_matches(["-2.0", "±0.5i"], [0.5j, -0.5j, -2])
    assert not spectrum_matches(["-2.0", "-2.0"], [-2, -3])
    assert not spectrum_matches(["±0.5i"], [1 + 0.5j, 1 - 0.5j])


@pytest.mark.parametrize(
    ("paper", "right", "wrong", "claim"),
    [
        ("group_defence", 'trace = "-0.30918"', 'trace = "-0.30920"', 1),
        ("group_defence", "[50, 5]]", "[0, 5]]", 2),
        (
            "group_defence",
            'formula = "r < m1*s*e/(h1*m2)"',
            'formula = "r < 1.001*m1*s*e/(h1*m2)"',
            3,
        ),
        ("additional_food", 'A2 = "e"', 'A2 = "20*e"', 8),
    ],
)
def test_a_planted_error_changes_that_verdict_alone(cli, monkeypatch, paper, right, wrong, claim):
    Path("planted.toml").write_text(
        claim_files()[paper].read_text("utf-8").replace(right, wrong), "utf-8"
    )
    monkeypatch.setattr(reproduction, "claim_files", lambda: {"planted": Path("planted.toml")})
    done = cli("reproduce", "--no-plot")
    assert done.exit_code == 1
    assert "1 verdict changed" in done.output
    before = done.output.partition("CHANGED")[0]
    assert re.findall(r"^(\d+) .*(?:agrees|differs)$", before, re.MULTILINE)[-1] == str(claim)


def test_known_differences_are_findings_and_every_figure_is_written(cli):
    done = cli("reproduce", "additional_food", "--out", "out")
    assert done.exit_code == 0
    assert "No verdict changed" in done.output
    folder = Path("out/additional_food")
    assert {path.stem for path in folder.glob("*.png")} == {"figure_1", "figure_2", "diagram_n"}
    rows = csv.DictReader((folder / "claims.csv").read_text("utf-8").splitlines())
    assert [row["verdict"] for row in rows].count("differs") == 3


def test_an_unknown_paper_is_bad_input(cli):
    done = cli("reproduce", "fear_efect")
    assert (done.exit_code, "Did you mean 'fear_effect'" in done.stderr) == (2, True)

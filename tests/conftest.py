import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from bifur.cli import main

# The tests run side by side, one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

settings.register_profile(
    "bifur", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("bifur")

WITHOUT_SEARCH = ("continuation", "curves", "detector", "engines")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """The tests of curves, engines and the detector look at what the starts lead to, and no more.

    The search has its own tests, and would take several times as long as these.
    """
    with pytest.MonkeyPatch.context() as patch:
        if item.path.relative_to(Path(__file__).parent).parts[0] in WITHOUT_SEARCH:
            for search in (
                "equilibrium_search.EquilibriumSearch",
                "attractor_search.AttractorSearch",
            ):
                patch.setattr(f"bifur.driver.{search}.seeds", lambda _: iter(()))
        return (yield)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in an empty folder: cli("run", "fear_effect_alpha")."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, [*map(str, words)], catch_exceptions=False)

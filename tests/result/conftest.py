import json
from pathlib import Path

import pytest

import bifur

STORED = Path(__file__).parents[1] / "data" / "format_1"


@pytest.fixture(scope="session")
def stored():
    return STORED


@pytest.fixture(scope="session")
def bautin():
    return bifur.load(STORED)


@pytest.fixture
def document():
    return json.loads((STORED / "result.json").read_bytes())


@pytest.fixture(scope="session")
def fear(tmp_path_factory):
    """A fresh result with a fold, a branch point and homoclinic ends, and the folder it is in."""
    result = bifur.run("fear_effect_alpha")
    return result, bifur.save(result, tmp_path_factory.mktemp("fear")).parent

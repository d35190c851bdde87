import pytest

import bifur
from bifur.files.bundled import bundled


@pytest.mark.parametrize("name", bundled("scenarios"))
def test_a_bundled_scenario_runs_with_its_points_confirmed(name):
    result = bifur.run(name)
    assert result.ok, (result.findings, result.points)
    assert {point.check for point in result.points} == {"confirmed"}, result.points

"""Released calls keep their figures."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from tests.released import MAKERS, SETTINGS, figures

PINNED = json.loads((Path(__file__).parent / "released" / "figures.json").read_text())


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("name", MAKERS)
def test_figures_are_those_of_the_release(name, setting):
    # Critical values in several dimensions are drawn in single precision.
    tolerance = 1e-4 if setting == "vector" or name == "Quantile-list" else 1e-9
    assert_allclose(figures(name, setting), PINNED[f"{name} {setting}"], tolerance, 1e-12)

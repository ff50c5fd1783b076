"""Released calls keep their figures."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import streamuq as uq
from tests.checkpoints import series
from tests.released import MAKERS, SETTINGS, figures

PINNED = json.loads((Path(__file__).parent / "released" / "figures.json").read_text())


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("name", MAKERS)
def test_figures_are_those_of_the_release(name, setting):
    # Critical values in several dimensions are drawn in single precision.
    tolerance = 1e-4 if setting == "vector" or name == "Quantile-list" else 1e-9
    assert_allclose(figures(name, setting), PINNED[f"{name} {setting}"], tolerance, 1e-12)


def test_blocks_saved_for_a_rounded_batch_size_still_serve():
    """The release rounded 365 down to 352, and so kept only blocks, which 365 does not fit."""
    mean = uq.load(Path(__file__).parent / "released" / "Mean-Fixed-365.suq")
    mean.update_many(series(5000, 7000))
    assert mean.get() == pytest.approx(series(0, 7000).mean()) and mean.interval().batch_size == 360

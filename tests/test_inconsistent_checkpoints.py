"""A checkpoint with a sound checksum either works or is refused; it never fails later."""

import copy
import hashlib
import json
import warnings
from pathlib import Path

import pytest

import streamuq as uq
from tests.checkpoints import CASES, series
from tests.kinds import cube_mean

FOLDER = Path(__file__).parent / "checkpoints"
NAMES = ["Mean", "Mean-folded", "Mean-window", "Ratio", "TimeAverage", "TimeAverage-folded"]
NAMES += ["Quantile-bounded", "StoppingRule-done", "Monitor"]
LATER = ["Mean-period", "Quantile-window-time", "TimeWeighted", "Pool", "Difference", "Summary"]


def mutants(node):
    """Copies of a JSON tree that each differ from it in one place."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            for changed in mutants(node[key]) if key != "$" else ():
                mutant = copy.copy(node)
                mutant[key] = changed
                yield mutant
        if isinstance(node, list):
            yield from ([*node, 1], node[::-1]) if len(node) > 1 else ([*node, 2],)
    elif isinstance(node, float | int):
        yield from (node + 1000, node - 1, "text", None)
    else:
        yield 3


def rewritten(path, change):
    header, text, numbers = path.read_bytes()[:-32].split(b"\n", 2)
    for tree in change(json.loads(text)):
        body = b"\n".join([header, json.dumps(tree).encode(), numbers])
        yield body + hashlib.sha256(body).digest()


@pytest.mark.parametrize(
    "file", [f"v1/{name}" for name in NAMES] + [f"v2/{name}" for name in LATER]
)
def test_any_one_change_is_refused_or_harmless(file, tmp_path):
    refused, name = 0, Path(file).name
    for data in rewritten(FOLDER / f"{file}.suq", mutants):
        (path := tmp_path / "mutant").write_bytes(data)
        try:
            loaded = uq.load(path, cube_mean)
        except uq.CheckpointError:
            refused += 1
            continue
        with warnings.catch_warnings(action="ignore"):
            if "time" not in name.lower():  # A changed clock may rightly refuse the next time.
                CASES[name][1](loaded, series(0, 3))
            answer = loaded.intervals if isinstance(loaded, uq.Summary) else loaded.interval
            assert repr(answer() if callable(answer) else answer)
    assert refused > 20


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("Mean", '"seen": 137', '"seen": 140'),
        ("Mean-window", '"end": 137', '"end": 49'),
        ("Mean-folded", '"block_size": 2', '"block_size": 3'),
        ("TimeAverage", '"end": 134', '"end": 135'),
    ],
)
def test_counts_that_disagree(name, before, after, tmp_path):
    def change(tree):
        assert before in json.dumps(tree)
        yield json.loads(json.dumps(tree).replace(before, after))

    [data] = rewritten(FOLDER / "v1" / f"{name}.suq", change)
    (tmp_path / "changed").write_bytes(data)
    with pytest.raises(uq.CheckpointError, match="make no sense"):
        uq.load(tmp_path / "changed")

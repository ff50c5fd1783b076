import hashlib
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import streamuq as uq
from streamuq._checkpoint import VERSION
from tests.checkpoints import CASES, VERSION_1, build, series
from tests.kinds import KINDS, cube_mean, name

KEPT = sorted((Path(__file__).parent / "checkpoints").glob("v*/*.suq"))


@pytest.mark.parametrize("kind", KINDS, ids=name)
@settings(max_examples=15)
@given(
    cut=st.sampled_from([0, 1, 137, 1024, 4097, 9000]),
    options=st.sampled_from([{}, {"warmup": 200}, {"warmup": "auto"}, {"window": 300}]),
    dim=st.sampled_from([None, 2]),
)
def test_save_load_and_continue_is_the_unbroken_run(kind, cut, options, dim, tmp_path_factory):
    data, path = kind.data(cut + 863, dim=dim), tmp_path_factory.getbasetemp() / kind.name
    kind.fed(data[:cut], **options).save(path)
    resumed, unbroken = uq.load(path, cube_mean), kind.fed(data, **options)
    kind.update_many(resumed, data[cut:])
    assert resumed.interval() == unbroken.interval() and resumed.discarded == unbroken.discarded
    assert np.array_equal(resumed.error().samples, unbroken.error().samples)


def outcome(saved):
    if isinstance(saved, uq.StoppingRule):
        return saved.result, saved.next_look
    if isinstance(saved, uq.Monitor):
        return saved.alarm, saved.interval
    if isinstance(saved, uq.ChangeDetector):
        return saved.n, saved.ready, saved.alarm
    if isinstance(saved, uq.Summary):
        return saved.intervals()
    return saved.interval(), saved.skipped


@pytest.mark.parametrize("case", CASES)
def test_rules_and_monitors_continue_too(case, tmp_path):
    unbroken, (_, feed, n) = build(case), CASES[case]
    unbroken.save(tmp_path / "saved")
    resumed = uq.load(tmp_path / "saved", cube_mean)
    for each in unbroken, resumed:
        feed(each, series(n, n + 900))
    assert outcome(resumed) == outcome(unbroken)


@pytest.mark.parametrize(("version", "cases"), [("v1", VERSION_1), (f"v{VERSION}", CASES)])
def test_each_version_has_a_file_of_each_kind(version, cases):
    assert {path.stem for path in KEPT if path.parent.name == version} == set(cases)


@pytest.mark.parametrize("path", KEPT, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_released_checkpoints_open_whole(path):
    loaded, rebuilt, (_, feed, n) = uq.load(path, cube_mean), build(path.stem), CASES[path.stem]
    if path.stem == "StoppingRule-done":  # The moment of a stop may have got better since.
        rebuilt = uq.StoppingRule([each.fresh() for each in loaded.estimator], 0.5, max_n=1)
        for estimator in rebuilt.estimator:
            estimator.update_many(series(0, loaded.result.n))
        assert loaded.reached and rebuilt.reached
    figures = []
    for each in loaded, rebuilt:
        feed(each, series(n, n + 100))
        if isinstance(each, uq.ChangeDetector):
            figures.append([each.n, each.ready])
            continue
        watched = (
            [*each.values()] if isinstance(each, uq.Summary) else getattr(each, "estimator", each)
        )
        source = watched[0] if isinstance(watched, tuple | list) else watched
        figures.append(np.hstack([source.n, source.discarded, *source.interval(method="OB-I")]))
    assert_allclose(*figures, rtol=1e-9)
    # The moment of an alarm is a judgement, which may have got better since.
    assert repr(loaded).split("alarm at")[0] == repr(rebuilt).split("alarm at")[0]


def test_functions_are_passed_again(tmp_path):
    path, alarms = tmp_path / "saved", []
    uq.Monitor(uq.Functional(np.min), uq.Functional(np.max), callback=print).save(path)
    for too_few in None, np.min:
        with pytest.raises(uq.CheckpointError, match="function=f"):
            uq.load(path, too_few)
    monitor = uq.load(path, [np.min, np.max], callback=alarms.append)
    monitor.update_many([1, 2]), monitor.target.update_many([1, 2])
    assert (monitor.estimator.get(), monitor.target.get()) == (1, 2)
    assert monitor.callback == alarms.append


def signed(body):
    return body + hashlib.sha256(body).digest()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "not a streamuq checkpoint"),
        (lambda data: b"\x80\x04N.", "not a streamuq checkpoint"),
        (lambda data: data[:-1], "damaged"),
        (lambda data: data[:25], "damaged"),
        (lambda data: data + b"\n", "damaged"),
        (lambda data: data.replace(b"checkpoint ", b"checkpoint 9", 1), "version 9.*newer"),
        (lambda data: signed(data[:-32].replace(b'"Mean"', b'"open"')), "make no sense"),
        (lambda data: signed(data[:-40]), "make no sense"),
    ],
)
def test_damaged_and_newer_files(damage, message, tmp_path):
    build("Mean").save(path := tmp_path / "saved")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(uq.CheckpointError, match=message):
        uq.load(path)


def test_any_changed_byte_is_noticed(tmp_path):
    build("Mean").save(path := tmp_path / "saved")
    data = path.read_bytes()
    for at in range(0, len(data), 7):
        path.write_bytes(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
        with pytest.raises(uq.CheckpointError):
            uq.load(path)


def test_a_failed_save_names_the_file_and_leaves_nothing(tmp_path):
    class Mine(uq.Mean):
        pass

    with pytest.raises(FileNotFoundError, match=r"missing.saved"):
        uq.Mean().save(tmp_path / "missing" / "saved")
    with pytest.raises(TypeError, match="Mine"):
        Mine().save(tmp_path / "saved")
    assert not list(tmp_path.iterdir())


SAVER = """
import sys, numpy as np, streamuq as uq
quantile = uq.Quantile(0.5)
quantile.update_many(np.ones(2_000_000))
while True:
    quantile.save(sys.argv[1])
    quantile.update(1.0)
"""


def test_killing_a_process_while_it_saves(tmp_path):
    for attempt in range(3):
        path = tmp_path / str(attempt) / "saved"
        path.parent.mkdir()
        with subprocess.Popen([sys.executable, "-c", SAVER, path]) as saver:
            deadline = time.monotonic() + 60
            while not (path.exists() and len(list(path.parent.iterdir())) > 1):
                if time.monotonic() > deadline or saver.poll() is not None:
                    break
            saver.kill()  # Its next checkpoint is being written.
        assert uq.load(path).n >= 2_000_000

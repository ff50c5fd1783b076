"""Each example runs as a script, and its figures are held against the simulator's own."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from benchmarks import simpy_overhead

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(monkeypatch, tmp_path):
    def run_example(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")

    return run_example


def assert_near_exact(rows, printed):
    """One run says nothing of coverage, but a wrong formula or stream would be far out."""
    for name, exact, interval in rows:
        assert abs(interval.estimate - exact) < 3 * interval.half_width < exact, name
        assert str(interval) in printed


def test_simpy_queue(run, capsys):
    example = run("simpy_queue.py")
    printed = capsys.readouterr().out
    assert example["result"].reached
    assert printed.count("\ntime ") > 3
    assert_near_exact(example["rows"], printed)


def test_salabim_queue(run, capsys):
    example = run("salabim_queue.py")
    assert example["rule"].reached
    assert_near_exact(example["rows"], capsys.readouterr().out)
    line = example["server"].requesters()
    assert example["queue_length"].get() == pytest.approx(line.length.mean())
    assert example["wait"].get() == pytest.approx(line.length_of_stay.mean())


def test_ciw_queue(run, capsys):
    example = run("ciw_queue.py")
    assert example["rule"].reached
    assert_near_exact(example["rows"], capsys.readouterr().out)
    records = example["simulation"].get_all_records(include_incomplete=True)
    waits = [record.waiting_time for record in records if record.waiting_time is not None]
    assert (example["wait"].n, example["wait"].get()) == (len(waits), pytest.approx(np.mean(waits)))


def test_river_model_error(run):
    example = run("river_model_error.py")
    assert example["interval"].estimate == pytest.approx(example["spread"].mean.get())
    assert example["interval"].half_width > 2 * example["textbook"]
    step, alarm = example["drifts"][0]
    assert (step >= example["FAULT_AT"], alarm.direction) == (True, "above")


def test_digital_twin(run, capsys, tmp_path):
    example = run("digital_twin.py", "twin.png")
    alarm, printed = example["watch"].alarm, capsys.readouterr().out
    assert (alarm.time > example["FOULING_AT"], alarm.direction) == (True, "above")
    assert "watching" in printed
    assert str(alarm) in printed
    assert 'streamuq_alarm{name="cold store"} 1.0' in printed
    assert imread(tmp_path / "twin.png").std() > 0


def test_the_overhead_benchmark_gives_a_ratio_for_each_variant():
    ratios = simpy_overhead.ratios(customers=500, repeats=1)
    assert list(ratios) == list(simpy_overhead.VARIANTS)
    assert all(0 < ratio < np.inf for ratio in ratios.values())

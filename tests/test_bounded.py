"""The bounded quantile against the exact one."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import streamuq as uq
from benchmarks.processes import ar1, mm1
from streamuq._batching import sketch
from streamuq._batching.sketch_tracker import SketchedRanks

N = 700_001
DRAWS = {
    "queue": mm1(0.9).draw,
    "atoms": lambda rng, n: mm1(0.4).draw(rng, n),
    "counts": lambda rng, n: np.floor(mm1(0.8).draw(rng, n)),
    "heavy": lambda rng, n: rng.standard_cauchy(n),
    "offset": ar1(0.9, mean=1e9).draw,
    "tiny": lambda rng, n: 1e-200 * rng.normal(size=n),
}


def both(data, p, **options):
    pair = uq.Quantile(p, **options), uq.Quantile(p, memory="bounded", **options)
    for estimator in pair:
        estimator.update_many(data)
    return pair


def assert_close(exact, bounded, share=0.1):
    assert (bounded.batch_size, bounded.offset) == (exact.batch_size, exact.offset)
    assert np.all(np.abs(np.subtract(tuple(bounded), tuple(exact))) <= share * exact.half_width)


@pytest.mark.parametrize("draw", DRAWS)
@pytest.mark.parametrize("p", [0.5, 0.9, 0.999])
def test_both_ends_are_near_the_exact_ones(draw, p, rng):
    exact, bounded = both(DRAWS[draw](rng, N), p)
    # Among ties the ends follow the diagnostics too, which read longer cells from sketches.
    tied = (draw, p) == ("counts", 0.999)
    assert_close(exact.interval(), bounded.interval(), 0.5 if tied else 0.1)
    assert_close(exact.interval(skew=True), bounded.interval(skew=True), 0.5 if tied else 0.2)


def test_the_rest_keeps_working(rng):
    data = np.column_stack([ar1(0.9, 3).draw(rng, N), rng.exponential(size=N)])
    data[:30_000, 0] += 9
    exact, bounded = both(data, [0.5, 0.9], warmup="auto", interpolation="linear")
    assert 30_000 <= bounded.discarded <= 50_000 and bounded.interval().status == "ok"
    exact = both(data[bounded.discarded :], [0.5, 0.9], interpolation="linear")[0]
    assert_close(exact.interval(), bounded.interval())
    assert_allclose(bounded.error().std, exact.error().std, rtol=0.15)
    assert bounded.interval().ess == pytest.approx(exact.interval().ess, rel=0.35)
    assert exact.get() in bounded.anytime_interval()
    result = uq.run_until(data[:, 1], uq.Quantile(0.9, memory="bounded"), relative=0.005)
    assert result.reached and result.n > 2**17


def test_pooling_runs_short_and_long(rng):
    exact, bounded = zip(
        *(both(ar1(0.9).draw(rng, n), 0.9) for n in (N, 300_000, 90_000)), strict=True
    )
    assert_close(uq.pool(exact).interval(), uq.pool(bounded).interval())


def test_memory_chunking_and_checkpoints(rng, tmp_path):
    data = rng.exponential(size=2**24 + 50_000)
    whole, pieces = uq.Quantile(0.9, memory="bounded"), uq.Quantile(0.9, memory="bounded")
    whole.update_many(data)
    for part in np.split(data, [100, 2**17, 2**17 + 1, 999_999, 2**24 + 40_000]):
        pieces.update_many(part)
        pieces.save(tmp_path / "q")
        pieces = uq.load(tmp_path / "q")
        assert len(pickle.dumps(pieces)) < 5e6
    assert pieces.interval() == whole.interval()
    assert abs(whole.get() - np.quantile(data, 0.9)) < 0.1 * whole.interval().half_width


@given(st.integers(0, 999), st.integers(1, 12), st.floats(0, 0.9999))
def test_sketches_of_few_distinct_values_are_exact(seed, distinct, share):
    blocks = np.random.default_rng(seed).integers(0, distinct, (4, 500)) + np.arange(4.0)[:, None]
    sketches = [sketch.sketch(block, (0.9,)) for block in blocks]
    table = sketch.Table([sketch.merged(*sketches[:2], (0.9,)), *sketches[2:]])
    rank = int(share * blocks.size)
    assert table.select(np.array([[0, 1, 2]]), rank) == np.sort(blocks, axis=None)[rank]
    for limit in -1, 2, 2.5, 99:
        below, upto = table.counts_at(limit)
        assert (below.sum(), upto.sum()) == ((blocks < limit).sum(), (blocks <= limit).sum())


@settings(max_examples=20)
@given(
    st.integers(0, 999),
    st.sampled_from([0, 60, 150, 3000]),
    st.sampled_from([0.5, 0.04, 1e-9]),
    st.sampled_from([(0.9,), (0.5, 0.999)]),
)
def test_a_growing_tail_counts_as_its_sketch_would(seed, held, rounding, p):
    rng = np.random.default_rng(seed)
    data = (rng.exponential(size=2000 + held + 20) / rounding).round()
    blocks = [sketch.sketch(block, p) for block in data[:2000].reshape(4, 500)]
    tracked = SketchedRanks(sketch.Table(blocks), data[2000:-20], p)
    for n in range(len(data) - 19, len(data) + 1):
        tracked.add(data[n - 1])
        table = sketch.Table([*blocks, sketch.sketch(data[2000:n], p)])
        for slot, rank in enumerate([int(p[0] * n), rng.choice([0, n - 1, rng.integers(n)])]):
            [slow] = table.select(np.arange(5)[None], rank)
            assert tracked.select(slot if slot == 0 else n, rank) == pytest.approx(slow, rel=1e-9)

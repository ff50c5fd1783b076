"""The quick ways in, for long arrays and for vectors, against the plain one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import streamuq as uq
from streamuq._batching import moments
from streamuq._stream.observations import packer
from streamuq._thresholds.speed import LARGE_BULK


@given(st.integers(0, 999), st.sampled_from([0, 3, 50, 1e9]), st.sampled_from([1e-200, 1, 1e200]))
def test_a_long_block_has_its_own_bits_and_enough_digits(seed, offset, scale):
    rng = np.random.default_rng(seed)
    data = (offset + rng.normal(size=(1100, 64))) * scale
    data[rng.integers(1100, size=20)] = 0.1 * scale
    together = moments.summarise(data.reshape(-1, 1), 64)
    apart = [moments.summarise(part.reshape(-1, 1), 64) for part in np.split(data, 11)]
    assert_array_equal(together, np.concatenate(apart))
    gaps = (data - data[:, :1]) / scale
    assert_allclose(together[:, moments.SHIFT, 0] / scale, gaps.mean(axis=1), 0, 1e-13)
    assert_allclose(together[:, moments.SPREAD, 0] / scale, gaps.std(axis=1), 1e-11)


@pytest.mark.parametrize("at", [3, 500_000, -1])
@pytest.mark.parametrize("make", [uq.Mean, lambda **options: uq.Probability(1, **options)])
def test_a_fault_anywhere_in_a_long_array_is_found(make, at, rng):
    data = rng.exponential(size=LARGE_BULK + 5)
    data[at] = np.inf
    strict, lenient, plain = make(warmup=9), make(on_nonfinite="skip"), make()
    for estimator in strict, plain:
        with pytest.raises(ValueError, match=f"index {at % len(data)} of this call"):
            estimator.update_many(data)
    strict.update([1, 2])  # Not even the shape has been fixed.
    lenient.update_many(data)
    for part in np.array_split(np.delete(data, at), 3):
        plain.update_many(part)
    assert lenient.skipped == 1 and lenient.interval() == plain.interval()


def test_a_long_array_gives_the_answer_of_its_parts(rng):
    data, whole, parts = rng.exponential(size=LARGE_BULK + 5), uq.Variance(), uq.Variance()
    whole.update(1.0), parts.update(1.0)
    whole.update_many(data)
    for part in np.array_split(data, 3):
        parts.update_many(part)
    assert whole.interval() == parts.interval() and whole.position() == len(data) + 1


@given(st.lists(st.floats(), min_size=2, max_size=4), st.sampled_from([list, tuple, np.array]))
def test_only_a_sound_vector_is_packed(values, wrap):
    packed, plain = packer(3)(wrap(values)), np.array(values)
    if len(values) == 3 and (np.abs(plain) < 1e300).all():
        assert packed == plain.tobytes()
    elif len(values) != 3 or not np.isfinite(plain).all():
        assert packed is None


@pytest.mark.parametrize("bad", [np.ones((3, 1)), np.array([1, -np.inf, 1]), [1, "2", 3], [1j] * 3])
def test_a_bad_vector_is_refused_in_mid_run(bad):
    mean = uq.Mean()
    for _ in range(40):
        mean.update(np.arange(3.0))
        with pytest.raises((TypeError, ValueError), match="position"):
            mean.update(bad)
    assert mean.n == 40 and mean.get().tolist() == [0, 1, 2]

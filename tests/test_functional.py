import numpy as np
import pytest

import streamuq as uq


def counting(**options):
    """An estimator, and the sizes of the unbroken stretches of 0, 1, 2... that it is called on."""
    sizes = []

    def mean(x):
        if (np.diff(x) == 1).all():
            sizes.append(len(x))
        return x.mean()

    return uq.Functional(mean, **options), sizes


def test_batches_are_evaluated_only_when_asked_and_only_once():
    estimator, sizes = counting(interval_batches=uq.Fixed(50, 10))
    estimator.update_many(range(1000))
    assert estimator.n == 1000 and sizes == []
    estimator.interval()
    assert sorted(sizes) == [50] * 96 + [992, 1000]  # And the part that the diagnostics read.
    sizes.clear()
    estimator.get(), estimator.interval(0.9, "OB-II"), estimator.region()
    assert sizes == []
    estimator.update_many(range(1000, 1030))
    estimator.interval()
    assert sorted(sizes) == [50, 50, 50, 1024, 1030]


def test_a_window_reuses_the_batches_that_remain():
    estimator, sizes = counting(interval_batches=uq.Fixed(20, 1), window=100)
    estimator.update_many(range(300))
    estimator.interval(method="OB-II")
    estimator.update_many([300, 301])
    estimator.interval(method="OB-II")
    assert sizes == [20] * (81 + 2)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: np.nan, "not finite"),
        (lambda: [1, 2], "vector"),
        (lambda: None, "None"),
    ],
)
def test_a_failure_names_the_batch(fault, message):
    function = lambda x: fault() if x[0] == 25 else x.mean()  # noqa: E731
    estimator = uq.Functional(function, interval_batches=uq.Fixed(10, "batch"), warmup=5)
    estimator.update_many(range(105))
    with pytest.raises(uq.BatchError, match=message) as caught:
        estimator.interval()
    assert "batch of observations 25 to 34" in str(caught.value)
    assert estimator.get() == 54.5


def test_a_function_may_change_its_argument_or_reuse_its_result(rng):
    out = np.empty(1)

    def careless(x):
        x.sort()
        out[0] = x[len(x) // 2]
        return out

    data, ours = rng.normal(size=300), uq.Functional(careless)
    theirs = uq.Functional(lambda x: [np.sort(x)[len(x) // 2]])
    for estimator in ours, theirs:
        estimator.update_many(data)
    assert (ours.interval(), ours.error()) == (theirs.interval(), theirs.error())

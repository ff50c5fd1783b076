"""The 0.9-quantile of the wait in a G/G/1 queue, with error bars while the queue runs.

This is Example I of the paper. Each wait depends on the last, so the textbook interval for a
quantile, which assumes independence, would be far too narrow.
"""

import numpy as np

import streamuq as uq


def waits(rng, customers):
    """Uniform gaps between arrivals and Erlang-2 service, at load 0.8."""
    wait = 0.0
    for _ in range(customers):
        yield wait
        wait = max(wait + rng.gamma(2, 0.5) - rng.uniform(0, 2.5), 0.0)


def main():
    quantile = uq.Quantile(0.9, warmup=1000)  # The queue starts empty, which is not typical.
    for served, wait in enumerate(waits(np.random.default_rng(0), 301_000), start=1):
        quantile.update(wait)
        if served in (2_000, 11_000, 101_000, 301_000):
            interval = quantile.interval()
            print(f"0.9-quantile: {interval}\n  {interval.advice}")

    error = quantile.error()
    print(error)
    print(f"middle 80% of the error: {error.quantile(0.1):.3f} to {error.quantile(0.9):.3f}")


if __name__ == "__main__":
    main()

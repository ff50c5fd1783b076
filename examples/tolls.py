"""The tolls at which cars and trucks wait as long as planned, with a joint confidence region.

This is Example III of the paper. The estimate is the root of a nonlinear system, so no formula
gives its error; Functional solves the system again on each batch. An observation holds the random
inputs of one car and one truck, so that the same traffic can be replayed at any tolls.
"""

import numpy as np
from scipy import optimize

import streamuq as uq

TARGET_WAITS = np.array([1.0, 3.0])  # Minutes, for cars and for trucks, each at their own booth.
SERVICE = np.array([0.5, 1.5])  # Mean minutes at the booth.
FREE_RATES = np.array([3.0, 1.2])  # Arrivals a minute with no tolls.
RESPONSE = np.array([[-0.40, 0.05], [0.04, -0.20]])  # A toll deters its class and draws the other.


def traffic(rng, vehicles):
    """Unit exponentials: the two classes' gaps between arrivals, then their service times."""
    return rng.standard_exponential((vehicles, 4))


def mean_waits(tolls, inputs):
    gaps = inputs[:, :2] / (FREE_RATES * np.exp(RESPONSE @ tolls))
    walk = np.cumsum(inputs[:, 2:] * SERVICE - gaps, axis=0)
    return np.mean(walk - np.minimum.accumulate(walk).clip(max=0), axis=0)  # Lindley's recursion.


def best_tolls(inputs):
    found = optimize.root(lambda tolls: np.log(mean_waits(tolls, inputs) / TARGET_WAITS), [3, 6])
    if not found.success:
        raise RuntimeError(found.message)  # Functional adds which batch it was.
    return found.x


def exact_tolls():
    """Each booth is an M/M/1 queue, so this model has an answer to check against."""
    rates = TARGET_WAITS / (TARGET_WAITS + SERVICE) / SERVICE
    return np.linalg.solve(RESPONSE, np.log(rates / FREE_RATES))


def main():
    tolls = uq.Functional(best_tolls)
    tolls.update_many(traffic(np.random.default_rng(0), 50_000))

    region, exact = tolls.region(), exact_tolls()
    print(f"tolls for cars and trucks: {tolls.interval()}")
    print(region)
    for name, point in ("exact", exact), ("rounded", exact.round()):
        where = "inside" if point in region else "outside"
        print(f"The {name} tolls, {point[0]:.3f} and {point[1]:.3f}, are {where} the region.")


if __name__ == "__main__":
    main()

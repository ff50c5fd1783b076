"""The 20th percentile of stock on each of 40 days, with a band that covers the whole curve.

This is Example II of the paper: an observation is one run's whole path. Give a file name, such as
curve.png, to draw the band too; that needs the plot extra.
"""

import sys

import numpy as np

import streamuq as uq

DAYS = np.arange(1, 41)


def stock_path(rng, reorder_below=1000, up_to=2000):
    """Stock less backlog each evening, under an (s, S) policy with random lead times."""
    stock = position = up_to
    deliveries, path = np.zeros(len(DAYS)), []
    for day, demand in enumerate(rng.exponential(100, len(DAYS))):
        stock += deliveries[day] - demand
        position -= demand
        if position < reorder_below:
            due = day + 1 + rng.poisson(6)
            if due < len(DAYS):
                deliveries[due] += up_to - position
            position = up_to
        path.append(stock)
    return path


def main(picture=None):
    rng, low_stock = np.random.default_rng(0), uq.Quantile(0.2)
    for _ in range(4000):
        low_stock.update(stock_path(rng))

    band, pointwise = low_stock.interval(simultaneous=True), low_stock.interval()
    print(f"{band.n} runs, status {band.status}")
    print("day  20th percentile  95% band, all days at once")
    for day, estimate, low, high in zip(DAYS, band.estimate, band.low, band.high, strict=True):
        if day % 4 == 0:
            print(f"{day:3}  {estimate:15.0f}  {low:.0f} to {high:.0f}")
    ratio = np.mean(band.half_width / pointwise.half_width)
    print(f"The band is {ratio:.2f} times as wide as an interval for one day alone.")

    if picture:
        from streamuq import plots

        ax = plots.band(band, DAYS, label="20th percentile")
        ax.set(xlabel="day", ylabel="stock less backlog")
        ax.figure.savefig(picture)


if __name__ == "__main__":
    main(*sys.argv[1:2])

"""Draw the documentation's pictures into docs/images: ``python -m benchmarks.figures``."""

from __future__ import annotations

import contextlib
import re
import tempfile
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from PIL import Image
from scipy import stats

import streamuq as uq
from benchmarks.processes import mm1
from streamuq import plots

DOCS = Path(__file__).parents[1] / "docs"
_STYLE = {
    "figure.figsize": (5.6, 3.0),
    "savefig.dpi": 110,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def headline():
    """Our interval and the textbook's, on one run of a busy queue."""
    queue = mm1(0.9)
    waits = queue.draw(np.random.default_rng(0), 10**6)
    ax = pyplot.subplots(figsize=(10, 3.5), layout="constrained")[1]
    plots.convergence(uq.Mean(), waits, method="auto", points=100, label="streamuq", ax=ax)

    sizes, means = ax.lines[0].get_data()
    half = stats.norm.ppf(0.975) * np.array([stats.sem(waits[:n]) for n in sizes])
    style = {"color": "C3", "alpha": 0.8, "linewidth": 0, "zorder": 2.5}
    ax.fill_between(
        sizes, means - half, means + half, label="textbook 95% i.i.d. interval", **style
    )
    ax.lines[0].set_linewidth(0.6)
    for flags in ax.lines[
        1:
    ]:  # On the curve, they would seem to belong to the textbook's interval.
        flags.set(ydata=np.full(len(flags.get_xdata()), 0.03), transform=ax.get_xaxis_transform())
        flags.set(
            label=f"streamuq {flags.get_label()}", color="C0", markersize=4, markeredgewidth=1
        )
    ax.axhline(queue.mean, color="black", linestyle="--", linewidth=1, label="exact mean")

    ax.set(xlabel="customers simulated", ylabel="mean wait", xlim=(sizes[0], sizes[-1]))
    ax.set_ymargin(0.12)
    ax.set_title("Mean wait in an M/M/1 queue at load 0.9", loc="left")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.legend(loc="upper right", ncols=2)
    return ax


def _run_page(page):
    """The page's own code saves its pictures, so the two cannot drift apart."""
    namespace = {}
    for block in re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        exec(compile(block, str(page), "exec"), namespace)


def main(folder=DOCS / "images"):
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        with contextlib.chdir(scratch), pyplot.style.context(["default", _STYLE]):
            _run_page(DOCS / "plots.md")
            headline().figure.savefig("headline.png", dpi=150)
        pyplot.close("all")
        for path in sorted(Path(scratch).glob("*.png")):
            with Image.open(path) as image:  # A palette makes the file a third of the size.
                small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
            small.save(target := folder / path.name, optimize=True)
            print(f"{target.name}: {target.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    pyplot.switch_backend("agg")
    main()

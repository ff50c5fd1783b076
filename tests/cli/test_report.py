"""The HTML report, and the bounded summaries behind it."""

import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamuq._cli.output.svg import Axis
from streamuq._cli.trace import MOST_BINS, Trace
from tests.cli.logs import seeded, waits, write

X = waits(3000)


class Page(HTMLParser):
    def __init__(self, path="r.html"):
        super().__init__()
        self.elements, self.texts = [], []
        self.source = Path(path).read_text("utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def all(self, tag, style=None):
        return [a for name, a in self.elements if name == tag and style in (None, a.get("class"))]


def test_the_page_has_the_table_and_three_charts_for_each_answer(cli):
    write("a.csv", x=X)
    printed = cli("a.csv --mean --quantile 0.9 --report r.html")
    page = Page()
    for row in printed.out.splitlines()[:3]:
        assert all(cell in page.texts for cell in re.split(r"\s{2,}", row))
    assert len(page.all("svg")) == 6
    assert printed == cli("a.csv --mean --quantile 0.9")


def test_the_page_has_the_warnings_without_the_folder(cli, tmp_path):
    write("a.csv", step=[*range(9)] * 2, x=X[:18])
    cli("--report r.html", str(tmp_path / "a.csv"))
    assert "warning: a.csv: found 2 runs" in Page().source and str(tmp_path) not in Page().source


def test_the_cut_is_drawn_where_the_warm_up_ends(cli):
    write("a.csv", x=X)
    cli("a.csv --warmup 750 --report r.html")
    page = Page()
    left, right = map(float, re.findall(r"[MH]([\d.]+)", page.all("path", "estimate")[0]["d"]))
    cut = float(page.all("path", "cut")[0]["d"][1:].split()[0])
    assert (cut - left) / (right - left) == pytest.approx(750 / len(X), abs=0.001)


def test_the_page_is_self_contained_and_names_stay_text(cli):
    name, group = "<script>alert(1)</script>{x}", "'><img src=x onerror=alert(1)>"
    write("<b>.csv", run=[group] * len(X), **{name: X})
    cli("<b>.csv --by run --report r.html")
    page = Page()
    assert name in page.texts and group in page.texts
    assert not {tag for tag, _ in page.elements} & {"script", "img", "b", "link", "iframe"}
    assert all(link["href"].startswith("#") for link in page.all("a"))
    assert not re.search(r"https?:|url\(|@import", page.source)


@pytest.mark.parametrize(
    "values",
    [
        [1.5],
        [0.0] * 99,
        [0.1] * 600,
        X[:400] * 1e200,
        X[:400] * 1e-200,
        X[:400] + 1e15,
        [1e300, -1e300] * 50,
        ["nan"] * 9 + [1],
    ],
    ids=range(8),
)
@pytest.mark.parametrize(
    "flags", ["--mean --quantile 0.5", "--time t", "--warmup 5000", "--window 9"]
)
def test_awkward_series_are_drawn_within_the_frame(cli, values, flags):
    write("a.csv", t=range(len(values)), x=values)
    assert cli(f"a.csv --column x --skip-missing --report r.html {flags}").code == 0
    shapes = [a["points"] for _, a in Page().elements if "points" in a]
    points = np.array(re.split("[ ,]", " ".join(shapes)), dtype=float)
    assert ((points >= 0) & (points <= 380)).all()


def test_a_resumed_report_shows_the_whole_run(cli):
    write("a.csv", x=X[:1024])
    cli("a.csv --checkpoint c.uq --report r.html")
    write("a.csv", x=X)
    cli("a.csv --checkpoint c.uq --report r.html")
    cli("a.csv --report whole.html")
    assert Page().source == Page("whole.html").source


def test_pooled_runs_share_their_charts(cli):
    write("a.csv", x=X)
    write("b.csv", x=waits(2000, seed=1))
    cli("a.csv b.csv --pool --report r.html")
    assert (len(Page().all("svg")), len(Page().all("polyline"))) == (3, 4)


def test_a_wide_table_says_that_not_all_of_it_is_drawn(cli):
    write("a.csv", **{f"c{at}": [1.5, 2.5] for at in range(120)})
    cli("a.csv --report r.html")
    assert (len(Page().all("tr")), len(Page().all("section"))) == (121, 100)
    assert "Only the first 100 series" in Page().source


@settings(seeded, max_examples=40)
@given(st.lists(st.integers(0, 3000), min_size=1, max_size=6).filter(sum))
def test_a_trace_is_the_plain_binning_of_all_its_values(sizes):
    values, trace = waits(sum(sizes)), Trace()
    for piece in np.split(values, np.cumsum(sizes)):
        trace = trace.extended(piece)
    bins = [values[at : at + trace.width] for at in range(0, len(values), trace.width)]
    assert min(len(values), MOST_BINS // 2) <= len(bins) <= MOST_BINS
    np.testing.assert_allclose(trace.bins.T, [(b.min(), b.mean(), b.max()) for b in bins])


@seeded
@given(st.floats(-1e12, 1e12), st.floats(1e-9, 1e12))
def test_tick_labels_are_distinct_and_true(low, span):
    ticks = Axis(low, low + span).ticks()
    labels = [
        label.translate({ord("k"): "e3", ord("M"): "e6", ord("G"): "e9"}) for _, label in ticks
    ]
    assert len({*labels}) == len(ticks) > 0
    assert [*map(float, labels)] == pytest.approx([value for value, _ in ticks], rel=1e-11)

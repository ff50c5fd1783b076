"""What the plots draw, read back from matplotlib's artists."""

import importlib
import io
import math
import pickle
import re
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import linalg, stats

import streamuq as uq
from benchmarks import figures
from benchmarks.processes import ar1
from streamuq import plots

SERIES = ar1(0.5).draw(np.random.default_rng(0), 4000)
MIXING = np.array([[1, 0.8, 0.2], [0, 0.6, -0.5], [0, 0, 1]])
VECTORS = np.random.default_rng(0).standard_normal((2000, 3)) @ MIXING


def fed(data, estimator=None):
    estimator = estimator or uq.Mean()
    estimator.update_many(data)
    return estimator


SHIFTED = np.r_[SERIES, SERIES[:200] + 4]
ALARM = uq.ChangeAlarm(4010, 4010, "level", "above", 4000, 4.0)
SYSTEMS = {"a": fed(SERIES + 1), "_$b": fed(SERIES[::-1]), "c": fed(SERIES[:3000] + 0.01)}

DRAW = {
    "change": lambda **options: plots.change(SHIFTED, ALARM, **options),
    "comparison": lambda **options: plots.comparison(uq.compare(SYSTEMS), **options),
    "band": lambda **options: plots.band(fed(VECTORS).interval(), **options),
    "batch_sizes": lambda **options: plots.batch_sizes(uq.Mean(), SERIES, betas=[0.1], **options),
    "convergence": lambda **options: plots.convergence(uq.Mean(), SERIES, points=3, **options),
    "error": lambda **options: plots.error(fed(SERIES).error(), **options),
    "history": lambda **options: plots.history([fed(SERIES).interval()], **options),
    "region": lambda **options: plots.region(fed(VECTORS).region(), **options),
}


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(autouse=True)
def close_figures():
    """Before as well: pyplot's figures are global, and the manual's examples leave theirs open."""
    pyplot.close("all")
    yield
    pyplot.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def artist(ax, label):
    (found,) = [each for each in ax.get_children() if each.get_label() == label]
    return found


def edges(fill):
    """A filled ribbon's x, lower edge and upper edge."""
    x, y = np.concatenate([path.vertices for path in fill.get_paths()]).T
    places = np.unique(x)
    return places, *np.transpose([(y[x == at].min(), y[x == at].max()) for at in places])


@pytest.mark.parametrize("name", plots.__all__)
def test_each_draws_on_the_given_axes_or_on_one_new_figure(name, ax):
    ax.set_xlabel("mine")
    assert DRAW[name](ax=ax) is ax
    assert (ax.get_xlabel(), pyplot.get_fignums()) == ("mine", [])
    assert DRAW[name]().has_data()
    assert len(pyplot.get_fignums()) == 1
    with pytest.raises(TypeError, match="one matplotlib Axes, not a Figure"):
        DRAW[name](ax=ax.figure)


@pytest.mark.parametrize("name", plots.__all__)
def test_labels_stay_text(name, ax):
    label = r"_cost $\oops{ to $5"
    DRAW[name](ax=ax, label=label).legend()
    with pyplot.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture := io.StringIO(), format="svg")
    assert f"{label}: " in picture.getvalue()


@pytest.mark.parametrize("plot", [plots.convergence, plots.batch_sizes])
def test_the_estimator_is_a_pattern_and_is_left_alone(plot, ax):
    used = fed(SERIES[:500] + 100)
    before = pickle.dumps(used)
    drawn, expected = plot(used, SERIES, ax=ax), plot(uq.Mean(), SERIES)
    assert pickle.dumps(used) == before
    np.testing.assert_array_equal(drawn.lines[0].get_xydata(), expected.lines[0].get_xydata())


@pytest.mark.parametrize("source", [np.asarray, list, iter])
def test_convergence_draws_the_interval_of_each_prefix(source, ax):
    def make():
        return uq.Quantile(0.7, warmup=2, window=1000)

    plots.convergence(make(), source(SERIES), level=0.9, method="OB-II", points=7, ax=ax)
    sizes, low, high = edges(artist(ax, "90% OB-II interval"))
    expected = [fed(SERIES[: int(n)], make()).interval(0.9, "OB-II") for n in sizes]
    assert (sizes[-1], len(sizes), ax.get_xscale()) == (len(SERIES), 6, "log")
    np.testing.assert_allclose(np.transpose([low, high]), [list(ci) for ci in expected])
    np.testing.assert_allclose(ax.lines[0].get_ydata()[1:], [ci.estimate for ci in expected])


def test_convergence_takes_timed_pairs_and_refilled_arrays(ax):
    def refilled():
        row = np.empty(3)
        for row[:] in VECTORS[:100]:
            yield row

    plots.convergence(uq.TimeAverage(), [(0, 0), (10, 9), (3, 10)], ax=ax)
    plots.convergence(uq.Mean(), refilled(), component=-1, ax=(other := Figure().subplots()))
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(1)
    assert other.lines[0].get_ydata()[-1] == pytest.approx(VECTORS[:100, 2].mean())


def test_history_shows_infinite_bounds_and_every_bad_status(ax):
    drifting = SERIES + np.linspace(0, 3, len(SERIES))
    kept = [fed(drifting[:n]).interval() for n in (0, 1, 3, 20, 200, 4000)]
    plots.history(iter(kept), ax=ax)
    assert edges(artist(ax, "no bounds"))[0].tolist() == [0, 1, 3]
    assert edges(artist(ax, "95% OB-I interval"))[0].tolist() == [20, 200, 4000]
    assert ax.get_ylim()[0] < min(ci.low for ci in kept[3:]) < ax.get_ylim()[1] < 10
    flagged = {(line.get_label(), n) for line in ax.lines[1:] for n in line.get_xdata().tolist()}
    assert flagged == {(f"status: {ci.status}", ci.n) for ci in kept if ci.status != "ok"}
    assert len({label for label, _ in flagged}) > 1


def test_history_counts_the_intervals_when_n_stalls(ax):
    kept = [fed(SERIES[:n], uq.Mean(window=100)).interval() for n in (50, 200, 300)]
    assert plots.history(kept, ax=ax).lines[0].get_xdata().tolist() == [0, 1, 2]
    assert ax.get_xlabel() == "interval number"
    assert plots.history(kept, [0.5, 2, 3]).lines[0].get_xdata().tolist() == [0.5, 2, 3]


def test_a_lone_interval_is_a_bar(ax):
    ci = fed(SERIES).interval()
    (bar,) = plots.history([ci], ax=ax).collections[1].get_segments()
    np.testing.assert_allclose(bar, [[ci.n, ci.low], [ci.n, ci.high]])


def test_a_vector_has_a_curve_for_each_component(ax):
    kept = [fed(VECTORS[:n], uq.Quantile([0.2, 0.8])).interval() for n in (0, 500, 2000)]
    plots.history(kept, label="q", ax=ax)
    for at in np.ndindex(2, 3):
        _, low, _ = edges(artist(ax, f"q{list(at)}: 95% OB-I interval"))
        np.testing.assert_allclose(low, [ci.low[at] for ci in kept[1:]])
    assert len({line.get_color() for line in ax.lines[:6]}) == 6
    assert legend(ax).count("no bounds") == 1
    assert plots.history(kept, component=(1, 2)).lines[0].get_ydata()[-1] == kept[-1].estimate[1, 2]


def test_band_draws_each_quantile_over_x(ax):
    ci = fed(VECTORS, uq.Quantile([0.2, 0.8])).interval(simultaneous=True)
    plots.band(ci, [1, 2, 5], ax=ax)
    for row in 0, 1:
        drawn = edges(artist(ax, f"estimate[{row}]: 95% OB-I interval"))
        np.testing.assert_allclose(drawn, [[1, 2, 5], ci.low[row], ci.high[row]])
        np.testing.assert_allclose(ax.lines[row].get_ydata(), ci.estimate[row])


def test_an_unbounded_band_over_dates(ax):
    plots.band(fed(VECTORS[:2]).interval(), np.datetime64("2024-03-10") + np.arange(0, 9, 3), ax=ax)
    ax.figure.draw_without_rendering()
    assert legend(ax) == ["95% OB-I interval (too_few)", "no bounds"]
    assert "13" in [tick.get_text() for tick in ax.get_xticklabels()]


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_error_is_a_density_beside_the_normal_limit(scale, ax):
    err = fed(VECTORS * scale, uq.Quantile(0.9)).error()
    plots.error(err, component=1, ax=ax)
    density, bins, _ = ax.patches[0].get_data()
    counts = np.histogram(err.samples[:, 1], bins)[0]
    np.testing.assert_allclose(density * np.diff(bins), counts / err.batches)
    x, y = artist(ax, "normal limit").get_data()
    np.testing.assert_allclose(y, stats.norm.pdf(x, 0, err.std[1]))


def test_constant_data_give_a_spike_and_flat_lines(ax):
    data = [0.1] * 1000
    plots.error(fed(data).error(), ax=ax)
    assert list(artist(ax, "OB-I batch errors (constant)").get_xdata()) == [0, 0]
    assert set(plots.batch_sizes(uq.Mean(), data).lines[0].get_ydata()) == {0}
    assert "status: constant" in legend(plots.convergence(uq.Mean(), data))


@pytest.mark.parametrize(
    "draw",
    [
        lambda: plots.error(uq.Mean().error()),
        lambda: plots.band(uq.Mean().interval()),
        lambda: plots.batch_sizes(uq.Mean(), [1.0]),
    ],
)
def test_with_no_batches_the_advice_is_shown(draw):
    ax = draw()
    assert not ax.has_data()
    assert uq.Mean().interval().advice in ax.texts[0].get_text().replace("\n", " ")


@pytest.mark.parametrize("norm", [1, 1.01, 1.5, 2, 50, math.inf])
@pytest.mark.parametrize("units", [(1, 1), (1e-150, 1e150)])
def test_the_outline_is_the_boundary_of_the_region(norm, units, ax):
    region = fed(VECTORS[:, :2] * units).region(norm=norm)
    outline = plots.region(region, ax=ax).patches[0].get_xy()
    reach = outline - region.center
    assert all(point in region for point in region.center + 0.999 * reach)
    assert not any(point in region for point in region.center + 1.001 * reach)
    x, y = reach.T
    assert abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 == pytest.approx(region.volume, rel=1e-3)
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), [region.center])


@pytest.mark.parametrize(("norm", "dual"), [(1, math.inf), (2, 2), (3, 1.5), (math.inf, 1)])
def test_in_three_dimensions_the_outline_is_the_shadow(norm, dual, ax, rng):
    region = fed(VECTORS).region(norm=norm)
    reach = plots.region(region, components=(2, 0), ax=ax).patches[0].get_xy()
    reach = reach - region.center[[2, 0]]
    root = region.radius * linalg.sqrtm(region.covariance)[[2, 0]]
    directions = rng.standard_normal((50, 2))
    furthest = np.linalg.norm(directions @ root, dual, axis=1)
    np.testing.assert_allclose((directions @ reach.T).max(axis=1), furthest, rtol=1e-3)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("component 2", "component 0")


def test_batch_sizes_keeps_the_offset_and_rings_the_size_in_use(ax):
    def make(beta):
        return uq.Mean(interval_batches=uq.Proportional(beta, "batch"))

    plots.batch_sizes(make(0.2), SERIES, betas=[0.6, 0.01, 0.1, 1e-9], level=0.9, ax=ax)
    results = [fed(SERIES, make(beta)).interval(0.9) for beta in (0.01, 0.1, 0.2, 0.6)]
    expected = [[ci.batch_size, ci.half_width] for ci in results]
    np.testing.assert_allclose(ax.lines[0].get_xydata(), expected)
    np.testing.assert_allclose(artist(ax, "batch size in use").get_xydata(), [expected[2]])
    assert edges(artist(ax, "no bounds"))[0].tolist() == [2400]
    assert ax.get_ylim()[0] <= 0


@pytest.mark.parametrize("pooled", [False, True])
def test_an_estimator_or_a_pool_stands_for_its_result(pooled):
    source = uq.pool([fed(VECTORS[:900]), fed(VECTORS[900:])]) if pooled else fed(VECTORS)
    band = source.interval(method="auto", simultaneous=True)
    np.testing.assert_allclose(edges(plots.band(source).collections[0])[1:], [*band])
    for plot, result in (plots.error, source.error("auto")), (plots.region, source.region()):
        drawn, expected = (plot(each).patches[0].get_path().vertices for each in (source, result))
        np.testing.assert_array_equal(drawn, expected)


@pytest.mark.parametrize(
    "estimator", [uq.TimeWeighted(uq.Quantile(0.9)), uq.Mean(warmup_time=60, window_time=3000)]
)
def test_convergence_by_the_automatic_method_over_datetimes(estimator, ax):
    times = [datetime(2024, 1, 1) + timedelta(seconds=2 * i) for i in range(len(SERIES))]
    plots.convergence(estimator, zip(SERIES, times, strict=True), method="auto", points=4, ax=ax)
    (twin := estimator.fresh()).update_many(SERIES, t=times)
    _, low, high = edges(artist(ax, "95% auto interval"))
    assert [low[-1], high[-1]] == pytest.approx([*twin.interval(method="auto")])


def test_change_marks_onset_and_alarm_on_the_latest_values(ax):
    watch = uq.ChangeDetector()
    assert legend(plots.change(SERIES[:9], watch)) == ["series (not yet watched)"]
    assert legend(plots.change(SERIES, fed(SERIES, watch))) == ["series (no alarm)"]
    plots.change(SHIFTED[-500:], fed(SHIFTED[len(SERIES) :], watch), ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_data(), [range(3700, 4200), SHIFTED[3700:]])
    assert artist(ax, "estimated onset").get_xdata()[0] == watch.alarm.onset
    assert artist(ax, "alarm: level above the usual").get_xdata()[0] == watch.alarm.n - 1


def test_change_over_datetimes_with_an_onset_before_the_picture(ax):
    times = [datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(195)]
    stuck = uq.ChangeAlarm(4100, 4100, "stuck", "above", 4050, 0.0)
    plots.change(SHIFTED[4005:], [ALARM, stuck], times, start=4005, ax=ax)
    ax.figure.draw_without_rendering()
    marks = [line.get_xdata()[0] - np.datetime64("2024-01-01") for line in ax.lines[1:]]
    assert [mark / np.timedelta64(1, "h") for mark in marks] == [4, 45, 94]
    assert legend(ax)[1:] == ["alarm: level above the usual", "estimated onset", "alarm: stuck"]


def test_comparison_draws_each_difference_and_who_is_ruled_out(ax):
    result = uq.compare(SYSTEMS)
    plots.comparison(result, against="c", ax=ax).figure.draw_without_rendering()
    bars = [each.get_segments()[0] for each in ax.collections]
    for row, (name, bar) in enumerate(zip(["a", "_$b"], bars, strict=True)):
        np.testing.assert_allclose(bar, [[end, row] for end in result.differences[name, "c"]])
    assert artist(ax, "ruled out").get_xydata().tolist() == [
        [result.differences["a", "c"].estimate, 0]
    ]
    assert artist(ax, "may be the lowest").get_ydata() == [1]


def test_a_comparison_without_enough_data_says_so(ax):
    plots.comparison(uq.compare({"a": fed(SERIES), "b": uq.Mean()}, best="max"), ax=ax)
    assert legend(ax) == ["may be the highest", "no bounds"]
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["a", "b (too_few)"]


def test_the_earlier_import_path_still_works():
    earlier = importlib.import_module("streamuq.integrations.plots")
    for name in "band", "batch_sizes", "convergence", "error", "history", "region":
        assert getattr(earlier, name) is getattr(plots, name)


ONE, MANY = fed(SERIES), fed(VECTORS)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.convergence(uq.Mean, SERIES), "estimator must be"),
        (lambda: plots.convergence(ONE, []), "data is empty"),
        (lambda: plots.convergence(ONE, 3.0), "expected observations"),
        (lambda: plots.convergence(ONE, [1, math.nan]), "position 1 .* not finite"),
        (lambda: plots.convergence(ONE, SERIES, level=95), "level must be"),
        (lambda: plots.convergence(ONE, SERIES, points=0), "points must be"),
        (lambda: plots.convergence(ONE, np.ones((5, 11))), "11 components are too many"),
        (lambda: plots.history([]), "intervals is empty"),
        (lambda: plots.history(ONE.interval()), "must be a list"),
        (lambda: plots.history([1.0]), r"must come from interval\(\)"),
        (lambda: plots.history([ONE.interval(), MANY.interval()]), "one shape"),
        (lambda: plots.history([ONE.interval(), ONE.interval(0.5)]), "one level and method"),
        (lambda: plots.band(ONE.interval()), "needs a vector"),
        (lambda: plots.band(MANY.interval(), [1, 2]), r"x must have shape \(3,\)"),
        (lambda: plots.band(MANY.interval(), [3, 2, 1]), "rising order"),
        (lambda: plots.band(MANY.interval(), [1, 2, math.inf]), "finite"),
        (lambda: plots.band(MANY.interval(), list("abc")), "numbers or numpy datetimes"),
        (lambda: plots.error(ONE.interval()), r"must come from error\(\)"),
        (lambda: plots.error(ONE.error(), component=0), "no index"),
        (lambda: plots.error(MANY.error(), component=3), r"no index .* shape \(3,\)"),
        (lambda: plots.error(MANY.error(), component=1.0), "no index"),
        (lambda: plots.region(ONE.region()), "is an interval"),
        (lambda: plots.region(MANY.region(), components=(2, -1)), "two different"),
        (lambda: plots.region(MANY.region(), components=1), "two different"),
        (lambda: plots.change([], None), "not empty"),
        (lambda: plots.change(SERIES, ALARM), "alarm came at observation 4,010"),
        (lambda: plots.change(SERIES, [4010]), "must come from a ChangeDetector"),
        (lambda: plots.comparison(SYSTEMS), r"must come from compare\(\)"),
        (lambda: plots.comparison(uq.compare(SYSTEMS), against="d"), "against must be one of"),
        (lambda: plots.batch_sizes(ONE, SERIES, method="auto"), "method must be"),
        (lambda: plots.batch_sizes(ONE, SERIES, betas=0.1), "betas must be a list"),
        (lambda: plots.batch_sizes(ONE, SERIES, betas=[100]), "between 0 and 1"),
    ],
)
def test_bad_arguments_are_named_and_leave_no_figure(draw, message):
    with pytest.raises((TypeError, ValueError), match=message):
        draw()
    assert not pyplot.get_fignums()


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, plots.__name__)
    with pytest.raises(ModuleNotFoundError, match=r'pip install "\.\[plot\]"'):
        importlib.import_module(plots.__name__)


def test_the_script_makes_the_pictures_that_the_docs_show(tmp_path):
    figures.main(tmp_path)
    shown = re.findall(r"\(images/(.+?)\)", (figures.DOCS / "plots.md").read_text("utf-8"))
    sizes = {path.name: path.stat().st_size for path in tmp_path.iterdir()}
    assert set(sizes) == {*shown, "headline.png"}
    assert all((figures.DOCS / "images" / name).exists() for name in sizes)
    assert max(sizes.values()) < 100_000

import http.client
import math
import sys
import threading

import numpy as np
import pytest
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.parser import text_string_to_metric_families

import streamuq as uq
from streamuq.integrations.prometheus import Collector


def parsed(text):
    """A function that finds a sample in a scrape by its short name and its labels."""
    families = text_string_to_metric_families(text.decode())
    samples = [sample for family in families for sample in family.samples]
    values = {(s.name, frozenset(s.labels.items())): s.value for s in samples}
    assert len(values) == len(samples), "Prometheus refuses a series that is given twice"
    return lambda key, name, **labels: values.get(
        (f"streamuq_{key}", frozenset({"name": name, **labels}.items()))
    )


def scrape(sources, **options):
    registry = CollectorRegistry()
    registry.register(Collector(sources, **options))
    return parsed(generate_latest(registry))


def fed(estimator, xs):
    estimator.update_many(xs)
    return estimator


@pytest.mark.parametrize("anytime", [False, True])
def test_an_estimator_and_a_pool_publish_their_intervals(rng, anytime):
    mean, other = (fed(uq.Mean(), rng.normal(size=3000)) for _ in "ab")
    sources = {"mean": mean, "pool": uq.pool([mean, other])}
    value = scrape(sources, level=0.9, anytime=anytime)
    for name, source in sources.items():
        ci = source.anytime_interval(0.9) if anytime else source.interval(0.9)
        keys = "estimate", "low", "high", "level", "observations", "effective_observations", "up"
        assert [value(key, name) for key in keys] == [ci.estimate, *ci, 0.9, ci.n, ci.ess, 1]
        assert [s for s in uq.Status if value("status", name, status=s)] == [ci.status]


def test_the_method_and_a_difference(rng):
    mean, other = (fed(uq.Mean(), rng.exponential(size=3000)) for _ in "ab")
    sources = {"mean": mean, "gap": uq.Difference(mean, other)}
    value = scrape(sources, method="auto")
    for name, source in sources.items():
        assert value("high", name) == source.interval(method="auto").high
    assert value("high", "mean") != mean.interval().high
    assert scrape(sources)("high", "gap") == sources["gap"].interval().high


def test_a_summary_and_a_rule_on_it_label_each_metric(rng):
    kpis = uq.Summary({"wait": uq.Mean(), 'slow "p90"': uq.Quantile(0.9)})
    kpis.update_many({name: rng.exponential(size=2000) for name in kpis})
    rule = uq.StoppingRule(kpis, relative={"wait": 0.01})
    value, anytime = scrape({"kpis": kpis, "rule": rule}), scrape({"kpis": kpis}, anytime=True)
    for name, interval in kpis.intervals().items():
        assert value("low", "kpis", metric=name) == interval.low
        assert value("low", "rule", metric=name) == rule.interval[name].low
        assert anytime("low", "kpis", metric=name) == kpis[name].anytime_interval().low


def test_a_change_detector(rng):
    watch = uq.ChangeDetector()
    value = scrape({"d": watch})
    assert [value(key, "d") for key in ("ready", "alarm", "observations", "up")] == [0, 0, 0, 1]
    value = scrape({"d": fed(watch, rng.normal(size=8000))})
    assert (value("ready", "d"), value("status", "d", status="ok")) == (1, 1)
    value = scrape({"d": fed(watch, rng.normal(-2, 1, 200))})
    labels = {"kind": "level", "direction": "below"}
    assert (value("alarm", "d"), value("alarm_onset", "d", **labels)) == (1, watch.alarm.onset)
    assert value("alarm_size", "d", **labels) == watch.alarm.size


def test_a_monitors_target_may_be_a_pool(rng):
    runs = uq.pool([fed(uq.Mean(), rng.normal(size=2000)) for _ in "ab"])
    value = scrape({"m": uq.Monitor(uq.Mean(), runs, level=0.9)})
    assert value("target_low", "m") == runs.anytime_interval(0.95).low


def test_an_empty_estimator_has_no_estimate_and_infinite_bounds():
    value = scrape({"empty": uq.Mean(), "several": uq.Quantile([0.1, 0.9])})
    assert math.isnan(value("estimate", "empty"))
    assert (value("low", "empty"), value("high", "empty")) == (-math.inf, math.inf)
    assert value("status", "empty", status="too_few") == value("up", "several") == 1


def test_components_are_labelled_by_index(rng):
    xs = rng.normal(size=(500, 2))
    mean, quantiles = fed(uq.Mean(), xs), fed(uq.Quantile([0.1, 0.9]), xs)
    value = scrape({"mean": mean, "quantiles": quantiles})
    assert value("high", "mean", component="1") == mean.interval().high[1]
    assert value("estimate", "quantiles", component="1,0") == quantiles.get()[1, 0]


def test_a_scrape_never_makes_a_rule_look(rng):
    xs, estimators = rng.normal(10, 1, 5000), [uq.Mean(), uq.Quantile(0.5)]
    rule = uq.StoppingRule(estimators, relative=0.05)
    first_look = rule.next_look
    for estimator in estimators:
        estimator.update_many(xs)
    value = scrape({"rule": rule})
    assert (value("rule_done", "rule"), value("rule_reached", "rule")) == (0, 0)
    assert rule.next_look == first_look
    assert rule.done
    value = scrape({"rule": rule})
    assert (value("rule_done", "rule"), value("rule_reached", "rule")) == (1, 1)
    assert value("low", "rule", estimator="1") == rule.interval[1].low


def test_a_rule_that_spent_its_budget(rng):
    rule = uq.StoppingRule(fed(uq.Mean(), rng.normal(10, 1, 1000)), relative=1e-4, max_n=1000)
    assert rule.done
    value = scrape({"rule": rule})
    assert (value("rule_done", "rule"), value("rule_reached", "rule")) == (1, 0)
    assert value("rule_remaining_observations", "rule") == rule.remaining > 1000


def test_monitors_publish_alarm_interval_and_target(rng):
    xs, real = rng.normal(5, 1, 3000), fed(uq.Mean(), rng.normal(9, 1, 3000))
    calm, alarmed = (fed(uq.Monitor(uq.Mean(), target), xs) for target in [(4, 6), real])
    value = scrape({"calm": calm, "alarmed": alarmed})
    assert (value("alarm", "calm"), value("alarm", "alarmed")) == (0, 1)
    assert (value("target_low", "calm"), value("target_high", "calm")) == (4, 6)
    assert value("high", "alarmed") == alarmed.interval.high < value("target_low", "alarmed") < 9


@pytest.mark.parametrize("name", ['a"} 1\nup{b="', "back\\slash", "待ち時間 ☃", "{x} %s", " "])
def test_any_text_survives_as_a_name(name):
    assert scrape({name: fed(uq.Mean(), [4])})("estimate", name) == 4


def test_a_failing_source_is_logged_and_marked_and_the_rest_are_served(caplog):
    broken = fed(uq.Functional(lambda batch: 1 / 0), range(100))
    value = scrape({"broken": broken, "watch": uq.Monitor(broken, 0), "fine": fed(uq.Mean(), [4])})
    assert (value("up", "broken"), value("estimate", "broken")) == (0, None)
    assert (value("up", "watch"), value("alarm", "watch")) == (1, 0)  # It waits for the function.
    assert (value("up", "fine"), value("estimate", "fine")) == (1, 4)
    assert "'broken'" in caplog.text
    assert "ZeroDivisionError" in caplog.text


def test_each_scrape_is_one_moment_while_another_thread_updates():
    mean, finished = fed(uq.Mean(), range(100)), threading.Event()

    def count():
        number = 100
        while not finished.is_set():
            mean.update(float(number))
            number += 1

    writer, pace, values = threading.Thread(target=count), sys.getswitchinterval(), {}
    sys.setswitchinterval(1e-5)
    writer.start()
    try:
        while len(values) < 15 and writer.is_alive():
            value = scrape({"count": mean})
            values[int(value("observations", "count"))] = value
    finally:
        finished.set()
        writer.join()
        sys.setswitchinterval(pace)
    assert len(values) == 15
    for n, value in values.items():
        ci = fed(uq.Mean(), np.arange(n)).interval()
        assert [value(key, "count") for key in ("estimate", "low", "high")] == [ci.estimate, *ci]


def test_the_server_is_on_loopback_and_serves_the_present():
    mean = uq.Mean()
    server = Collector({"wait": mean}).serve(0)
    client = http.client.HTTPConnection("127.0.0.1", server.server_port, timeout=30)
    try:
        assert server.socket.getsockname()[0] == "127.0.0.1"
        mean.update(3)
        client.request("GET", "/metrics")
        assert parsed(client.getresponse().read())("estimate", "wait") == 3
    finally:
        client.close()
        server.shutdown()
        server.server_close()


def test_collectors_share_a_registry_under_different_prefixes():
    registry, sources = CollectorRegistry(), {"wait": fed(uq.Mean(), [2])}
    registry.register(Collector(sources))
    with pytest.raises(ValueError, match="Duplicated"):
        registry.register(Collector(sources))
    registry.register(Collector(sources, prefix="twin"))
    assert registry.get_sample_value("twin_estimate", {"name": "wait"}) == 2


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Collector([uq.Mean()]), TypeError, "must be a dict"),
        (lambda: Collector({1: uq.Mean()}), TypeError, "must be text"),
        (lambda: Collector({"": uq.Mean()}), ValueError, "not empty"),
        (lambda: Collector({"\udc80": uq.Mean()}), ValueError, "valid Unicode"),
        (lambda: Collector({"wait": 3.0}), TypeError, "'wait' must be an estimator"),
        (lambda: Collector({"a": uq.Summary({"\udc80": uq.Mean()})}), ValueError, "valid Unicode"),
        (lambda: Collector({}, method="auto", anytime=True), ValueError, "not both"),
        (lambda: Collector({}, level=95), ValueError, "level must be"),
        (lambda: Collector({}, prefix="my twin"), ValueError, "prefix must be"),
        (lambda: Collector({}).serve(70_000), ValueError, "port must be"),
    ],
)
def test_refusals(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_a_collector_follows_the_runs_of_a_pool():
    runs, registry = [uq.Mean(), uq.Mean()], CollectorRegistry()
    registry.register(Collector({"pool": uq.pool(runs), "all": uq.Summary({"x": uq.pool(runs)})}))
    runs[0].update_many([1, 2])
    runs[1].update(6)
    found = parsed(generate_latest(registry))
    assert found("estimate", "pool") == found("estimate", "all", metric="x") == 3

"""/metrics, read with Prometheus' own parser."""

from dataclasses import replace

from prometheus_client.parser import text_string_to_metric_families

from ordstream.dashboard.metrics import MOST_SERIES
from tests.stream.dashboard.support import all_pairs, get, give, rows_of, status_of, value_of


def scrape(dashboard):
    families = text_string_to_metric_families(get(dashboard.url, "/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    found = {(each.name, *sorted(each.labels.values())): each.value for each in samples}
    assert len(found) == len(samples)
    return found


def test_figures_and_names_arrive_as_they_are(served):
    dashboard, name = served(dashboard=False, metrics=True), 'a"} 1\n\\n'
    rows = rows_of("s", [10, 20, 30], [(name, "b"), ("b", "c")])
    give(dashboard, rows, events=[{"kind": "change"}], status=status_of(30, gaps=2))
    dashboard.tick({"samples": 30, "rows": 6, "rejected": 4, "lag_seconds": 1.5, "streams": 1})
    found = scrape(dashboard)
    assert found["ordstream_measure", name, "b", "s", "similarity_distance"] == value_of(30, 0)
    mean = (value_of(30, 0) + value_of(30, 1)) / 2
    assert found["ordstream_measure_mean", "s", "similarity_distance"] == mean
    assert found["ordstream_alerts_total", "change"] == 1
    names = ["samples_total", "rows_total", "rejected_messages_total", "gaps_total", "lag_seconds"]
    assert [found[f"ordstream_{each}",] for each in names] == [30, 6, 4, 2, 1.5]


def test_totals_do_not_fall_when_a_stream_is_dropped(served):
    dashboard = served()
    for gaps in (1, 3):
        give(dashboard, stream="s", status=status_of(10, gaps=gaps))
    dashboard.forget("s")
    give(dashboard, stream="s", status=status_of(10, gaps=1))
    assert scrape(dashboard)["ordstream_gaps_total",] == 4


def test_the_series_are_bounded_and_the_rest_is_counted(served):
    dashboard, streams = served(dashboard=False, metrics=True), MOST_SERIES + 50
    give(dashboard, rows_of("wide", [10], all_pairs(64)))
    for number in range(streams):
        give(dashboard, rows_of(f"s{number}", [10]))
    found = scrape(dashboard)
    names = [name for name, *_ in found]
    assert names.count("ordstream_measure_mean") == MOST_SERIES
    assert MOST_SERIES - 1 <= (listed := names.count("ordstream_measure")) <= MOST_SERIES
    assert found["ordstream_omitted_series",] == 2016 + streams - listed
    assert ("ordstream_measure_mean", "similarity_distance", "wide") in found


def test_each_delay_has_series_of_its_own(served):
    dashboard, rows = served(), rows_of("s", [10], [("a", "b"), ("a", "c")] * 2)
    give(dashboard, replace(rows, labels={"delay": (1, 1, 8, 8)}))
    found = scrape(dashboard)
    for delay, entry in (("1", 0), ("8", 2)):
        first, second = value_of(10, entry), value_of(10, entry + 1)
        assert found["ordstream_measure", delay, "a", "c", "s", "similarity_distance"] == second
        mean = found["ordstream_measure_mean", delay, "s", "similarity_distance"]
        assert mean == (first + second) / 2

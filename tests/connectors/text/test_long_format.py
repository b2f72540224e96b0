"""One reading a row."""

import random
import sys

import numpy as np
import pytest

from ordstream.connectors.text import feeds, sorting
from tests.connectors.text.reading import read, read_both, read_piped

SECOND = 10**9
NOON = int(np.datetime64("2024-01-31T12:00", "ns").astype("int64"))


def history(**states):
    return "entity_id,state,last_changed\n" + "".join(
        f"sensor.{name},{state},2024-01-31T12:00:{n:02}.000Z\n"
        for name, values in states.items()
        for n, state in enumerate(values)
    )


def saved(folder, text):
    (folder / "long.csv").write_text(text)
    return folder / "long.csv"


def test_a_history_grouped_by_sensor_comes_in_time_order(tmp_path):
    text = history(
        mode=["heat"] * 12, door=["on", "off"], a=[1, "unavailable", 3], b=["unknown", 5]
    )
    outcome = read(saved(tmp_path, text))
    assert outcome.readings == [
        (NOON, "sensor.a", 1),
        (NOON, "sensor.b", None),
        (NOON + SECOND, "sensor.a", None),
        (NOON + SECOND, "sensor.b", 5),
        (NOON + 2 * SECOND, "sensor.a", 3),
    ]
    assert outcome.items[0].utc
    assert outcome.skipped == {"sensor.mode": "text", "sensor.door": "true or false"}
    chosen = read(saved(tmp_path, text), channels=["sensor.door", "2"])
    assert [value for _, _, value in chosen.readings] == [1, None, 0, 5]
    assert "sensor.a, sensor.b" in read(saved(tmp_path, text), channels=["c"]).error


def test_a_grouped_history_on_standard_input(tmp_path, monkeypatch, caplog):
    path = saved(tmp_path, history(a=range(20), b=range(20)))
    with path.open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert read("-").readings == read(path).readings
    monkeypatch.undo()
    assert read(path).items[0].complete
    assert not caplog.text
    assert not read_piped(path.read_bytes()).items[0].complete
    assert "grouped by sensor" in caplog.text


def test_annotated_influx_csv(tmp_path):
    heading = (
        "#group,false,false,true,true,false,false,true,true,true\n"
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,"
        "string,string\n#default,_result,,,,,,,,\n"
        ",result,table,_start,_stop,_time,_value,_field,_measurement,room\n"
    )
    series = [("temp", "hall"), ("temp", "attic"), ("co2", "hall")]
    text = "\n".join(
        heading
        + "".join(
            f",,{table},2024-01-01T00:00:00Z,2024-02-01T00:00:00Z,2024-01-31T12:00:{n:02}Z,"
            f"{table}.5,{field},air,{room}\n"
            for n in range(5)
        )
        for table, (field, room) in enumerate(series)
    )
    readings = read(saved(tmp_path, text)).readings
    assert len(readings) == 15
    assert readings[:3] == [(NOON, "temp.hall", 0.5), (NOON, "temp.attic", 1.5), (NOON, "co2", 2.5)]
    assert read_piped(text.encode()).items[-1].sensors == ("temp", "temp.attic", "co2")


@pytest.mark.parametrize(
    ("header", "form", "options"),
    [
        ("time,sensor,value\n", "{t},{s},{v}", {}),
        ("Tag;Timestamp;Value;Unit\n", "{s};{t};{v};V", {}),
        ("", '{{"ts": {t}, "name": "{s}", "value": {v}}}', {}),
        (
            "time,probe,level,battery\n",
            "{t},{s},{v},3",
            {"sensor_column": "probe", "value_column": "level"},
        ),
        ("", "{t},{s},{v}", {"sensor_column": "2", "time_column": "1"}),
    ],
)
def test_interleaved_readings(tmp_path, header, form, options):
    expected = [(n // 2, "ab"[n % 2], n * 7 % 5 + 0.5) for n in range(50)]
    text = header + "".join(form.format(t=t, s=s, v=v) + "\n" for t, s, v in expected)
    assert read_both(tmp_path, text, **options).readings == expected


@pytest.mark.parametrize(
    "odd", ["", "# 9,a,b,1\n", "\n", "40,z,b,off\n", '40, "a",c,1\n', "40,,,\n"]
)
def test_bulk_and_piecemeal_reading_agree(tmp_path, odd):
    rows = [f"{n},{'ab'[n % 2]},{'cde'[n % 3]},{n if n % 7 else 'NA'}\n" for n in range(80)]
    text = "".join(["time,device,sensor,value\n", *rows[:40], odd, *rows[40:]])
    bulk, piecemeal = read(saved(tmp_path, text)), read_piped(text.encode())
    assert bulk.error is piecemeal.error is None
    assert len(bulk.items[0].sensors) == 6
    # A pipe cannot know that a sensor is a signal before its first number.
    numbers = [[(t, v) for t, _, v in each.readings if v is not None] for each in (bulk, piecemeal)]
    assert numbers[0] == numbers[1] != []


def test_a_pipe_passes_on_other_sensors_but_not_their_faults():
    outcome = read_piped(b"time,sensor,value\n0,a,1\n0,b,2\n1,a,oops\n1,b,3\n", channels=["2"])
    assert outcome.readings == [(0, "a", 1), (0, "b", 2), (1, "a", None), (1, "b", 3)]
    assert outcome.error is None


def test_a_wide_table_with_a_device_name_stays_wide(tmp_path):
    text = "time,device,value,other\n" + "".join(f"{n},a,1.5,2.5\n" for n in range(9))
    assert read_both(tmp_path, text).layout.channels == ("value", "other")
    text = "time,device,value\n" + "".join(f"{n},a,1.5\n" for n in range(9))
    assert read_both(tmp_path, text, sensor_column="none").layout.channels == ("value",)


def test_a_bad_value_counts_only_for_a_sensor_that_is_read(tmp_path):
    path = saved(tmp_path, history(a=[1, 2], b=["oops", 4], c=[5, 6]))
    outcome = read(path)
    assert "line 4, column 2 (state): 'oops' is not a number" in outcome.error
    assert [value for _, _, value in outcome.readings] == [1, 2]
    assert len(read(path, channels=["sensor.a", "sensor.c"]).readings) == 4


def test_sorting_on_disk_is_stable_and_lists_every_sensor_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(sorting, "RUN_RECORDS", 700)
    monkeypatch.setattr(sorting, "BATCH_RECORDS", 100)
    monkeypatch.setattr(feeds, "READ_BYTES", 2000)
    chance = random.Random(3)
    readings = [(chance.randrange(40) + n // 100, "abc"[n // 1000], n) for n in range(3000)]
    text = "time,sensor,value\n" + "".join(f"{t},{s},{v}\n" for t, s, v in readings)
    outcome = read(saved(tmp_path, text))
    assert outcome.readings == sorted(readings, key=lambda reading: reading[0])
    assert len(outcome.items) > 3
    assert {item.sensors for item in outcome.items} == {("a", "b", "c")}

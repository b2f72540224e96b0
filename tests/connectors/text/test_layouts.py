"""One table, saved in many ways."""

import gzip

import numpy as np
import pytest

from tests.connectors.text.reading import read_both

VALUES = np.round(np.random.default_rng(1).normal(size=(60, 2)) * [5, 3000], 4)
TIMES = np.arange(60) / 4


def rows(form="{t},{x},{y}", count=60):
    return "".join(
        form.format(t=t, x=x, y=y, n=n, ms=int(t * 1000)) + "\n"
        for n, (t, (x, y)) in enumerate(zip(TIMES[:count], VALUES, strict=False))
    )


def with_line(text, index, line):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:index], line + "\n", *lines[index:]])


CLEAN = "time,x,y\n" + rows()
SEMICOLONS = CLEAN.replace(",", ";")
SETTINGS = "".join(f"Setting {letter},{n},V\n" for n, letter in enumerate("ABCDEFGHIJKLMN"))
SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip members": gzip.compress(CLEAN[:99].encode()) + gzip.compress(CLEAN[99:].encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr crlf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "end-of-file character": CLEAN + "\x1a",
    "semicolons": SEMICOLONS,
    "bars": CLEAN.replace(",", "|"),
    "spaces": "  time    x   y\n" + rows("  {t:6} {x:10}\t {y:12} "),
    "padded": "time , x , y \n" + rows("{t} , {x} , {y} "),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": "time,x,y\n"
    + rows('"{t}";"{x}";"{y}"').replace(".", ",").replace(";", ","),
    "thousands commas": "time,x,y\n" + rows('{t},{x},"{y:,}"'),
    "thousands points": "time;x;y\n" + rows("{t};{x};{y:_}").replace(".", ",").replace("_", "."),
    "thousands spaces": "time;x;y\n" + rows("{t};{x};{y:_}").replace("_", "\u202f"),
    "typographic minus": CLEAN.replace("-", "−"),
    "quoted": '"time","x","y"\n' + rows('"{t}", "{x}","{y}"'),
    "remarks over two lines": "time,x,y,note\n" + rows('{t},{x},{y},"a, ""b""\n1,2,3"'),
    "inch marks": "time,x,y,note\n" + rows('{t},{x},{y},5" pipe'),
    "title": "Pump report,,\n,,\n" + CLEAN,
    "separator hint": "sep=;\n" + SEMICOLONS,
    "comments": "# one, two, three\n% 1,2,3\n" + with_line(CLEAN, 30, "# 1,2,3"),
    "comment among the first rows": with_line(CLEAN, 3, "// restarted"),
    "commented header": "# made by a script\n# time x y\n" + rows("{t} {x} {y}"),
    "settings": "Model,Scope,v2\n" + SETTINGS + CLEAN,
    "date in the preamble": "Started,2024-01-31 12:00\nChannels,2\n" + CLEAN,
    "number among prose": "Report\n2024\n" + "more words\n" * 9 + CLEAN,
    "bracketed preamble": "[Header]\nGain=2\n[Data]\n" + CLEAN,
    "units": with_line(CLEAN, 1, "s,mV,°C"),
    "units of time": "time,x,y\n[ms],[V],[V]\n" + rows("{ms},{x},{y}"),
    "dashes for units": with_line(CLEAN, 1, ",-,-"),
    "groups": "Details,Values,\n" + CLEAN,
    "campbell": '"TOA5","Site","CR1000","1234","Std.32","CPU:a.CR1","99","Fast"\n'
    '"time","RECORD","x","y"\n"TS","RN","mV","Deg C"\n"","","Avg","Smp"\n'
    + rows("{t},{n},{x},{y}"),
    "phyphox": '"Time (s)","x","y"\n' + rows("{t:.9E},{x:.9E},{y:.9E}"),
    "pandas index": ",time,x,y\n" + rows("{n},{t},{x},{y}"),
    "row names of R": '"time" "x" "y"\n'.replace(" ", ",")
    + "".join(f'"{n}",{line}\n' for n, line in enumerate(rows().split(), 1)),
    "text first": "site,time,x,y\n" + rows("north,{t},{x},{y}"),
    "empty rows": with_line(with_line(with_line(CLEAN, 40, ",,"), 20, "   "), 2, "") + ",,\n\n",
    "event rows": "time,x,y,event\n"
    + with_line(with_line(rows(), 40, "9.9,,,blink"), 2, "0.3,,,go"),
    "event rows with no column": with_line(with_line(CLEAN, 40, "9.7,,,blink"), 30, "7.1"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in rows": "time,x,y\n" + rows("{t},{x},{y},"),
    "trailing separator in the header": "time,x,y,\n" + rows(),
    "joined files": with_line(CLEAN, 31, "time,x,y"),
    "total": CLEAN + "Total,1,2\n",
    "total after a counter": "n,time,x,y\n" + rows("{n},{t},{x},{y}") + "Total,,1,2\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "json lines": rows('{{"time": {t}, "x": {x}, "y": {y}, "unit": "5\\" a, "}}'),
    "json with other key orders": rows('{{"time": {t}, "x": {x}, "y": {y}}}', 1)
    + rows('{{"y": "{y}", "x": {x}, "time": {t}}}').split("\n", 1)[1],
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_gives_the_same_table(tmp_path, name):
    outcome = read_both(tmp_path, SAME[name])
    assert outcome.error is None
    assert outcome.layout.channels == ("x", "y")
    np.testing.assert_array_equal(outcome.samples, VALUES)
    np.testing.assert_array_equal(outcome.times, TIMES)


@pytest.mark.parametrize("count", [2, 7, 8, 60])
@pytest.mark.parametrize(
    ("above", "form", "names"),
    [
        ("", "{x},{y}", ("ch1", "ch2")),
        ("My first recording\n", "{x},{y}", ("ch1", "ch2")),
        ("Taken on a rainy day\n", "{x} {y}", ("ch1", "ch2")),
        ("60\n", "{x},{y}", ("ch1", "ch2")),
        ("Sample rate,250\n", "{x},{y}", ("ch1", "ch2")),
        ("", "[{x}, {y}]", ("ch1", "ch2")),
        ("", '{{"a": {{"x": {x}}}, "b": [{y}]}}', ("a.x", "b.1")),
        ("x,y\n", "{x},{y}", ("x", "y")),
        ("x,x\n", "{x},{y}", ("x", "x#2")),
        ("Na,K\n", "{x},{y}", ("Na", "K")),
        ("x,y\n-,-\n", "{x},{y}", ("x", "y")),
        (",0,1\n", "{n},{x},{y}", ("0", "1")),
        ("time,400,410\n", "{t},{x},{y}", ("400", "410")),
        ("Left (mV) Right (mV)\n", "{x} {y}", ("Left (mV)", "Right (mV)")),
        ("Left arm   Right arm\n", "{x} {y}", ("Left arm", "Right arm")),
        ("'=a,'-b\n", "{x},{y}", ("=a", "-b")),
        ("label,x,y\n", "cat,{x},{y}", ("x", "y")),
    ],
)
def test_names(tmp_path, above, form, names, count):
    outcome = read_both(tmp_path, above + rows(form, count))
    assert outcome.error is None
    assert outcome.layout.channels == names
    np.testing.assert_array_equal(outcome.samples, VALUES[:count])


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("%Sample Rate = 250 Hz", 250),
        ("Sampling frequency (kHz),1.5", 1500),
        ("# fs=128", 128),
        ("Sample rate: 10 ms", None),
        ("Sample rate: 100 Hz\nSample rate: 1 Hz", None),
    ],
)
def test_a_rate_in_the_preamble(tmp_path, line, rate):
    assert read_both(tmp_path, f"{line}\n{CLEAN}").layout.rate == rate


def test_a_single_row(tmp_path):
    assert read_both(tmp_path, "x,y\n1.5,2").samples.tolist() == [[1.5, 2]]


def test_code_pages(tmp_path, caplog):
    text = "время,ток,напряжение\n" + rows()
    outcome = read_both(tmp_path, text.encode("cp1251"), encoding="cp1251")
    assert outcome.layout.channels == ("ток", "напряжение")
    assert not caplog.text
    outcome = read_both(tmp_path, CLEAN.replace("x,y", "x,°C").encode("cp1252"))
    assert outcome.layout.channels == ("x", "°C")
    assert "--encoding" in caplog.text


@pytest.mark.parametrize("spelling", ["", " ", "NA", "n/a", "NaN", "#N/A", "null", "-", '"NAN"'])
@pytest.mark.parametrize("row", [0, 3, 50])
def test_missing_values(tmp_path, spelling, row):
    text = ("x,y\n" + rows("{x},{y}")).replace(f"\n{VALUES[row, 0]},", f"\n{spelling},")
    expected = VALUES.copy()
    expected[row, 0] = np.nan
    np.testing.assert_array_equal(read_both(tmp_path, text).samples, expected)


@pytest.mark.parametrize("row", [0, 3, 50])
def test_without_times_bare_separators_are_a_missing_sample_except_at_the_end(tmp_path, row):
    outcome = read_both(tmp_path, with_line("x,y\n" + rows("{x},{y}"), row + 1, ",") + ",\n,\n")
    np.testing.assert_array_equal(outcome.samples, np.insert(VALUES, row, np.nan, axis=0))


def test_options_settle_what_is_ambiguous(tmp_path):
    grouped = "x\ty\n" + "1,234\t999\n" * 9
    assert "--decimal comma or --decimal point" in read_both(tmp_path, grouped).error
    assert read_both(tmp_path, grouped, decimal="point").samples[0, 0] == 1234
    assert read_both(tmp_path, grouped, decimal="comma").samples[0, 0] == 1.234
    single = "x\n" + "1,5\n-2,25\n" * 5
    assert "--decimal comma" in read_both(tmp_path, single).error
    assert read_both(tmp_path, single, decimal="comma").samples[:2, 0].tolist() == [1.5, -2.25]
    numbered = read_both(tmp_path, "400,410\n" + rows("{x},{y}"), header_line=1)
    assert (numbered.layout.channels, len(numbered.samples)) == (("400", "410"), 60)
    titled = read_both(tmp_path, "Subject,Bob\n" + rows("{x},{y}"), header_line=0)
    assert titled.layout.channels == ("ch1", "ch2")

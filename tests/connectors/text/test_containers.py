"""Archives, old workbooks and JSON arrays, and the limits on them."""

import datetime
import io
import json
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from ordstream.connectors.text import archives, feeds, workbooks
from tests.connectors.text.reading import opened, read, read_both

VALUES = np.round(np.random.default_rng(7).normal(size=(40, 2)), 3).tolist()
MOMENTS = [datetime.datetime(2024, 1, 31) + datetime.timedelta(minutes=n) for n in range(40)]
ROWS = [["time", "x", "y"], *([m, *row] for m, row in zip(MOMENTS, VALUES, strict=True))]
OBJECTS = [dict(zip(ROWS[0], [str(m), x, y], strict=True)) for m, x, y in ROWS[1:]]
TEXT = "".join(",".join(map(str, row)) + "\n" for row in ROWS).encode()


def saved(save):
    save(stored := io.BytesIO())
    return stored.getvalue()


def new_workbook():
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    return saved(book.save)


def old_workbook():
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm:ss")
    book.add_sheet("empty")
    sheet = book.add_sheet("data")
    for number, row in enumerate(ROWS, 2):
        for column, value in enumerate(row, 1):
            sheet.write(number, column, value, *[dated][: column == 1])
    return saved(book.save)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stored := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stored.getvalue()


def with_part(name, change):
    book = zipfile.ZipFile(io.BytesIO(new_workbook()))
    parts = {part: book.read(part) for part in book.namelist()}
    return zipped(parts | {name: change(parts[name])})


SAME = {
    "a.xlsm": new_workbook,
    "a.xls": old_workbook,
    "new.xls": new_workbook,
    "text.xls": lambda: TEXT.replace(b",", b"\t"),
    "a.csv.zip": lambda: zipped(
        {"d/": "", "d/a.csv": TEXT, "__MACOSX/._a.csv": "", "README.txt": ""}
    ),
    "book.zip": lambda: zipped({"a.xlsx": new_workbook(), "photo.jpg": ""}),
    "json.zip": lambda: zipped({"a.json": json.dumps(OBJECTS)}),
    "parquet.zip": lambda: zipped(
        {"a.parquet": saved(lambda to: pq.write_table(pa.Table.from_pylist(OBJECTS), to))}
    ),
    "indented.json": lambda: json.dumps(OBJECTS, indent=1).encode("utf-16"),
    "reply.json": lambda: json.dumps({"tags": ["a"], "data": OBJECTS, "next": None}).encode(),
    "lines.json": lambda: "\n".join(
        json.dumps(o | {"by": [{"id": "]"}]}) for o in OBJECTS
    ).encode(),
}


@pytest.mark.parametrize("name", SAME)
def test_every_container_gives_the_same_table(tmp_path, name):
    (tmp_path / name).write_bytes(SAME[name]())
    outcome = read(tmp_path / name)
    assert (outcome.error, outcome.samples.tolist()) == (None, VALUES)
    np.testing.assert_array_equal(outcome.times, np.array(MOMENTS, "datetime64[ns]"))
    assert (outcome.layout.channels, outcome.items[0].stream) == (("x", "y"), name.split(".")[0])


@pytest.mark.parametrize("name", ["a.csv.zip", "json.zip", "reply.json"])
def test_reading_goes_on_inside_a_container(tmp_path, monkeypatch, name):
    monkeypatch.setattr(feeds, "READ_BYTES", 500)
    (tmp_path / name).write_bytes(SAME[name]())
    source = opened(tmp_path / name)
    [first] = next(filter(None, source.read()))
    rest = read(tmp_path / name, source.position())
    source.close()
    assert first.samples.tolist() + rest.samples.tolist() == VALUES


def test_a_json_array_reads_alike_however_it_arrives(tmp_path):
    awkward = [each | {"note": '},\n{"é]'} for each in OBJECTS]
    text = json.dumps(awkward, indent=2, ensure_ascii=False)
    assert read_both(tmp_path, text).samples.tolist() == VALUES
    assert read_both(tmp_path, json.dumps(VALUES, indent=1)).samples.tolist() == VALUES
    cut = read_both(tmp_path, text[: text.index(str(VALUES[30][0]))])
    assert ("item 31 is damaged" in cut.error, cut.samples.tolist()) == (True, VALUES[:30])
    assert (
        "item 21, column 2 (x)"
        in read_both(tmp_path, text.replace(f'"x": {VALUES[20][0]},', '"x": "?!",')).error
    )
    assert "more rows" in read_both(tmp_path, text + text).error


def test_choosing_a_file_in_an_archive(tmp_path):
    (tmp_path / "a.zip").write_bytes(zipped({"one.csv": "1,2\n", "more/two.csv": TEXT}))
    assert "--sheet as one of one.csv, more/two.csv" in read(tmp_path / "a.zip").error
    assert read(tmp_path / "a.zip", sheet="two.csv").samples.tolist() == VALUES
    (tmp_path / "a.zip").write_bytes(zipped({"one.csv": TEXT}))
    assert "no file 'two.csv'" in read(tmp_path / "a.zip", sheet="two.csv").error


SHEET = "xl/worksheets/sheet1.xml"
REFUSED = {
    "text.zip": (lambda: TEXT, "cannot be unpacked"),
    "damaged.zip": (
        lambda: zipped({"a.csv": TEXT}, zipfile.ZIP_STORED).replace(b"00:30", b"00:31"),
        "CRC",
    ),
    "empty.zip": (lambda: zipped({}), "0 tables"),
    "method.zip": (lambda: zipped({"a.csv": TEXT}, zipfile.ZIP_BZIP2), "another method"),
    "ratio.zip": (lambda: zipped({"a.csv": "1,2\n" * 2**20}), "times its size"),
    "ratio.xlsx": (lambda: with_part(SHEET, lambda xml: xml + b" " * 2**22), "times its size"),
    "styles.xlsx": (lambda: with_part("xl/styles.xml", lambda xml: xml + b" " * 2**18), "styles"),
    "row.xlsx": (
        lambda: with_part(SHEET, lambda xml: xml.replace(b"</row>", b"<c/>" * 2**16, 1)),
        "single row",
    ),
    "cut.xls": (lambda: old_workbook()[:3000], "cannot be read as a workbook"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(tmp_path, monkeypatch, name):
    monkeypatch.setattr(archives, "_SMALL_BYTES", 2**20)
    monkeypatch.setattr(workbooks, "MOST_STYLE_BYTES", 2**17)
    monkeypatch.setattr(workbooks, "MOST_ROW_BYTES", 2**17)
    content, words = REFUSED[name]
    (tmp_path / name).write_bytes(content())
    assert words in read(tmp_path / name).error


def test_memory_does_not_grow_with_a_sheet():
    row, peaks = b'<row ht="12.8" customHeight="0"><c><v>1.5</v></c></row>', []
    for count in (2_000, 10_000):
        content = with_part(
            SHEET, lambda xml, n=count: xml.replace(b"</sheetData>", row * n + b"</sheetData>")
        )
        [rows] = workbooks.open_sheets(io.BytesIO(content), "a book").values()
        tracemalloc.start()
        assert sum(1 for _ in rows()) == len(ROWS) + count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]

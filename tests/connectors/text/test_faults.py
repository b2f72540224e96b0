"""Bad input gets its place and a remedy, after the good rows."""

import gzip
import random

import pytest

from ordstream.connectors.text.chunks import LONGEST_LINE
from tests.connectors.text.reading import read, read_both

LINES = [f"{n / 2},{n % 7}.5,{n % 5}.25" for n in range(80)]


def spoiled(row, line, header="time,x,y"):
    return "\n".join([header, *LINES[:row], line, *LINES[row + 1 :]]) + "\n"


@pytest.mark.parametrize("row", [0, 1, 5, 8, 60, 79])
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("{t},oops,1", "column 2 (x): 'oops' is not a number. Correct"),
        ("{t},1,about 3.5", "column 3 (y): 'about 3.5'"),
        ("{t},ERR,ERR", "column 2 (x): 'ERR'"),
        ("{t},1_0,2", "column 2 (x): '1_0'"),
        ("#DIV/0!,#DIV/0!,#DIV/0!", "column 1 (time): '#DIV/0!'"),
        ("soon,1,2", "column 1 (time): 'soon'"),
        ("inf,1,2", "column 1 (time): 'inf'"),
        ("{t},1,5,2,5", "has 5 fields where the table has 3"),
        ("{t},\x1b[2J,2", r"'\x1b[2J'"),
    ],
)
def test_a_bad_row_is_named_after_the_good_ones(tmp_path, row, line, words):
    outcome = read_both(tmp_path, spoiled(row, line.format(t=row / 2)))
    assert f"line {row + 2}" in outcome.error
    assert words in outcome.error
    assert sum(len(block.samples) for block in outcome.items) == row


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_lines_are_counted_as_an_editor_counts_them(tmp_path, end):
    lines = ["# title", "", "x,y,note", *['1,2,"a', 'b"', ""] * 30, "1,oops,c", ""]
    assert "line 94, column 2" in read_both(tmp_path, end.join(lines)).error


def test_a_bad_cell_in_a_column_that_is_not_chosen_does_no_harm(tmp_path):
    assert len(read_both(tmp_path, spoiled(3, "1.5,oops,1"), channels=["y"]).samples) == 80


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("", {}, "no rows of numbers"),
        ("x,y\n", {}, "no rows of numbers"),
        ("some prose\n" * 6000, {}, "first 5,000 lines"),
        (b"\x00\x01\x02\x03" * 99, {}, "is not text"),
        ("time,name\n1,a\n2,b\n", {}, "name (text)"),
        (spoiled(3, "1,2,3"), {"channels": ["z"]}, "The channels are x, y"),
        (spoiled(3, "1,2,3"), {"encoding": "klingon"}, "--encoding"),
        (spoiled(3, "1,2,3"), {"header_line": -1}, "--header-line"),
        (spoiled(40, '20,"1,2'), {}, "line 42: a quote is never closed"),
        ("time,x,y\n" + "\n".join(LINES[::-1]), {}, "oldest first"),
        ("sensor,value\na,1\nb,2\n", {}, "Give --time-column"),
        ("1,2,3\n" * 20 + "1\n", {}, "line 21 has 1 fields"),
        ("1 2 3\n" * 20 + "1 2\n", {}, "line 21 has 2 fields"),
        ("a;b\n" + "1,5;2,5\n" * 20 + "1.5;2\n", {}, "decimal comma"),
        ("t,x\n" + "2024-01-01 10:00Z,1\n" * 9 + "2024-01-01 10:00,1\n", {}, "has no zone"),
        ("t,x\n" + "2024-02-28,1\n" * 9 + "2024-02-30,1\n", {}, "not a day of the calendar"),
        (gzip.compress(spoiled(3, "1,2,3").encode(), mtime=0)[:-12], {}, "ends too early"),
        (("1," * 10_001 + "1\n") * 2, {}, "limit is 10,000"),
        ('{"x": 1}\n' * 3 + '{"x": \n', {}, "line 4 is not a JSON object"),
        ('{\n  "x": 1\n}\n', {}, "on a line of its own"),
        ('{"x":' * 5000 + "1" + "}" * 5000, {}, "line 1"),
        ('{"x":' * 20 + "1" + "}" * 20, {}, "nested deeper"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(tmp_path, content, options, words):
    assert words in read_both(tmp_path, content, **options).error


def test_a_line_past_the_limit(tmp_path):
    (tmp_path / "long.csv").write_text(spoiled(70, "1," + "2" * LONGEST_LINE))
    outcome = read(tmp_path / "long.csv")
    assert "line 72 is longer than the limit" in outcome.error
    assert len(outcome.samples) == 70


@pytest.mark.parametrize("seed", range(4))
def test_any_damage_reads_alike_in_bulk_and_piecemeal(tmp_path, seed):
    """The file goes through Arrow where it can, and the pipe cell by cell. Neither may crash."""
    chance = random.Random(seed)
    damage = [*',;"\t \n\r#.-e0', "", "NA", "nan(1)", ",,", "\n,,\n", "Total", "é", "\0", ":"]
    for _ in range(60):
        header, form = chance.choice(
            [
                ("time,x,y", "{n},{x},{y}"),
                ("x,y", "{x},{y}"),
                ("n,x,y", "{n},{x},{y}"),
                ("n x y", " {n}  {x} {y}"),
                ("x;y;note", "{x};{y};"),
                ("remark,time,x", "a,2024-01-31 10:00:{n:02},{x}"),
            ]
        )
        rows = [form.format(n=n, x=n % 7 * 1.125, y=n % 5 - 2.0625) for n in range(60)]
        text = "\n".join([header, *rows, ""])
        for _ in range(chance.randint(1, 2)):
            at = chance.randrange(len(text))
            text = text[:at] + chance.choice(damage) + text[at + chance.choice([0, 1, 6]) :]
        read_both(tmp_path, text)

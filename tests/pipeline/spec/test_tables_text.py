"""Tables of cases in text files, as people save them. Python's `float` is the reference."""

import csv
import io
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hostpara.spec.names import Refusal
from hostpara.spec.tables import GuessedEncodingWarning, delimited, limits
from hostpara.spec.tables.layout import SAMPLE_ROWS
from support.expressions import seeded
from support.tables import contents, from_file

LONG = SAMPLE_ROWS + 300


@pytest.mark.parametrize(
    "text",
    [
        "R,c\n1.5,2\n3,4",
        "R;c\r1,5;2\r3;4\r",
        "R\tc\r\r\n1,5\t2\r\r\n3\t4\r\r\n\x1a",
        "R|c\n1.5|2\n3|4\n\0\0",
        "  R   c\n  1.5   2 \n  3\t4\n",
        "# R c\n1.5 2\n# a remark\n3 4\n",
        "# R,c\n1.5,2\n3,4\n",
        "sep=:\nR:c\n1.5:2\n3:4\n",
        "Wasps, flies; and more\n\nYear,2024\nR,c\n1.5,2\n3,4\n",
        "# R, c, mu\nR,c\n1.5,2\n# so, then, more\n3,4\n",
        "growth,ricker\nR,c\n1.5,2\n3,4\n",
        ",,,\n,R,,c,\n,1.5,,2,\n,,,\n \n,3,,4,\n",
        "R,c\n1.5,2,\n3,4,\n",
        ' "R" ,\u00a0c\u200b\n"1,5", 2 \n3,4\n',
        "'R',“c”\n1.5,2\n'R',“c”\n\ufeffR,c\n3,4\n",
        "```csv\nR,c\n1.5,2\n3,4\n```\n",
    ],
)
def test_layouts(text, tmp_path):
    assert contents(from_file(tmp_path, text)) == {"R": [1.5, 3], "c": [2, 4]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"","R"\n"a",2\n"a",2\n', {"column_A": ["a", "a"], "R": [2, 2]}),
        ("#,R\n1,2\n", {"#": [1], "R": [2]}),
        ("Title\nRr,cc,name\n1,2,c\n", {"Rr": [1], "cc": [2], "name": ["c"]}),
        ("growth rate\n1\n2\n", {"growth rate": [1, 2]}),
        ("My cases\nspecies\nA b\nC d\n", {"species": ["A b", "C d"]}),
        ("R,c or K or mu\n1,a b\n", {"R": [1], "c or K or mu": ["a b"]}),
        (
            "species,R,2019\n#1,2\nNA,NA,NA\n",
            {"species": ["#1", "NA"], "R": [2, None], "2019": [None] * 2},
        ),
    ],
)
def test_headers(text, expected, tmp_path):
    assert contents(from_file(tmp_path, text)) == expected


def test_a_second_table_does_not_hide_the_first(tmp_path):
    table = from_file(tmp_path, "R,c,\n1,2,\n\nR,c,mu\n3,4,5\n")
    assert contents(table)["R"] == [1, 3]


def test_labels_stay_as_written(tmp_path):
    table = from_file(tmp_path, 'species,R\n007,1.50\n1e5,2\nNA,3\n"a,\r\n""b""",4\n,5\n')
    assert table.texts("species").tolist() == ["007", "1e5", "NA", 'a,\n"b"', ""]
    assert table.texts("R")[0] == "1.50"


def test_places_count_titles_and_empty_rows(tmp_path):
    table = from_file(tmp_path, 'Title\n\n,species,mu\n,"a\nb",1\n\n,b,x\n')
    assert table.place("mu") == "cases.csv, row 3, column C (mu)"
    assert table.place("mu", 1) == "cases.csv, row 6, column C (mu)"
    with pytest.raises(Refusal, match=r'row 6, column C \(mu\): "x" is not a number; write'):
        table.numbers("mu")


def column(cells, separator=";"):
    return "".join(f'{a}{separator}"{b}"\n' for a, b in [("species", "R"), *enumerate(cells)])


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["Inf", "−∞", "−1.5E−3", " +.5 ", "１２"], {}, [np.inf, -np.inf, -0.0015, 0.5, 12]),
        (["", "NA", "N/A", "NaN", "#N/A", "1"], {}, [None] * 5 + [1]),
        (["1,000", "0,5"], {}, [1, 0.5]),
        (["1.234,5", "2.000"], {}, [1234.5, 2000]),
        (["1,234.5", "2,000"], {}, [1234.5, 2000]),
        (["1\u202f234,5", "1’000"], {}, [1234.5, 1000]),
        (["1,000"], {"decimal": ","}, [1]),
        (["1,000"], {"decimal": "."}, [1000]),
    ],
)
def test_numbers(cells, options, expected, tmp_path):
    assert contents(from_file(tmp_path, column(cells), **options))["R"] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (column(["1,5", "2.5"]), "row 3.*different decimal marks"),
        (column(["1", "1,000"]), "row 3.* is 1000 with"),
        (column(["1.000"]), "row 2.* is 1 with"),
        (column(["2.5", "1,000"], ","), "row 3.* is 1000 with"),
        (column(["1,000"], "\t"), "row 2.* is 1000 with"),
        ("c;R\n0,5;1.250\n", "row 2.* is 1.25 with"),
        (column(["1", "1_000"]), "not a number"),
        (column(["1,23,4"]), "not a number"),
        (column(["10²"]), "not a number"),
        (column(["5%"]), "percentage"),
        (column(["01.05.2024"]), "date"),
        (column(["#DIV/0!"]), "error"),
    ],
)
def test_cells_that_are_not_certainly_numbers(text, message, tmp_path):
    table = from_file(tmp_path, text)
    assert table.values("R").dtype == object
    with pytest.raises(Refusal, match=message):
        table.numbers("R")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "is empty"),
        ("R,c\n,\n", "no cases"),
        ("1,2\n3,4\n", "no header"),
        ("R,c,R\n1,2,3\n", 'row 1, column C: "R" heads two columns'),
        ("R,c\n1,2\n1,5,2\n", "row 3: has 3 cells.*decimals with a point"),
        ("R,c,note\n1,2,a\n1,5,2,\n", "row 3: has 4 cells"),
        ("R\n1,5\n", 'set decimal = ","'),
        ("R c mu\n1 2 3\n1 2\n", "row 3: has 2 cells.*write NA"),
        ('species,R\na,1\n"b,2\nc,3\n', "row 3.*never closed"),
        ('species,R\na,1\n",2\n",3\n', "row 3.*stray quote"),
        ("species,R\na,1\nb,2\nTotal,3\n", "row 4.*totals"),
        ("R,c\n1,2\n3,4\n5,6\n7\0,8\n", "line 5 has a zero byte"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as XLSX"),
        ("R,species\n1,é\n2,".encode() + b"\xe9", "mixes UTF-8"),
    ],
)
def test_refused_files(text, message, tmp_path):
    with pytest.raises(Refusal, match=message):
        from_file(tmp_path, text)


def test_a_lone_column_of_decimal_commas(tmp_path):
    assert contents(from_file(tmp_path, "R\n1,5\n", decimal=",")) == {"R": [1.5]}


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
@pytest.mark.filterwarnings("error")
def test_encodings_that_leave_no_doubt(encoding, tmp_path):
    header = "μ" if "utf" in encoding else "µ"
    table = from_file(tmp_path, f"{header},R\n1,2\n".encode(encoding))
    assert table.headers == (header, "R")


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        ("cp1252", "Café Müller’s at 20 °C"),
        ("mac_roman", "Café Müller"),
        ("cp850", "Café Müller"),
        ("cp1250", "Mszyca biała, żółta"),
        ("cp1251", "Тля капустная и её наездник в поле. Моль яблонная на старых деревьях. " * 2),
        ("cp932", "アズキゾウムシとその寄生蜂の個体数は、実験室で世代ごとに大きく変動する。" * 2),
    ],
)
def test_a_guess_is_announced(encoding, label, tmp_path):
    with pytest.warns(GuessedEncodingWarning, match=f"read as {encoding}"):
        table = from_file(tmp_path, f'species,R\n"{label}",2\n'.encode(encoding))
    assert table.texts("species").tolist() == [label.strip()]


@pytest.mark.parametrize(("encoding", "label"), [("gb18030", "小菜蛾"), ("cp1251", "Тля")])
@pytest.mark.filterwarnings("error")
def test_a_weak_guess_is_refused_and_the_option_settles_it(encoding, label, tmp_path):
    data = f"species,R\n{label},2\n".encode(encoding)
    with pytest.raises(Refusal, match=r"may say .*encoding = "):
        from_file(tmp_path, data)
    assert from_file(tmp_path, data, encoding=encoding).texts("species")[0] == label
    with pytest.raises(Refusal, match="line 2 is not text in ascii"):
        from_file(tmp_path, data, encoding="ascii")


def test_limits_are_met_before_parsing(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "read_in_bulk", None)
    monkeypatch.setattr(delimited, "_row_by_row", None)
    with pytest.raises(Refusal, match="2,000,001 rows"):
        from_file(tmp_path, "R\n" + "1\n" * (limits.MAX_ROWS + 1))
    with pytest.raises(Refusal, match="501 columns"):
        from_file(tmp_path, "R" + ",x" * limits.MAX_COLUMNS + "\n1,2\n")
    with pytest.raises(Refusal, match="21,000,000 cells"):
        from_file(tmp_path, "R" + ",x" * 20 + "\n1,2" * 10**6)
    monkeypatch.setattr(limits, "MAX_BYTES", 3)
    with pytest.raises(Refusal, match="is larger than"):
        from_file(tmp_path, "R\n1\n")


@pytest.mark.parametrize(("separator", "mark"), [",.", ";.", ";,", "\t,", " ."])
def test_a_long_file_is_read_quickly_and_exactly(separator, mark, tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_row_by_row", None)
    draw = np.random.default_rng(0)
    cells = [
        f"{draw.random():.{draw.integers(25)}f}e{draw.integers(-325, 308)}" for _ in range(LONG)
    ]
    # Halfway between two floats, just above that, and a signed zero.
    cells += ["9007199254740993", "9007199254740993.0000000000000000001", "-0"]
    rows = [f"a{separator}{cell.replace('.', mark)}\n" for cell in cells]
    table = from_file(tmp_path, f"species{separator}R\n" + "".join(rows))
    assert table.numbers("R").tobytes() == np.array(list(map(float, cells))).tobytes()
    assert table.texts("R")[-1] == "-0"


@pytest.mark.parametrize("last", ["é\u00a0", "é" * 48, "x" + "é" * 500])
def test_the_labels_of_a_long_file_are_whole(last, tmp_path):
    labels = [*(f"wasp {n}" for n in range(LONG)), "", last]
    table = from_file(tmp_path, "R,species\n" + "".join(f"1,{label}\n" for label in labels))
    assert table.texts("species").tolist() == [label.strip() for label in labels]


def outcome(folder, text):
    try:
        table = from_file(folder, text)
    except Refusal as refusal:
        return str(refusal)
    texts = [table.texts(header).tolist() for header in table.headers]
    return contents(table), texts, table.place("R", table.size - 1)


@pytest.mark.parametrize("style", [",.", ";,", " ."])
@pytest.mark.parametrize(
    "row",
    [
        *("", "||", "a|1", "a|1|2|", "a|1|2|3", "species|R|c", "# so", "# so|then", "|nan|nan"),
        *("a|TRUE|1", "a|1_0|1", "a|1.250|1", 'a|"1,250"|1', "a|NA|Inf", "a|1e|1", "a|0x1|1"),
        *('"a|1|2', '"a\nb"|1|2', '"|1|2\n"|3|4', "a| 1 |\t2", "a|1 2|3", "a|1d2|1"),
    ],
)
@pytest.mark.slow
def test_reading_in_bulk_agrees_with_reading_by_rows(style, row, tmp_path, monkeypatch):
    separator, mark = style
    usual = f"a|1{mark}5|2\n" * LONG
    for body in (f"{usual}{row}\n", f"{row}\n{usual}"):
        text = f"species|R|c\n{body}".replace("|", separator)
        with warnings.catch_warnings(action="error"):
            quick = outcome(tmp_path, text)
        with monkeypatch.context() as patch:
            patch.setattr(delimited, "read_in_bulk", lambda *_: None)
            assert quick == outcome(tmp_path, text)


@seeded(150)
@given(
    rows=st.lists(
        st.tuples(
            st.text("abc é中,;|\"'=<$", min_size=1).map(lambda text: f"x{text}y"),
            st.floats(allow_nan=False),
            st.integers(-(10**20), 10**20),
        ),
        min_size=1,
        max_size=5,
    ),
    separator=st.sampled_from(",;\t| "),
    mark=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    above=st.lists(st.sampled_from([[], ["Wasps, 2024"], ["# R and c"]]), max_size=3),
    repeats=st.sampled_from([1, 1, 1, LONG]),
)
def test_any_dialect_reads_back(
    rows, separator, mark, quoting, line_end, encoding, above, repeats, tmp_path_factory
):
    rows = [("first", 0.5, 1), *rows] * repeats  # 0.5 shows which mark is the decimal one
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end)
    writer.writerows([*above, ["species", "R", "μ"]])
    writer.writerows((label, repr(x).replace(".", mark), n) for label, x, n in rows)
    table = from_file(tmp_path_factory.getbasetemp(), text.getvalue().encode(encoding))
    labels, floats, integers = zip(*rows, strict=True)
    assert table.headers == ("species", "R", "μ")
    assert table.texts("species").tolist() == list(labels)
    assert table.numbers("R").tobytes() == np.array(floats).tobytes()
    assert table.numbers("μ").tolist() == list(map(float, integers))
    assert f"row {len(above) + 2}," in table.place("R", 0)


@seeded(400)
@given(st.lists(st.sampled_from([*(bytes([x]) for x in b'Rc1,;.\t "#\n\n\r\0\xb5\xe9'), b"sep="])))
@pytest.mark.filterwarnings("ignore::hostpara.spec.tables.GuessedEncodingWarning")
def test_any_bytes_give_a_table_or_a_refusal(tmp_path_factory, pieces):
    try:
        table = from_file(tmp_path_factory.getbasetemp(), b"".join(pieces))
    except Refusal:
        return
    assert all(header and table.values(header).size == table.size for header in table.headers)

"""Tables of cases given as data, and the keys that name a source."""

import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from hostpara.spec.names import Refusal
from hostpara.spec.tables import limits, read_table
from support.tables import contents, from_rows, is_expected


def test_rows_may_differ_in_their_keys():
    table = from_rows(
        [{"R": 2, " species ": "007"}, {"R": "inf", "c": Decimal("0.3")}, {"R": None}]
    )
    assert (table.headers, table.size) == (("R", "species", "c"), 3)
    assert contents(table)["R"] == [2, np.inf, None]
    assert contents(table)["c"] == [None, 0.3, None]
    assert table.texts("species").tolist() == ["007", "", ""]
    assert table.place("c", 1) == "rows, row 2, column c"


@pytest.mark.parametrize(
    "cells",
    [
        [0.3, None],
        (np.float32(0.3), pd.NA),
        ["0.3", "NA"],
        np.array([0.3, np.nan], dtype="float16"),
        np.array([0.3, np.nan], dtype="float32"),
        np.array(["0.3", ""]),
        np.array([b"0.3", b""]),
        np.ma.masked_array([0.3, 9], [False, True]),
        pd.Series([0.3, None], index=[5, 2]),
        pd.array([0.3, None], dtype="Float32"),
        pd.array(["0.3", None], dtype="string"),
        pd.arrays.SparseArray([0.3, np.nan]),
        pd.Categorical(np.array([0.3, np.nan], dtype="float32")),
    ],
)
def test_any_kind_of_column(cells):
    assert contents(from_rows({"R": cells})) == {"R": [0.3, None]}


def test_a_float32_is_the_decimal_that_numpy_prints():
    draw = np.random.default_rng(0)
    any_bits = draw.integers(2**32, size=20_000, dtype="uint32").view("float32")
    short = np.arange(-5000, 5000) / 1000
    powers = [base**n for base in (2.0, 10.0) for n in range(-38, 39)]
    cells = np.concatenate(
        [any_bits[~np.isnan(any_bits)], short, powers, [np.inf]], dtype="float32"
    )
    assert from_rows({"R": cells}).numbers("R").tolist() == [float(str(x)) for x in cells]


def test_the_types_of_a_data_frame():
    table = from_rows(
        pd.DataFrame(
            {
                "n": pd.array([2**60 + 1, None], dtype="Int64"),
                "x": [12.0, np.nan],
                "growth": pd.Categorical(["ricker", None]),
                "alive": [True, False],
                "seen": pd.to_datetime(["2024-05-01", None]),
            }
        )
    )
    assert [table.texts(header).tolist() for header in table.headers] == [
        [str(2**60 + 1), ""],
        ["12", ""],
        ["ricker", ""],
        ["True", "False"],
        ["2024-05-01", ""],
    ]
    for header in ("alive", "seen"):
        with pytest.raises(Refusal, match=f"row 1, column {header}"):
            table.numbers(header)


def test_an_index_is_a_column_if_it_has_a_name_or_text():
    frame = pd.DataFrame({"species": ["a", "b"], "R": [2, 3]})
    assert from_rows(frame.iloc[::-1]).headers == ("species", "R")
    assert from_rows(frame.set_index("R")).headers == ("R", "species")
    assert from_rows(frame.set_index(["R", "species"])).headers == ("R", "species")
    assert from_rows(frame.set_index("species", drop=False)).headers == ("species", "R")
    assert from_rows(frame.set_axis(["x", "y"])).headers == ("column_A", "species", "R")


def test_a_table_shares_no_memory_with_its_source_or_its_reader():
    given = np.array([1.0, 2.0])
    table = from_rows({"R": given})
    given[0] = table.numbers("R")[1] = 9
    assert table.numbers("R").tolist() == [1, 2]


def test_a_comma_in_rows_needs_the_option():
    with pytest.raises(Refusal, match=r'write 1\.5, or set decimal = ","'):
        from_rows([{"R": "1,5"}]).numbers("R")
    assert contents(from_rows({"R": ["1,5", 1.234]}, decimal=",")) == {"R": [1.5, 1.234]}


@pytest.mark.parametrize(
    ("given", "key", "message"),
    [
        ({}, "file", "is missing"),
        ({"file": "a.csv", "rows": []}, "rows", "remove one"),
        ({"file": 3}, "file", "must be a path"),
        ({"file": "."}, "file", "is not a file"),
        ({"file": "specis.csv"}, "file", "Did you mean species.csv"),
        ({"file": "species.csv", "sheet": "a"}, "sheet", "only to a workbook"),
        ({"file": "species.csv", "decimal": ";"}, "decimal", "must be"),
        ({"file": "species.csv", "encoding": "base64"}, "encoding", "unknown encoding"),
        ({"rows": [{"R": 1}], "encoding": "utf-8"}, "encoding", "only to a text file"),
        ({"rows": []}, "rows", "no cases"),
        ({"rows": [{}]}, "rows", "no cases"),
        ({"rows": "a.csv"}, "rows", "must be a list of rows"),
        ({"rows": [{"R": 1}, [2]]}, "rows", r"row 2: \[2\] has no names"),
        ({"rows": {"R": 2}}, "rows", "column R: must be a flat list"),
        ({"rows": {"R": np.ones((2, 2))}}, "rows", "must be a flat list"),
        ({"rows": {"R": [1, 2], "c": [1]}}, "rows", "column c: has length 1, and R has 2"),
        ({"rows": [{"R": 1, "R ": 2}]}, "rows", "heads two columns"),
        ({"rows": {"R": range(limits.MAX_ROWS + 1)}}, "rows", "limit is 2,000,000"),
        ({"rows": [dict.fromkeys(range(501), 1)]}, "rows", "501 columns"),
        ({"rows": dict.fromkeys(range(21), range(10**6))}, "rows", "21,000,000 cells"),
    ],
)
def test_refusals(given, key, message, tmp_path):
    (tmp_path / "species.csv").write_text("R\n2\n")
    with pytest.raises(Refusal, match=message) as caught:
        read_table(given, tmp_path, is_expected)
    assert caught.value.key == ("cases", key)


def test_a_path_may_start_from_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "a.csv").write_text("R\n2\n")
    assert read_table({"file": "~/a.csv"}, tmp_path / "elsewhere", is_expected).size == 1


def test_the_readers_are_imported_only_when_needed():
    code = (
        "import sys, hostpara.spec.tables\n"
        "assert not {'pandas', 'python_calamine', 'charset_normalizer'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)

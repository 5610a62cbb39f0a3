import gzip

import numpy as np
import pandas as pd
import pytest

from lakeproc import InputError
from lakeproc.io.tables.table import read_table

PLAIN = "date,flow\n2001-05-21,1.5\n2001-05-22,NA\n2001-05-23,1.1e+08\n"
EUROPEAN = "date;flow\n21.05.2001;1,5\n22.05.2001;\n23.05.2001;1,1E+08\n"


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        (tmp_path / "lake.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "lake.csv", **options)

    return read


DIALECTS = {
    "plain": PLAIN,
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "windows code page": PLAIN.replace("\n", ",°C\n").encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "aligned": PLAIN.replace(",", "    "),
    "stray spaces": PLAIN.replace(",", " ,  ").replace("\n", " \n "),
    "empty rows": "\n" + PLAIN.replace("\n", "\n,\n\n"),
    "capitals": PLAIN.upper(),
    "quoted": PLAIN.replace("date,flow", '"date" , "flow"').replace("1.5", '"1.5"'),
    "empty columns": PLAIN.replace("\n", ",,\n"),
    "closed rows": PLAIN.replace("\n", ",\n").replace("flow,", "flow"),
    "closed header": PLAIN.replace("flow", "flow,"),
    "european": EUROPEAN,
    "european tabs": EUROPEAN.replace(";", "\t"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_same_values(table, dialect):
    read = table(DIALECTS[dialect])
    np.testing.assert_array_equal(read.numbers("flow"), [1.5, np.nan, 1.1e8])
    assert list(read.dates("date")) == list(pd.date_range("2001-05-21", periods=3))


def test_finds_the_gzipped_twin_or_suggests_a_file(tmp_path):
    (tmp_path / "Lake.csv.gz").write_bytes(DIALECTS["gzip"])
    assert read_table(tmp_path / "lake.csv").numbers("flow")[2] == 1.5
    with pytest.raises(InputError, match="no file lakes.csv .* Did you mean 'Lake.csv.gz'"):
        read_table(tmp_path / "lakes.csv")
    with pytest.raises(InputError, match="there is no folder"):
        read_table(tmp_path / "absent" / "lake.csv")


def test_files_without_a_header_keep_their_first_row(table):
    assert list(table("1 2\n3 4\n", header=False).numbers("2")) == [2, 4]
    assert list(table("1,2\n3,4\n", header=False).numbers("1")) == [1, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,flow\n\n1,2\n1,<0.5\n", r"lake.csv, line 4, column 'flow': '<0.5' is not a number"),
        ("a,flow\n1,inf\n", "line 2.* not a number"),
        ("a,flow\n1,1_0\n", "line 2.* not a number"),
        ("a,flow\n1,1e999\n", "line 2.* too large"),
        ('a,flow\n1,"1,234"\n', "line 2.* not a number"),
        ("a\tflow\n1\t1,234\n", "line 2.* not a number"),
        ("a;flow\n0.5;1,234\n", "line 2.* not a number"),
        ("a;flow\n0,5;1.234\n", "line 2.* with ',' as the decimal mark"),
        ("a,flow\n1,2\n1\n", "line 3: 1 cells, but the table has 2"),
        ("a,flow\n1,2,5\n", "line 2: 3 cells"),
        ("a,flow\n1,2\n1,5,\n", "line 3: 3 cells"),
        ('flow,note\n1,"oops\n2,fine\n3,"ok"\n', "line 2: a quotation runs past"),
        ("a,flows\n1,2\n", "no column 'flow'. Did you mean 'flows'"),
        ("flow,flow\n1,2\n", "2 columns named 'flow'"),
        ("a,flow\n", "no rows of data"),
        ("", "no rows of data"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x00", "save it as CSV"),
        (DIALECTS["gzip"][:-12], "Cannot read .*lake.csv"),
    ],
)
def test_faults_are_named(table, content, message):
    with pytest.raises(InputError, match=message):
        table(content).numbers("flow")


def test_limits_codes_and_flags(table):
    read = table("x,ice\n1,TRUE\n-99,false\n")
    np.testing.assert_array_equal(read.numbers("x", minimum=0, missing=[-99]), [1, np.nan])
    assert list(read.flags("ice")) == [True, False]
    with pytest.raises(InputError, match="line 3.* below 0"):
        read.numbers("x", minimum=0)
    with pytest.raises(InputError, match="line 2.* above 0"):
        read.numbers("x", maximum=0)
    with pytest.raises(InputError, match="line 3.* a number is needed"):
        read.numbers("x", missing=[-99], required=True)
    with pytest.raises(InputError, match="line 3.* neither true nor false"):
        read.flags("x")


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["6/3/2001 0:00", "6/13/2001 0:00"], "2001-06-03"),
        (["6/3/2001", "13/3/2001"], "2001-03-06"),
        (["6/13/2001 1:30 PM"], "2001-06-13 13:30"),
        (["2001-06-03T18:00:00Z", "2001-06-04"], "2001-06-03 18:00"),
        (["2001/6/3 18:00:00.5"], "2001-06-03 18:00:00.5"),
        (["20010603"], "2001-06-03"),
    ],
)
def test_dates(table, cells, first):
    assert table("\n".join(["date", *cells]), delimiter=",").dates("date")[2] == pd.Timestamp(first)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1/1/2001", "6/3/2001"], "line 3.* day or the month first"),
        (["13/6/2001", "14/6/2001", "6/15/2001"], "line 4.* not in the form of the others"),
        (["2001-02-28", "2001-02-30"], "line 3.* not a date"),
        (["2001-02-28", "NA"], "line 3.* not a date"),
        (["2001-02-28", "0201-03-01"], "line 3.* not a date"),
        (["13/06/01"], "line 2.* or the year. Pass dayfirst"),
        (["17045"], "line 2.* not a date"),
        (["2001-06-03 25:00"], "line 2.* no time of day"),
        (["2001-06-03", "2001-06-02"], "line 3.* Sort by date"),
        (["2001-06-03", "2001-06-03 12:00"], "line 3.* one row per day"),
    ],
)
def test_bad_dates(table, cells, message):
    with pytest.raises(InputError, match=message):
        table("\n".join(["date", *cells]), delimiter=",").dates("date", daily=True)


def test_real_files_agree_with_pandas(data):
    path = data / "delany2023" / "trout" / "layers.txt"
    read = read_table(path, header=False)
    expected = pd.read_csv(f"{path}.gz", header=None, parse_dates=[0])
    np.testing.assert_array_equal(read.dates("1"), expected[0])
    np.testing.assert_allclose(read.numbers("2"), expected[1], rtol=1e-14)

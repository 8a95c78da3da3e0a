"""No damaged file gives a traceback or a hang, from any reader."""

import gzip
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proxylib.errors import InputError
from proxylib.files import read_kind, read_scenarios
from proxylib.files._kinds import READERS
from proxylib.review import reserve_risk

CASES = Path(__file__).parent / "cases"
SOUND = [path.read_bytes() for path in sorted(CASES.glob("*.*")) if path.suffix != ".toml"]
SOUND += [
    b"expiry,2Y,10Y\n1Y,0.0076,0.0069\n5Y,0.0074,0.0067\n",
    b"expiry,strike,call,put\n1,90,15,2.4\n1,100,9.4,6.5\n1,110,5.3,12.1\n",
    b"origin,12,24,36,48\n2020,1,2,3,4\n2021,1,2,3\n2022,1,2\n2023,1\n",
    b"year,reserves\n0,100\n1,90\n",
    b"date,1Y,10Y\n2024-01-02,0.02,0.03\n",
    gzip.compress(b"age,qx\n1,0.1\n", mtime=0),
]
PIECES = [
    b"",
    b",",
    b";",
    b"\n",
    b"\n\n",
    b'"',
    b" ",
    b"-",
    b"0",
    b"1e999",
    b"99999999999999999999",
]
PIECES += [
    b"%",
    b"x",
    b"2020",
    b"2020-13",
    b"#N/A",
    b"\xff",
    b"\x00",
    b"Age,",
    b"Total",
    b"Q1 2020",
]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 60), st.sampled_from(PIECES)), max_size=4
)


def read_by_all(path):
    for kind in READERS:
        with suppress(InputError):
            table = read_kind(kind, path)
            if kind == "triangle":
                reserve_risk(table)
    with suppress(InputError):
        read_scenarios(path)


@settings(max_examples=250, deadline=5000)
@given(data=st.sampled_from(SOUND), edits=edits, kept=st.floats(0, 2))
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_any_damage_is_read_or_refused(tmp_path_factory, data, edits, kept):
    for place, length, piece in edits:
        start = int(place * len(data))
        data = data[:start] + piece + data[start + length % 7 * (1 + length // 50 * 9) :]
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(data[: int(kept * len(data))])
    read_by_all(path)

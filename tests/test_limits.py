"""Work past a limit, or past the machine's memory, is refused before any of it is done."""

from types import SimpleNamespace

import psutil
import pytest

from proxylib.errors import InputError
from proxylib.study import copy_example, load_study

DRIVERS = "".join(f'[drivers.d{n}]\ndistribution.name = "norm"\n' for n in range(199))


@pytest.mark.parametrize(
    ("example", "old", "new", "words"),
    [
        ("annuity", "[dependence]", DRIVERS + "[dependence]", "at most 200"),
        ("annuity", "budget = 400", "scenarios = 1_000_000", "999999"),
        ("annuity", "budget = 400", "max_terms = 10_001", "10000"),
        (
            "annuity",
            "budget = 400",
            'method = "stepwise"\nmax_order = 12\nmax_interaction = 8',
            "candidate",
        ),
        ("annuity", "budget = 400", "budget = 5001", "5000"),
        ("annuity", "1_000_000", "100_000_001", "100000000"),
        ("annuity", "1_000_000", "100_000_000", "GB of memory"),
        ("savings", "inner = 12", "inner = 100_000_002", "100000000"),
        ("savings", "= 16_384", "= 200_000", "999,999"),
        ("bond-guarantee", "inner = 100", "inner = 10_000_001", "10000000"),
        ("bond-guarantee", "years = 10", "years = 100\npaths = 999_999", "GB of memory"),
    ],
    ids=lambda value: value[:24],
)
def test_too_much_is_refused(tmp_path, monkeypatch, example, old, new, words):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=4e9))
    path = copy_example(example, tmp_path)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=words):
        load_study(path)

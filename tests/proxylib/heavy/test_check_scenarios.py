"""Handed-off results: sound files raise no doubt, and each kind of wrong one does."""

import numpy as np
import pandas as pd
import pytest

from proxylib import heavy
from proxylib.files import ReadOptions, cut_short, read_echoes

KINDS = ["exact", "rounded", "noisy", "noisy with errors", "payouts", "coarse noise"]


def valued(scenarios, kind, generator, growth=1.0):
    x = scenarios.to_numpy()
    assets = growth * (1000 + 300 * x[:, 0] + x @ np.linspace(-40, 40, x.shape[1]))
    owed = 700 + 200 * np.maximum(-x[:, 0] - x[:, -1], 0)
    if kind == "payouts":  # on two paths, and so often 0
        paths = np.exp(x[:, :1] + 0.4 * generator.standard_normal((len(x), 2)))
        owed = 1000 * np.maximum(0.8 - paths, 0).mean(axis=1)
    elif "nois" in kind:
        size = 0.02 if kind == "coarse noise" else 30 * np.exp(x[:, 0])
        owed = owed + size * generator.standard_t(5, len(x))
    results = pd.DataFrame({"assets": assets, "owed": owed}, scenarios.index)
    if kind == "noisy with errors":
        results["owed_standard_error"] = 1.3 * size
    return results.round(2) if kind in ("rounded", "coarse noise") else results


def request(seed, count=400, known=None):
    generator, drivers = np.random.default_rng(seed), [f"d{n}" for n in range((2, 8, 40)[seed % 3])]
    first = 0 if known is None else 3_000_001
    wanted = pd.DataFrame(
        generator.uniform(-1, 1, (count, len(drivers))), range(first, first + count), drivers
    )
    if known is None:
        wanted.iloc[0] = 0.0
    known = wanted[:0] if known is None else known[drivers]
    checks = heavy.check_scenarios(f"request-{seed}", wanted, known, 0 * wanted[:1])
    return pd.concat([wanted, checks]), checks.index.tolist()


def doubts(asked, checks, results, known=None):
    known = asked[:0] if known is None else known
    return list(heavy.disagreements(asked.join(results), known, list(asked.columns), checks))


@pytest.mark.parametrize("kind", KINDS)
def test_twenty_sound_hand_offs_raise_no_doubt_on_either_trip(kind, tmp_path):
    for seed in range(20):
        generator = np.random.default_rng(seed)
        asked, checks = request(seed)
        results = valued(asked, kind, generator)
        assert (doubts(asked, checks, results), len(checks)) == ([], 6)
        known = asked.join(results).drop(index=checks)
        asked, checks = request(seed + 30, 60, known)
        results = valued(asked, kind, generator)
        assert (doubts(asked, checks, results, known), len(checks)) == ([], 8)
        (path := tmp_path / "results.csv").write_text(results.to_csv().rstrip())
        assert cut_short(path, ReadOptions()) == []


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_last_quarters_results_under_this_quarters_ids(kind, seed):
    generator = np.random.default_rng(seed)
    asked, checks = request(seed)
    for last in (asked.drop(index=checks), request(seed + 3)[0].iloc[:400]):
        extra = heavy.check_scenarios("last quarter", last, last[:0], 0 * last[:1])
        pasted = valued(pd.concat([last, extra]), kind, generator).set_axis(asked.index)
        assert doubts(asked, checks, pasted)

    results = valued(asked, kind, generator, 0.99)
    results.loc[checks] = valued(asked.loc[checks], kind, generator)
    assert "same stresses as scenario" in doubts(asked, checks, results)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_later_trip_in_thousands(kind):
    generator = np.random.default_rng(0)
    asked, checks = request(1)
    known = asked.join(valued(asked, kind, generator)).drop(index=checks)
    asked, checks = request(4, 60, known)
    for factor in (1000, 0.001):
        found = doubts(asked, checks, factor * valued(asked, kind, generator), known)
        assert "Has the unit changed?" in found[0]


def test_sizes_beside_the_last_calibration_and_the_other_models():
    def found(size, before=None, others=None):
        return list(heavy.other_unit({"bel": size}, before or {}, others or {}, "earlier"))

    assert found(0.7, {"bel": 690}) and found(7e5, {"bel": 690})
    assert found(0.7, others={"assets": 1000}) and found(7e5, others={"assets": 1000})
    assert not found(900, {"bel": 690}) and not found(20, others={"assets": 1000})
    assert not found(0.7, {"bel": 0.6}, {"assets": 1000})


@pytest.mark.parametrize(
    ("echo", "is_sound"),
    [
        (lambda s: s.round(3), True),
        (lambda s: (100 * s).round(1), True),
        (lambda s: (6000 * (1 + s)).round(), True),
        (lambda s: 1.05 * s, False),
        (lambda s: s[::-1].set_axis(s.index), False),
    ],
)
def test_echoed_stresses(echo, is_sound, tmp_path):
    asked, _ = request(0)
    table = echo(asked).rename(columns=str.upper).assign(assets=1.0)
    table[::-1].to_csv(path := tmp_path / "results.csv", index_label="id")
    found = list(heavy.other_stresses(asked, read_echoes(path, asked, ReadOptions())))
    assert len(found) == (0 if is_sound else 2)


@pytest.mark.parametrize("form", [None, "%.2f", "%.0f", "%.6e"])
def test_a_file_cut_within_its_last_number(form, tmp_path):
    values = pd.Series(np.random.default_rng(0).uniform(1000, 9000, 50), name="bel")
    text = values.to_csv(index_label="id", float_format=form).rstrip()
    last, path = text.rpartition(",")[2], tmp_path / "results.csv"
    for kept in range(1, len(last) + 1):
        path.write_text(text.removesuffix(last) + last[:kept])
        try:
            is_wrong = abs(float(last[:kept]) / float(last) - 1) > 1e-5
        except ValueError:  # the reader refuses it
            continue
        if is_wrong or kept == len(last):
            assert bool(cut_short(path, ReadOptions())) == is_wrong, last[:kept]

"""The daily ratio: its speed, and its error on real markets."""

import datetime
import json
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from measure import DATA, run, seconds, target

from proxyflow.tasks.monitor.inputs import formula_plan
from proxylib.fitting import FitSettings, fit
from proxylib.monitoring import Move, daily
from proxylib.monitoring.standard_formula import FormulaGauge, by_transition, shocked
from proxylib.study import copy_example, load_study

REAL = """
[indicators]
equity.file = '{0}/^GSPC.csv'
rate = {{ file = '{0}/DGS10.csv', unit = "percent" }}
corporate = {{ file = '{0}/BAA10Y.csv', unit = "percent" }}

[monitor]
zone.sovereign = [-0.002, 0.002]
"""


def twenty_years():
    with tempfile.TemporaryDirectory() as folder:
        study = load_study(copy_example("savings", Path(folder)))
        settings, drivers = study.settings, study.settings.watched.drivers
        formula, start = study.formula, datetime.date(2006, 1, 2)
        zone = daily.probable_zone(
            settings.watched.markets(Path(folder), None), drivers, settings.monitor, settings.date
        )
        reading, markets = seconds(
            lambda: settings.model_copy(update={"date": start}).watched.markets(Path(folder), None)
        )
    formula = replace(formula, means=formula.index_means(markets.levels, datetime.date(2009, 1, 2)))
    design = formula_plan(study, zone, settings.date).design
    moves, regime = design.fitting()[:2048], formula.on(settings.date)
    valuing, valued = seconds(
        lambda: study.valuers_for("fitting")[0].model(shocked(moves, formula, regime))
    )
    results = by_transition(valued.results, formula).iloc[:, :-1]
    proxy = fit(
        moves,
        results,
        FitSettings(method="ols", max_order=4, max_degree=4, max_interaction=4),
        domain=design.domain,
        weights=settings.weights,
    )
    gauge = FormulaGauge(proxy, formula, Move({}, {}), {})
    period = daily.Period(date=start, levels={n: d.base for n, d in drivers.items()}, zone=zone)
    levels = markets.levels.loc[markets.days]

    def days():
        figures = daily.daily_figures(gauge, period, levels, drivers, 6)
        history = daily.merged(None, figures, levels.index[0], levels.index[-1], "")
        events = daily.period_events(period, period.moves(levels, drivers), settings.monitor, [])
        return history, [*events, *daily.appetite_events(history, settings.monitor)]

    took, (history, _) = seconds(days, 3)
    in_full = valuing / (2048 * settings.esg.inner) * formula.settings.validation_inner
    print(f"{len(history):,} days of {proxy.terms} terms; reading the prices takes {reading:.2f} s")
    print(f"one day's full calculation takes {in_full / took:.0f} times as long as all of them")
    target("seconds for twenty years", took, at_most=1)


def real_markets():
    for date, until in (("2019-12-31", "2020-06-30"), ("2021-12-31", "2022-06-30")):
        with tempfile.TemporaryDirectory() as folder:
            path = copy_example("savings", Path(folder))
            text = re.sub(
                r"\[indicators].*?\[monitor]\nsynthetic = true",
                lambda _: REAL.format(DATA / "market"),
                path.read_text(),
                flags=re.S,
            )
            path.write_text(text.replace("2025-12-31", date).replace("10_000", "40_000"))
            command = [
                sys.executable,
                "-m",
                "proxyflow.cli",
                "monitor",
                path,
                "--to",
                until,
                "--back-test",
                "--json",
            ]
            found = json.loads(subprocess.run(command, cwd=folder, capture_output=True).stdout)
        tested = pd.DataFrame(found["back_test"])
        print(
            f"{date}: ratios from {tested['full'].min():.0%} to {tested['full'].max():.0%}; "
            f"{found['days_outside']} days outside; validated: "
            f"{found['calibrations'][0]['is_validated']}"
        )
        target(
            "largest gap, in points",
            100 * np.abs(tested["proxy"] - tested["full"]).max(),
            at_most=2,
        )


if __name__ == "__main__":
    run(twenty_years, real_markets)

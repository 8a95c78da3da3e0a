"""`what-if --paths`: stress paths through a stored projection, with no server."""

from argparse import Namespace

import pandas as pd

from proxyflow.cli._files import warned
from proxyflow.cli._options import settings_from
from proxyflow.cli._reply import Reply
from proxyflow.tasks.project.inputs import product_of
from proxyflow.tasks.project.outcome import Projected
from proxyflow.tasks.store import Store, list_runs
from proxylib import projection
from proxylib.errors import InputError
from proxylib.exhibits import amount, columns, share
from proxylib.files import ReadOptions, read_stress_paths
from proxylib.heavy import HandOff, Valuer, require_finite
from proxylib.study import load_study


def what_if_paths(options: Namespace) -> Reply:
    if options.stress or options.level:
        raise InputError("--paths is for a projection, and --stress and --level for a calibration.")
    study, store = load_study(options.of), Store(options.store)
    product = product_of(study)
    settings = product.settings
    given = read_stress_paths(options.paths, settings_from(options, ReadOptions))
    paths = projection.stress_paths(given, settings, options.paths)
    finished = (r for r in list_runs(store)[0] if r.flow == "project" and r.is_finished)
    record = next((r for r in finished if r.outcome(Projected).product == product.digest), None)
    if record is None:
        raise InputError(
            f"{store.url} has no projection of the study as it now is. Run `proxyflow project`."
        )

    valued = paths.join(_results(product.advancing(), paths))
    payouts = _results(product.valuing(1), projection.states_at(settings.years, valued, settings))
    proxies = [
        projection.YearProxy(
            *(record.stored(store, f"{step}-year{year}").load() for step in ("fit", "states"))
        )
        for year in range(1, settings.years)
    ]
    stressed = projection.projected(
        valued,
        record.outcome(Projected).value or 0.0,
        proxies,
        payouts[projection.VALUE].to_numpy(),
        settings,
    )
    lengths = {name: len(path) for name, path in given.items()}
    table = projection.placed(
        stressed, lengths, record.stored(store, "projection").load()
    ).reset_index()
    rows = [
        (
            row["name"],
            row["year"],
            amount(row["reserve"]),
            share(row["percentile"]),
            "OUTSIDE the fitted domain" * row["outside"],
        )
        for row in table.to_dict("records")
        if row["year"]
    ]
    data = {
        "projection": record.run_id,
        "stresses": table.to_dict("records"),
        "warnings": warned(record.findings),
    }
    text = columns([("STRESS", "YEAR", "RESERVE", "PERCENTILE", ""), *rows])
    return Reply(data, f"By the proxies of run {record.run_id}:\n{text}")


def _results(valuer: Valuer, scenarios: pd.DataFrame) -> pd.DataFrame:
    assert not isinstance(valuer.model, HandOff)
    results = valuer.outputs(valuer.model(scenarios).results)
    require_finite(results, scenarios)
    return results

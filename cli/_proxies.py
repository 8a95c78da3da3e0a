"""`fit`, `predict` and `formula`: proxies as files."""

import sys
import time
from argparse import Namespace
from typing import Any

from proxyflow.cli._files import read_runs, warned, writable
from proxyflow.cli._options import named_numbers, settings_from
from proxyflow.cli._reply import Reply
from proxyflow.cli._tables import table_reply
from proxylib import fitting
from proxylib.capital import estimate
from proxylib.errors import InputError, listed
from proxylib.exhibits import amount, columns
from proxylib.files import STANDARD_ERROR, ReadOptions, read_scenarios, write_csv


def fit(options: Namespace) -> Reply:
    form = fitting.read_proxy(options.form) if options.form else None
    method = options.method or ("ols" if form or options.terms else None)
    settings = settings_from(options, fitting.FitSettings, method=method)
    out = writable(options.out, options.scenarios, options.results)
    scenarios, results = read_runs(options, options.scenarios, options.results, varying=True)
    outputs = [name for name in results.columns if not name.endswith(STANDARD_ERROR)]
    weights = named_numbers("--weight", options.weight, outputs) or None
    started = time.perf_counter()
    proxy = fitting.fit(scenarios, results, settings, weights=weights, form=form)
    seconds = time.perf_counter() - started
    out.write_text(fitting.proxy_to_json(proxy), encoding="utf-8")

    warnings = warned(fitting.crowding(proxy, len(scenarios)))
    lines = [
        f"Wrote {out}: {len(scenarios):,} scenarios of {scenarios.shape[1]} drivers, "
        f"fitted in {seconds:.1f} s."
    ]
    for name, function in proxy.functions.items():
        networks = f" and {len(function.networks)} networks" if function.networks else ""
        networks += " and a process" * bool(function.processes)
        lines.append(
            columns([[f"{name}: {function.terms:,} terms{networks}, by {function.method}."]])
        )
        lines += [f"  {note}" for note in function.notes]
    data = {
        "method": proxy.method,
        "terms": proxy.terms,
        "fit_seconds": seconds,
        "proxy": str(out),
        "scenarios": len(scenarios),
        "drivers": list(proxy.domain.drivers),
        "outputs": {
            name: {
                "method": f.method,
                "terms": f.terms,
                "networks": len(f.networks),
                "notes": f.notes,
            }
            for name, f in proxy.functions.items()
        },
        "warnings": warnings,
    }
    return Reply(data, "\n".join(lines))


def predict(options: Namespace) -> Reply:
    proxy = fitting.read_proxy(options.proxy)
    reading = settings_from(options, ReadOptions)
    scenarios = read_scenarios(options.scenarios, proxy.domain.drivers, reading, ids_optional=True)
    outside = scenarios.index[proxy.domain.outside(scenarios)]
    if len(outside):
        warned(
            [
                f"{len(outside):,} of {len(scenarios):,} scenarios lie outside the fitted domain, "
                f"where the proxy extrapolates: {listed(outside)}."
            ]
        )
    table, facts = proxy.predict(scenarios), {}
    if options.intervals:
        stresses, results = read_runs(options, *options.intervals, proxy=proxy)
        for name in proxy.functions:
            regression = fitting.regression_of(proxy, name, stresses.join(results))
            table = table.join(
                fitting.intervals(proxy, regression, scenarios).add_prefix(f"{name}_")
            )
            statistic, p_value = regression.breusch_pagan()
            facts[name] = {"statistic": statistic, "p_value": p_value}
            print(f"Breusch-Pagan for {name}: {statistic:.4g} (p {p_value:.2g})", file=sys.stderr)
    return table_reply(options, [table], outside_domain=len(outside), breusch_pagan=facts)


def formula(options: Namespace) -> Reply:
    proxy = fitting.read_proxy(options.proxy)
    facts: dict[str, Any] = {}
    if options.over or any(function.processes for function in proxy.functions.values()):
        proxy, facts = _followed(proxy, options)
    table = fitting.monomial_table(proxy)
    if not options.out:
        return table_reply(options, [table], **facts)
    out = writable(options.out, options.proxy)
    if out.suffix.lower() == ".xlsx":
        from proxylib.report import formula_workbook

        out.write_bytes(formula_workbook(proxy, facts.get("warnings", ())))
    elif out.suffix.lower() == ".csv":
        write_csv(table, out, index=False)
    else:
        raise InputError(f"--out {out}: name a .csv or an .xlsx file.")
    return Reply({"file": str(out), "terms": len(table), **facts}, f"Wrote {out}.")


def _followed(proxy: fitting.Proxy, options: Namespace) -> tuple[fitting.Proxy, dict[str, Any]]:
    """A polynomial in its place, and how far that is from it."""
    scenarios = None
    if options.over:
        scenarios = read_scenarios(options.over, proxy.domain.drivers, ids_optional=True)
    found = fitting.distilled(proxy, scenarios)
    facts: dict[str, Any] = {"rmse": found.rmse}
    errors = listed((f"{amount(rmse)} in {name}" for name, rmse in found.rmse.items()), 20)
    text = (
        f"This polynomial only follows the proxy. Over {options.over or 'the domain'} its RMSE is "
        f"{errors}."
    )
    if scenarios is None:
        text += " To follow it where the SCR is set, give simulations by --over."
    elif found.losses:
        theirs, ours = (estimate(losses, 0.995, "order").value for losses in found.losses)
        facts |= {"scr": ours, "proxy_scr": theirs}
        text += (
            f" Its loss at 99.5% there is {amount(ours)}, and the proxy's {amount(theirs)}. "
            "Both are before any entity's tax or ring fence."
        )
    return found.proxy, facts | {"warnings": warned([text])}

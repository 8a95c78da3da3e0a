"""`fit`, `predict`, `validate` and `formula`: proxies as files."""

import sys
import time
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from proxyflow.cli._files import read_runs, writable
from proxyflow.cli._options import named_numbers, settings_from
from proxyflow.cli._reply import DONE, FINDING, Reply, columns
from proxyflow.cli._tables import table_reply
from proxylib import fitting
from proxylib.errors import InputError, listed
from proxylib.exhibits import amount, share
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

    warnings = _warned(fitting.crowding(proxy, len(scenarios)))
    lines = [
        f"Wrote {out}: {len(scenarios):,} scenarios of {scenarios.shape[1]} drivers, "
        f"fitted in {seconds:.1f} s."
    ]
    for name, function in proxy.functions.items():
        networks = f" and {len(function.networks)} networks" if function.networks else ""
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
        _warned(
            [
                f"{len(outside):,} of {len(scenarios):,} scenarios lie outside the fitted domain, "
                f"where the proxy extrapolates: {listed(outside)}."
            ]
        )
    return table_reply(options, [proxy.predict(scenarios)], outside_domain=len(outside))


def validate(options: Namespace) -> Reply:
    from proxylib import validation

    proxy = fitting.read_proxy(options.proxy)
    if weights := named_numbers("--weight", options.weight, proxy.functions):
        proxy = replace(proxy, weights=weights)
    page = options.report and writable(options.report, options.scenarios, options.results)
    scenarios, results = read_runs(options, options.scenarios, options.results, proxy=proxy)
    settings = settings_from(options, validation.ValidationSettings, scenarios=None)
    tests = validation.validate(validation.Evidence(proxy, scenarios.join(results), settings))
    if page:
        from proxylib import report

        document = report.drawn(report.validation_report(Path(options.proxy).stem, proxy, tests))
        stamp = report.Stamp(byline=f"{options.proxy} on {options.scenarios} and {options.results}")
        page.write_text(report.to_html(document, stamp), encoding="utf-8")
        book = writable(f"{page}.xlsx", options.scenarios, options.results)
        book.write_bytes(report.to_workbook(document, stamp))

    accuracy = tests.headline
    relative = f"{share(accuracy.rmse / accuracy.yardstick)} of {accuracy.yardstick_name}"
    rows = [
        ("RMSE", f"{amount(accuracy.rmse)}  ({relative})"),
        ("MAE", amount(accuracy.mae)),
        *((name, outcome.status) for name, outcome in tests.tests.items()),
        *([("Report", str(page))] if page else []),
    ]
    text = "\n".join([columns(rows), *(f"Finding: {line}" for line in tests.failures())])
    data = {**tests.summary(), "report": str(page) if page else None}
    return Reply(data, text, FINDING if tests.status == "fail" else DONE)


def formula(options: Namespace) -> Reply:
    proxy = fitting.read_proxy(options.proxy)
    table = fitting.monomial_table(proxy)
    if not options.out:
        return table_reply(options, [table])
    out = writable(options.out, options.proxy)
    if out.suffix.lower() == ".xlsx":
        from proxylib.report import formula_workbook

        out.write_bytes(formula_workbook(proxy))
    elif out.suffix.lower() == ".csv":
        write_csv(table, out, index=False)
    else:
        raise InputError(f"--out {out}: name a .csv or an .xlsx file.")
    return Reply({"file": str(out), "terms": len(table)}, f"Wrote {out}.")


def _warned(warnings: list[str]) -> list[str]:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return warnings

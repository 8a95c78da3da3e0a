"""`validate`: the tests that some files allow."""

from argparse import Namespace
from dataclasses import replace
from math import isfinite
from pathlib import Path

import pandas as pd

from proxyflow.cli._files import read_runs, warned, writable
from proxyflow.cli._options import named_numbers, settings_from
from proxyflow.cli._reply import DONE, FINDING, Reply
from proxylib import validation
from proxylib.errors import InputError
from proxylib.exhibits import amount, columns, share
from proxylib.fitting import read_proxy


def validate(options: Namespace) -> Reply:
    inputs = [options.proxy, options.scenarios, options.results, *filter(None, [options.previous])]
    inputs += [
        name for pair in (options.fitting, options.base, options.tail) for name in pair or ()
    ]
    page = options.report and writable(options.report, *inputs)
    book = page and writable(f"{page}.xlsx", *inputs)
    evidence, warnings = _evidence(options)
    tests = validation.validate(evidence)
    if page:
        from proxylib import report

        document = report.validation_report(Path(options.proxy).stem, evidence.proxy, tests)
        byline = f"{options.proxy} on {options.scenarios} and {options.results}"
        document, stamp = report.drawn(document), report.Stamp(byline=byline, warnings=warnings)
        page.write_text(report.to_html(document, stamp), encoding="utf-8")
        book.write_bytes(report.to_workbook(document, stamp))

    accuracy = tests.headline
    relative = f"{share(accuracy.rmse / accuracy.yardstick)} of {accuracy.yardstick_name}"
    worst = [("Worst output", next(iter(tests.accuracy)))] * (not evidence.proxy.weights)
    rows = [
        *worst,
        ("RMSE", f"{amount(accuracy.rmse)}  ({relative})"),
        ("MAE", amount(accuracy.mae)),
        *((name, outcome.status) for name, outcome in tests.tests.items()),
        *([("Report", str(page))] if page else []),
    ]
    text = "\n".join([columns(rows), *(f"Finding: {line}" for line in tests.failures())])
    data = {**tests.summary(), "warnings": warned(warnings), "report": str(page) if page else None}
    return Reply(data, text, FINDING if tests.status == "fail" else DONE)


def _evidence(options: Namespace) -> tuple[validation.Evidence, list[str]]:
    proxy, warnings = read_proxy(options.proxy), []
    if weights := named_numbers("--weight", options.weight, proxy.functions):
        proxy = replace(proxy, weights=weights)
    if options.scr is not None and not (isfinite(options.scr) and options.scr > 0):
        raise InputError("--scr should be a number above 0.")
    settings = settings_from(options, validation.ValidationSettings, scenarios=None)

    def runs(files: list[str]) -> pd.DataFrame:
        scenarios, results = read_runs(options, files[0], files[1], proxy=proxy)
        return scenarios.join(results)

    held, drivers = runs([options.scenarios, options.results]), list(proxy.domain.drivers)
    fitting, base, tail = (
        runs(f) if f else None for f in (options.fitting, options.base, options.tail)
    )
    if base is not None and (len(base) != 1 or base[drivers].to_numpy().any()):
        raise InputError(f"{options.base[0]} should hold one scenario, with every stress 0.")
    if fitting is not None:
        count, held = len(held), validation.unseen(held, fitting[drivers])
        tail = None if tail is None else validation.unseen(tail, fitting[drivers], 0)
        if len(held) < count:
            warnings.append(
                f"{count - len(held):,} scenarios were in the fit too, and are left out."
            )
    evidence = validation.Evidence(
        proxy,
        held,
        settings,
        base,
        options.scr,
        fitting,
        probes={} if tail is None else {"window": tail},
        previous=options.previous
        and validation.Previous(options.previous, read_proxy(options.previous)),
    )
    return evidence, warnings

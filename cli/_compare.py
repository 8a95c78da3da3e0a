"""`compare`: fitting methods side by side."""

import sys
from argparse import Namespace
from typing import get_args

import pandas as pd

from proxyflow.cli._files import read_runs, writable
from proxyflow.cli._options import named_numbers, settings_from
from proxyflow.cli._reply import Reply
from proxylib import fitting, report
from proxylib.errors import InputError, listed, suggest
from proxylib.exhibits import columns, shown
from proxylib.files import STANDARD_ERROR
from proxylib.streams import stream

_USUAL = ("ols", "stepwise", "resampling", "adaptive", "genetic", "lasso", "relaxed-lasso", "auto")
_HELD_OUT = 0.2
Runs = tuple[pd.DataFrame, pd.DataFrame]


def compare(options: Namespace) -> Reply:
    shared = settings_from(options, fitting.FitSettings)
    methods = {name: _settings(shared, name) for name in options.methods or _USUAL}
    inputs = [options.scenarios, options.results, *(options.validation or ())]
    page = options.report and writable(options.report, *inputs)
    fitted, tested = _runs(options, shared.seed)
    outputs = [name for name in fitted[1].columns if not name.endswith(STANDARD_ERROR)]
    weights = named_numbers("--weight", options.weight, outputs)
    if not weights and len(outputs) > 1:
        raise InputError(f"Say with --weight how {listed(outputs)} add up to own funds.")

    contenders = []
    for contender in fitting.compare(fitted, tested, methods, weights or {outputs[0]: 1.0}):
        print(f"{contender.method}: {contender.reason or 'fitted.'}", file=sys.stderr)
        contenders.append(contender)
    if all(contender.reason for contender in contenders):
        raise InputError("No method could be fitted.")
    document = report.comparison_report(options.results, contenders, len(fitted[0]), len(tested[0]))
    if page:
        stamp = report.Stamp(byline=f"Fitted on {options.scenarios} and {options.results}")
        page.write_text(report.to_html(report.drawn(document), stamp), encoding="utf-8")
    assert document.overview is not None
    names, styles = zip(*document.overview.columns, strict=True)
    rows = [list(map(shown, row, styles)) for row in document.overview.rows]
    data = {
        "methods": [contender.model_dump() for contender in contenders],
        "report": str(page) if page else None,
    }
    return Reply(data, f"{columns([names, *rows])}\n{document.answer}")


def _settings(shared: fitting.FitSettings, name: str) -> fitting.FitSettings:
    if name == "resampling":
        return shared.using("stepwise", resample=True)
    if name not in (known := get_args(fitting.Method)):
        hint = suggest(name, [*known, "resampling"])
        raise InputError(f'--methods: there is no "{name}". {hint}')
    return shared.using(name)  # type: ignore[arg-type]


def _runs(options: Namespace, seed: int) -> tuple[Runs, Runs]:
    scenarios, results = read_runs(options, options.scenarios, options.results, varying=True)
    if options.validation:
        options.driver = list(scenarios)
        options.output = [name for name in results.columns if not name.endswith(STANDARD_ERROR)]
        return (scenarios, results), read_runs(options, *options.validation)
    held = stream(seed, "compare").permutation(len(scenarios)) < _HELD_OUT * len(scenarios)
    return (scenarios[~held], results[~held]), (scenarios[held], results[held])

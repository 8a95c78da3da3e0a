"""`curve`: the regulatory curve, from a file of liquid rates."""

import sys
from argparse import Namespace
from pathlib import Path

import pandas as pd

from proxyflow.cli._files import warned
from proxyflow.cli._options import named_numbers, settings_from
from proxyflow.cli._reply import Reply
from proxyflow.cli._tables import table_reply
from proxylib.errors import InputError
from proxylib.rules import CURVE_SHOCK, NEW_RULES, TERMS, Liquid, LiquidRates, Rules

_DIRECTIONS = {None: 0, "up": 1, "down": -1}


def curve(options: Namespace) -> Reply:
    year = options.phase_in
    regime = Rules(regime=options.rules, phase_in=bool(year)).on(
        NEW_RULES.replace(year=year or NEW_RULES.year)
    )
    is_new = regime.curve.method == "forwards"
    others = ("convergence_years",) if is_new else ("weights", "phase_in")
    for flag in [flag for flag in others if getattr(options, flag)]:
        raise InputError(f"--{flag.replace('_', '-')} is not for --rules {options.rules}.")
    if year and options.alpha:
        raise InputError("--phase-in sets alpha, so leave out one of the two.")
    try:
        settings = settings_from(options, LiquidRates, weights=_weights(options.weights))
    except InputError as error:
        raise InputError(str(error).replace("--ultimate-forward-rate", "--ufr")) from None
    if is_new and settings.alpha:
        own = regime.curve.model_copy(update={"alpha": settings.alpha})
        regime = regime.model_copy(update={"curve": own})
    liquid = Liquid.read(settings, Path())
    found, warnings = liquid.under(regime), warned(list(liquid.doubts(regime)))
    (rates,) = found.spots(pd.DataFrame({CURVE_SHOCK: [_DIRECTIONS[options.shock]]}))
    if not options.json:
        print(found.described(), file=sys.stderr)
    return table_reply(
        options,
        [pd.DataFrame({"term": TERMS.astype(int), "rate": rates})],
        rules=options.rules,
        alpha=found.basis.adjusted_alpha or found.basis.alpha,
        warnings=warnings,
    )


def _weights(pairs: list[str] | None) -> dict[str, float] | None:
    terms = [pair.rpartition("=")[0].strip() for pair in pairs or ()]
    return named_numbers("--weights", pairs, terms) or None

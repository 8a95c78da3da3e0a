"""How well a calibrated ESG fits each quote, in the base and under stress."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Result, Style, Table, Tone
from proxylib.scenarios.esg._calibration import most_correlation, option_volatilities
from proxylib.scenarios.esg._generator import Esg
from proxylib.scenarios.esg._market import Market, stressed_quotes
from proxylib.scenarios.esg._settings import Factor

# A fit is poor if its RMSE is over this share of the mean quote.
_POOR = 0.1
_TONES: tuple[Tone, ...] = ("main", "second", "third", "good")
_NAMES: dict[Factor, tuple[str, str, float]] = {
    "rates": ("swaptions", "Normal volatility, in bp", 1e4),
    "equity": ("options", "Black volatility, in %", 100),
}


class RatesFit(Result):
    model: str
    mean_reversion: float
    volatility: float
    second: dict[str, float] | None
    quotes: int
    rmse_bp: float | None


class EquityFit(Result):
    model: str
    # Under Heston's model, the root of the mean variance over the paths' years.
    volatility: float
    heston: dict[str, float] | None
    quotes: int
    rmse_points: float | None


class EsgFit(Result):
    rates: RatesFit
    equity: EquityFit
    # By factor.
    tables: dict[str, list[Table]]
    charts: dict[str, list[Chart]]
    doubts: list[str]


def fit_of(esg: Esg, stresses: pd.DataFrame) -> EsgFit:
    """It is shown under each of these `stresses` that moves a factor's volatility."""
    model, market, base = esg.model, esg.market or Market(), pd.DataFrame(index=[0])
    tables, charts, errors, doubts = {}, {}, dict[str, float](), list(_at_limits(esg))
    for factor in _NAMES:
        if not (quotes := market.swaptions if factor == "rates" else market.options):
            continue
        name, kind, unit = _NAMES[factor]
        wanted, found = (unit * own[0] for own in _volatilities(esg, factor, base))
        errors[factor] = float(np.sqrt(np.mean((found - wanted) ** 2)))
        across = getattr(quotes, "tenors", None) or getattr(quotes, "strikes", [])
        fits = pd.DataFrame(
            {"expiry": quotes.expiries, "across": across, "market": wanted, "model": found}
        )
        tables[factor] = [*_under_stress(esg, factor, stresses), _each(fits, factor)]
        charts[factor] = _charts(fits, factor, kind)
        if errors[factor] > _POOR * wanted.mean():
            doubts.append(
                f"The model misses the {name} by {errors[factor] / wanted.mean():.0%} of their "
                "mean volatility. Take a richer model, or only quotes like your guarantees."
            )
    second, heston = model.rates.second, model.equity.heston
    return EsgFit(
        rates=RatesFit(
            model="g2++" if second else "hull-white",
            mean_reversion=model.rates.mean_reversion,
            volatility=model.rates.volatility,
            second=second and second.model_dump(),
            quotes=len(market.swaptions.expiries) if market.swaptions else 0,
            rmse_bp=errors.get("rates"),
        ),
        equity=EquityFit(
            model="heston" if heston else "lognormal",
            volatility=esg.start(base).volatilities["equity"][0],
            heston=heston and heston.model_dump(),
            quotes=len(market.options.expiries) if market.options else 0,
            rmse_points=errors.get("equity"),
        ),
        tables=tables,
        charts=charts,
        doubts=[] if esg.trials else doubts,
    )


def _at_limits(esg: Esg) -> Iterator[str]:
    model, options = esg.model, esg.market and esg.market.options
    if options and (heston := model.equity.heston):
        if 0.99 > (most := most_correlation(model)) < abs(heston.correlation) + 0.001:
            yield (
                f"Equity's correlation with its variance is held to {most:.2f} in size by its "
                "correlations with other factors. Weaker ones would fit the options better."
            )
        if model.years > 3 * max(options.expiries):
            yield (
                f"The options run to {max(options.expiries):.3g} years and the paths to "
                f"{model.years}, so equity's long-run volatility, {heston.long_variance**0.5:.1%}, "
                "is extrapolated. Add longer quotes, or your own view as one."
            )


def _volatilities(
    esg: Esg, factor: Factor, stresses: pd.DataFrame
) -> tuple[FloatArray, FloatArray]:
    """The market's and the model's, by scenario and quote."""
    assert esg.market
    model, start = esg.model, esg.start(stresses)
    stress, relative = esg.volatility_stress(factor, stresses)
    if factor == "rates" and (swaptions := esg.market.swaptions):
        scales = start.volatilities["rates"] / model.rates.volatility
        found = swaptions.swaps(start).volatilities(model, scales)
        return swaptions.normal(stress, relative=relative), found
    options = esg.market.options
    assert options
    wanted = stressed_quotes(options.volatilities, stress, relative=relative)
    return wanted, option_volatilities(model, start, options)


def _under_stress(esg: Esg, factor: Factor, stresses: pd.DataFrame) -> Iterator[Table]:
    drivers = [getattr(esg.model, factor).volatility_driver]
    drivers += list(esg.shapes) if factor == "rates" else [esg.model.rates.volatility_driver]
    rows, (_, kind, unit) = [], _NAMES[factor]
    for driver in [driver for driver in drivers if driver in stresses]:
        alone = stresses.loc[stresses[driver] != 0, [driver]]
        for stress, *both in zip(alone[driver], *_volatilities(esg, factor, alone), strict=True):
            wanted, found = unit * np.array(both)
            error = np.sqrt(np.mean((found - wanted) ** 2))
            rows.append((driver, stress, wanted.mean(), found.mean(), error))
    columns: dict[str, Style] = {"Driver": "text", "Stress": "number"}
    columns |= dict.fromkeys(["Mean quote", "Model's mean", "RMSE"], "amount")
    if rows:
        table = Table.of("The fit at each end of a driver's domain", columns, rows, f"{kind}.")
        yield table.model_copy(update={"like": 10.0})


def _each(fits: pd.DataFrame, factor: Factor) -> Table:
    columns: dict[str, Style] = {"Expiry": "number"}
    columns |= {"Tenor": "count"} if factor == "rates" else {"Strike over forward": "share"}
    columns |= dict.fromkeys(["Market", "Model", "Gap"], "amount")
    fits = fits.assign(gap=fits["model"] - fits["market"])
    rows = fits.sort_values("gap", key=abs, ascending=False).itertuples(index=False)
    table = Table.of("Each quote, the worst fitted first", columns, rows, f"{_NAMES[factor][1]}.")
    return table.model_copy(update={"like": 10.0})


def _charts(fits: pd.DataFrame, factor: Factor, kind: str) -> list[Chart]:
    is_smile = factor == "equity"
    key, along, label = (
        ("expiry", "across", "Strike over forward") if is_smile else ("across", "expiry", "Expiry")
    )
    values, layers = np.unique(fits[key]), []
    shown = np.unique(np.linspace(0, len(values) - 1, len(_TONES)).round().astype(int))
    for value, tone in zip(values[shown], _TONES, strict=False):
        own = fits[fits[key] == value].sort_values(along)
        name = f"{'Expiry' if is_smile else 'Tenor'} {value:.3g}"
        layers.append(Layer(kind="points", x=own[along], y=own["market"], tone=tone))
        layers.append(Layer(kind="line", x=own[along], y=own["model"], tone=tone, label=name))
    gaps = [
        Layer(kind="across", y=[0], tone="quiet"),
        Layer(kind="points", x=fits["expiry"], y=fits["model"] - fits["market"]),
    ]
    return [
        Chart(
            title="Quotes, as dots, and the model",
            x_label=label,
            x_scale="share" if is_smile else "linear",
            y_label=kind,
            layers=layers,
        ),
        Chart(title="The model less each quote", x_label="Expiry", y_label=kind, layers=gaps),
    ]

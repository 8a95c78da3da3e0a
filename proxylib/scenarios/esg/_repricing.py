"""Options priced from the paths themselves, beside their closed forms and the market."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Style, Table
from proxylib.scenarios.esg._claims import Claim, Found
from proxylib.scenarios.esg._generator import Esg
from proxylib.scenarios.esg._instruments import Instrument, payoffs, prices
from proxylib.scenarios.esg._market import Market, stressed_quotes
from proxylib.scenarios.esg._options import black_puts, black_vegas, implied
from proxylib.scenarios.esg._start import Start
from proxylib.scenarios.esg._swaptions import Swaps

_EXPIRIES, _TENORS = (1, 2, 5, 10, 15, 20, 30), (1, 5, 10, 20)
# Strikes are shares of the forward price, and nearer to it where the volatility is low.
_STRIKES = np.array([0.8, 1.0, 1.2])
_MOST_EXPIRIES, _MOST_TENORS = 6, 4
# As shares of the volatility: the error of Heston's steps, and of its price under tied rates.
_STEPPED, _TIED = 0.005, 0.015


@dataclass(frozen=True, eq=False)
class Repricing:
    """Volatilities are NaN where they are not known."""

    name: str
    instruments: list[Instrument]
    market: FloatArray
    model: FloatArray
    # From volatilities to prices, and back; and the slope of the first.
    priced: Callable[[FloatArray], FloatArray]
    implied: Callable[[FloatArray], FloatArray]
    vegas: Callable[[FloatArray], FloatArray]
    # Each tenor or strike.
    labels: FloatArray

    def claim(self, esg: Esg) -> Claim:
        """Our paths must match our closed forms. A file must match the market, if that is known."""
        wanted, share, model = self.model, 0.0, esg.model
        if esg.trials:
            wanted = self.model if np.isnan(self.market).all() else self.market
            share = esg.trials.settings.tolerance
        elif model.equity.heston and self.instruments[0].kind == "put":
            share = _TIED if any(model.rho(f, "equity") for f in model.rate_sizes) else _STEPPED
        allowed = share * wanted * self.vegas(wanted)
        return Claim(self.name, partial(payoffs, self.instruments), self.priced(wanted), allowed)

    def exhibits(self, found: Found) -> tuple[Table, Chart]:
        is_put, paths = self.instruments[0].kind == "put", self.implied(found.mean)
        errors = found.error / np.maximum(self.vegas(paths), 1e-12)
        unit, kind = (100, "Black, in %") if is_put else (1e4, "Normal, in bp")
        known = {"Market": self.market, "Closed form": self.model}
        known = {name: unit * own for name, own in known.items() if not np.isnan(own).all()}
        columns: dict[str, Style] = {"Expiry": "count"}
        columns |= {"Strike over forward": "share"} if is_put else {"Tenor": "count"}
        columns |= dict.fromkeys([*known, "Paths", "Standard error"], "amount")
        years, places = [one.year for one in self.instruments], np.arange(len(paths)) + 1
        rows = zip(years, self.labels, *known.values(), unit * paths, unit * errors, strict=True)
        title = f"Volatilities of {self.name}, from the paths"
        note = " The market's are interpolated to whole years." * (is_put and "Market" in known)
        low, high = (unit * (paths + side * errors) for side in (-3, 3))
        layers = [Layer(kind="band", x=places, y=low, z=high, label="3 standard errors")]
        layers.append(Layer(kind="line", x=places, y=unit * paths, label="Paths"))
        layers += [
            Layer(kind="points", x=places, y=own, tone="second", label=name)
            if name == "Market"
            else Layer(kind="crosses", x=places, y=own, tone="third", label=name)
            for name, own in known.items()
        ]
        return (
            Table.of(title, columns, rows, f"{kind}.{note}").model_copy(update={"like": 10.0}),
            Chart(title=title, x_label="Row of the table", y_label=kind, layers=layers, wide=True),
        )


def repricings(esg: Esg, stresses: pd.DataFrame) -> Iterator[Repricing]:
    start, trials = esg.start(stresses), esg.trials
    if trials or start.volatilities["rates"][0]:
        yield from _swaptions(esg, start, stresses)
    if trials.has("equity") if trials else start.volatilities["equity"][0]:
        yield from _puts(esg, start, stresses)


def _spread(values: FloatArray, most: int) -> FloatArray:
    values = np.unique(values)
    return np.asarray(values[np.unique(np.linspace(0, len(values) - 1, most).round().astype(int))])


def _swaptions(esg: Esg, start: Start, stresses: pd.DataFrame) -> Iterator[Repricing]:
    grid = pd.MultiIndex.from_product([_EXPIRIES, _TENORS], names=["expiry", "tenor"])
    tables = [grid.to_frame(index=False).assign(market=np.nan)]
    if quotes := (esg.market or Market()).swaptions:
        stress, relative = esg.volatility_stress("rates", stresses)
        own = {"market": quotes.normal(stress, relative=relative)[0]}
        tables.insert(0, pd.DataFrame({"expiry": quotes.expiries, "tenor": quotes.tenors} | own))
    for table in tables:
        is_on_grid = (table["expiry"] % 1 == 0) & (table["expiry"] <= esg.model.years)
        if len(table := table[is_on_grid & (table["tenor"] <= esg.longest)]):
            break
    else:
        return
    for key, most in (("expiry", _MOST_EXPIRIES), ("tenor", _MOST_TENORS)):
        table = table[table[key].isin(_spread(table[key].to_numpy(), most))]
    swaps = Swaps(start, table["expiry"].to_numpy(np.float64), table["tenor"].to_numpy())
    terms, vegas = zip(swaps.expiries, swaps.tenors, swaps.forwards[0], strict=True), swaps.vegas[0]
    payers = [Instrument("payer", int(year), int(tenor), strike) for year, tenor, strike in terms]
    known = prices(payers, esg.model, start)[0] if start.volatilities["rates"][0] else np.nan
    yield Repricing(
        "swaptions",
        payers,
        table["market"].to_numpy(),
        known / vegas,
        lambda own: own * vegas,
        lambda own: own / vegas,
        lambda _: vegas,
        swaps.tenors.astype(np.float64),
    )


def _puts(esg: Esg, start: Start, stresses: pd.DataFrame) -> Iterator[Repricing]:
    model, quotes, size = (
        esg.model,
        (esg.market or Market()).options,
        start.volatilities["equity"][0],
    )
    years = np.array([*(_EXPIRIES if not quotes else [*np.floor(quotes.expiries), 1, model.years])])
    years = _spread(np.clip(years, 1, model.years), _MOST_EXPIRIES)
    expiries = np.repeat(years, len(_STRIKES)).astype(np.float64)
    market = unknown = np.full(len(expiries), np.nan)
    strikes = np.tile(_STRIKES, len(years)) ** np.minimum(1, 4 * (size or 0.15) * np.sqrt(expiries))
    if quotes:
        stress, relative = esg.volatility_stress("equity", stresses)
        moved = stressed_quotes(quotes.volatilities, stress, relative=relative)[0].tolist()
        quotes = quotes.model_copy(update={"volatilities": moved})
        market = np.concatenate([quotes.at(year, strikes[expiries == year]) for year in years])
    level = start.levels["equity"][0]
    levels = strikes * level / np.exp(start.log_prices(expiries))[0]
    options = [Instrument("put", int(y), 0, k) for y, k in zip(expiries, levels, strict=True)]

    def volatilities(found: FloatArray) -> FloatArray:
        return implied(found / level, strikes, expiries)

    yield Repricing(
        "equity puts",
        options,
        market,
        volatilities(prices(options, model, start)[0]) if size else unknown,
        lambda own: level * black_puts(strikes, own**2 * expiries),
        volatilities,
        lambda own: level * black_vegas(strikes, own, expiries),
        strikes,
    )

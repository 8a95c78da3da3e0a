"""From files of quotes to a `Market`. A quote that cannot be right is refused by its cell."""

import datetime
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import siegelslopes

from proxylib.arrays import FloatArray
from proxylib.errors import InputError, listed, placed
from proxylib.files import option_quotes, swaption_quotes
from proxylib.rules import Curve
from proxylib.scenarios.esg._market import Market, Options, Swaptions
from proxylib.scenarios.esg._options import black_puts, implied
from proxylib.scenarios.esg._settings import EsgSettings
from proxylib.scenarios.esg._sources import OptionFile, SwaptionFile
from proxylib.scenarios.esg._start import Start
from proxylib.scenarios.esg._swaptions import Swaps

# An arbitrage counts if it outlasts a dealer's spread of this much in each volatility.
_SPREAD = 0.01
# Of put-call parity, as a share of the forward price; and of a swaption's price over its parts'.
_PARITY, _OVER_PARTS = 0.005, 1.15
_MOST_OPTIONS = 5000


def read_market(
    settings: EsgSettings, curve: Curve, study: Path, date: datetime.date | None
) -> Market | None:
    start = Start(np.array(curve.terms), np.array([curve.rates]), curve.basis, {}, {})
    rates, equity, swaptions, options = settings.rates, settings.equity, None, None
    holds = "mean_reversion" in rates.model_fields_set
    if rates.swaptions:
        with placed(study, "esg.rates.swaptions"):
            swaptions = _swaptions(study.parent / rates.swaptions.file, rates.swaptions, start)
            wanted = 5 if rates.model == "g2++" else 2 - holds
            hint = "Give mean_reversion, or more quotes." if wanted == 2 else "Give more."
            _require(len(swaptions.expiries), wanted, hint)
    if equity.options:
        with placed(study, "esg.equity.options"):
            path, prices = study.parent / equity.options.file, partial(_discount, start)
            options = _options(path, equity.options, equity.options.date or date, prices)
            wanted = 1 if equity.model == "lognormal" else 5
            hint = 'For one volatility, set model = "lognormal".'
            _require(len(options.expiries), wanted, hint)
    return Market(swaptions=swaptions, options=options, holds_reversion=holds).given()


def _discount(start: Start, times: FloatArray) -> FloatArray:
    return np.asarray(np.exp(start.log_prices(times))[0])


def _require(quotes: int, parameters: int, hint: str) -> None:
    if quotes < parameters:
        raise InputError(f"{parameters} parameters cannot be fitted to {quotes} quotes. {hint}")


def _swaptions(path: Path, file: SwaptionFile, start: Start) -> Swaptions:
    keys = file.model_dump(include={"quote", "unit", "expiries", "tenors", "skip_blanks"})
    table = swaption_quotes(path, file, **keys)
    swaps = Swaps(start, table["expiry"].to_numpy(), table["tenor"].to_numpy(np.int64))
    shifted = swaps.forwards[0] + file.shift if file.quote == "lognormal" else None
    for row in np.flatnonzero(shifted <= 0) if shifted is not None else ():
        raise InputError(
            f"{table['place'].iloc[row]}: its forward rate is {swaps.forwards[0, row]:.2%}, which "
            f"has no lognormal volatility with a shift of {file.shift:g}. Give the quotes' shift."
        )
    quotes = Swaptions(
        expiries=swaps.expiries.tolist(),
        tenors=swaps.tenors.tolist(),
        volatilities=table["volatility"].tolist(),
        shifted=None if shifted is None else shifted.tolist(),
    )
    prices = quotes.normal(np.zeros(1))[0] * swaps.vegas[0]
    rows = {key: at for at, key in enumerate(zip(quotes.expiries, quotes.tenors, strict=True))}
    for (expiry, tenor), whole in rows.items():
        for first in range(1, tenor):
            parts = [
                rows.get(key, -1) for key in ((expiry, first), (expiry + first, tenor - first))
            ]
            if min(parts) >= 0 and prices[whole] > _OVER_PARTS * prices[parts].sum():
                raise InputError(
                    f"{table['place'].iloc[whole]}: this is an arbitrage. The swaption costs "
                    f"{prices[whole] / prices[parts].sum() - 1:.0%} more than two on its swap's "
                    f"parts, {expiry:g} into {first} years and {expiry + first:g} into "
                    f"{tenor - first}. Check those cells."
                )
    return quotes


def _options(
    path: Path,
    file: OptionFile,
    date: datetime.date | None,
    discount: Callable[[FloatArray], FloatArray],
) -> Options:
    table = option_quotes(path, file, date=date, unit=file.unit, skip_blanks=file.skip_blanks)
    table = table[table["expiry"].between(*file.expiries)]
    smiles = [_smile(own, file, discount) for _, own in table.groupby("expiry")]
    if not 0 < (count := sum(map(len, smiles))) <= _MOST_OPTIONS:
        low, high = file.moneyness
        raise InputError(
            f"{path} has {count:,} quotes within `expiries` whose strikes are from {low:g} to "
            f"{high:g} times the forward price; from 1 to {_MOST_OPTIONS:,} are taken. Check "
            "`spot`, `expiries` and `moneyness`."
        )
    smiles = [smile for smile in smiles if len(smile)]
    for before, smile in zip([None, *smiles], smiles, strict=False):
        _refuse_arbitrage(smile, before)
    table = pd.concat(smiles)
    return Options(
        expiries=table["expiry"].tolist(),
        strikes=table["moneyness"].tolist(),
        volatilities=table["volatility"].tolist(),
    )


def _smile(
    quotes: pd.DataFrame, file: OptionFile, discount: Callable[[FloatArray], FloatArray]
) -> pd.DataFrame:
    """One expiry's quotes within the range, with the volatility of those out of the money."""
    expiry, first = float(quotes["expiry"].iloc[0]), quotes.iloc[0]
    price = np.exp(-first["rate"] * expiry) if "rate" in quotes else discount(np.array([expiry]))[0]
    strikes, spot = quotes["strike"], file.spot
    if quotes.attrs["is_relative"]:
        spot = 1.0
    both = quotes.reindex(columns=["strike", "call", "put"]).dropna()
    if "forward" in quotes:
        forward = first["forward"]
    elif len(both) >= 3:
        slope, level = siegelslopes(both["call"] - both["put"], both["strike"])
        price, forward = -slope, -level / slope if slope else 0.0
        if not (0.02 < price < 1.5 and forward > 0):
            raise InputError(
                f"{first['call_place']}: by put-call parity these prices discount by {price:.3g}. "
                "Are the calls and puts the right way round, and in the strikes' unit?"
            )
    elif spot:
        forward = spot * np.exp(-file.dividend_yield * expiry) / price
    else:
        raise InputError(
            f"{quotes.attrs['source']} has no forward prices, nor calls and puts that would give "
            "them. Give the index's level, like spot = 5400."
        )
    quotes = quotes.assign(moneyness=strikes / forward).sort_values("strike")
    quotes = quotes[quotes["moneyness"].between(*file.moneyness)]
    if "volatility" in quotes or quotes.empty:
        return quotes
    return _from_prices(quotes, price * forward)


def _from_prices(quotes: pd.DataFrame, unit: float) -> pd.DataFrame:
    strikes = quotes["moneyness"].to_numpy()
    of_calls, own = (quotes[name].to_numpy() / unit for name in ("call", "put"))
    of_calls = of_calls - 1 + strikes
    for row in np.flatnonzero(np.abs(of_calls - own) > _PARITY):
        raise InputError(
            f"{quotes['call_place'].iloc[row]}: this is an arbitrage. The call and its put are "
            f"{abs(of_calls - own)[row] * unit:.4g} out of put-call parity. Check both."
        )
    is_call = np.isnan(own) | ((strikes > 1) & ~np.isnan(of_calls))
    prices = np.where(is_call, of_calls, own)
    places = np.where(is_call, quotes["call_place"], quotes["put_place"])
    for row in np.flatnonzero((prices <= np.maximum(strikes - 1, 0)) | (prices >= strikes)):
        what = "over the most that it could pay" if prices[row] >= strikes[row] else "no time value"
        raise InputError(
            f"{places[row]}: this is an arbitrage, for the option costs {what}. Mend it, or narrow "
            "`moneyness` to leave it out."
        )
    found = implied(prices, strikes, quotes["expiry"].to_numpy())
    return quotes.assign(volatility=found, place=places)


def _refuse_arbitrage(smile: pd.DataFrame, before: pd.DataFrame | None) -> None:
    """Puts must rise with the strike, ever faster but never faster than it; and with the expiry."""
    strikes, given = smile["moneyness"].to_numpy(), smile["volatility"].to_numpy()
    expiry, places = smile["expiry"].iloc[0], smile["place"].to_numpy()
    cheap, dear = (
        black_puts(strikes, np.maximum(given + side, 0) ** 2 * expiry)
        for side in (-_SPREAD, _SPREAD)
    )

    def refuse(rows: slice, problem: str) -> None:
        """By the quote that is furthest from the middle of those near it."""
        usual = pd.Series(given).rolling(5, center=True, min_periods=1).median().to_numpy()
        worst = rows.start + int(np.argmax(np.abs(given - usual)[rows]))
        near = listed(f"{strike:g}" for strike in smile["strike"].to_numpy()[rows])
        raise InputError(
            f"{places[worst]}: this is an arbitrage. Its volatility is {given[worst]:.1%}, and "
            f"{problem} on the strikes {near} has a price below 0. Mend it, or delete its row."
        )

    steps = np.diff(strikes)
    share = steps[1:] / (steps[1:] + steps[:-1])
    for row in np.flatnonzero(cheap[1:-1] > share * dear[:-2] + (1 - share) * dear[2:] + 1e-12):
        refuse(slice(row, row + 3), "a butterfly")
    for row in np.flatnonzero((cheap[:-1] > dear[1:]) | (cheap[1:] > dear[:-1] + steps + 1e-12)):
        refuse(slice(row, row + 2), "a spread")
    if before is not None:
        earlier = np.interp(strikes, before["moneyness"], before["volatility"], np.nan, np.nan)
        least = (earlier - _SPREAD) * np.sqrt(before["expiry"].iloc[0] / expiry) - _SPREAD
        for row in np.flatnonzero(given < least):
            raise InputError(
                f"{places[row]}: this is an arbitrage. At a volatility of {given[row]:.1%} it "
                f"costs less than the like option of the expiry before, at {earlier[row]:.1%}."
            )

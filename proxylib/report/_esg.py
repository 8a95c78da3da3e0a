"""The evidence that an ESG is consistent with the market."""

from collections.abc import Iterator
from typing import NamedTuple

from proxylib.exhibits import Table
from proxylib.report._document import Block, Document, Figure, Section, Text
from proxylib.scenarios.esg import EquityFit, Esg, EsgChecks, EsgFit, RatesFit


class EsgEvidence(NamedTuple):
    esg: Esg
    fit: EsgFit
    checks: EsgChecks


def rates_in_words(fit: RatesFit) -> str:
    if not fit.volatility:
        return "They follow the curve, with no volatility"
    text = f"volatility {fit.volatility:.3%}, mean reversion {fit.mean_reversion:.4f}"
    if own := fit.second:
        text = (
            f"G2++: {text}; and {own['volatility']:.3%}, {own['mean_reversion']:.4f}; correlation "
            f"{own['correlation']:.3f}"
        )
    text = text if own else f"Hull-White: {text}"
    return text + (f"; RMSE {fit.rmse_bp:.2f} bp on {fit.quotes:,} swaptions" if fit.quotes else "")


def equity_in_words(fit: EquityFit) -> str:
    text = f"Lognormal: volatility {fit.volatility:.2%}"
    if own := fit.heston:
        text = (
            f"Heston: variance {own['variance']:.4f}, tending to {own['long_variance']:.4f} at "
            f"{own['mean_reversion']:.3f}; its volatility {own['volatility_of_variance']:.3f}, and "
            f"correlation {own['correlation']:.3f}"
        )
    quoted = f"; RMSE {fit.rmse_points:.2f} points on {fit.quotes:,} options" if fit.quotes else ""
    return text + quoted


def esg_sections(evidence: EsgEvidence) -> Iterator[Section]:
    esg, fit, checks = evidence
    yield Section(
        title="The ESG's checks",
        status="fail" if checks.failures() else "pass",
        blocks=[checks.table, *checks.charts],
    )
    if esg.trials:
        yield _file(esg)
    else:
        yield from _models(fit)
    if checks.repriced:
        blocks: list[Block] = [one for pair in checks.repriced for one in pair[::-1]]
        yield Section(title="Options, from the paths", blocks=blocks)
    if checks.fans:
        moves = filter(None, [checks.correlations])
        yield Section(title="How the paths move", blocks=[*checks.fans, *moves])


def _models(fit: EsgFit) -> Iterator[Section]:
    words = {"rates": rates_in_words(fit.rates), "equity": equity_in_words(fit.equity)}
    if own := fit.equity.heston:
        room = 2 * own["mean_reversion"] * own["long_variance"] / own["volatility_of_variance"] ** 2
        words["equity"] += f". Feller's ratio is {room:.2f}"
        words["equity"] += ", so the variance reaches 0, which the scheme allows for" * (room < 1)
    for factor, text in words.items():
        typed = " It is as typed, and not fitted to any quote." * (factor not in fit.tables)
        blocks = [
            Text(text=f"{text}.{typed}"),
            *fit.charts.get(factor, ()),
            *fit.tables.get(factor, ()),
        ]
        yield Section(title=f"The model of {factor}", blocks=blocks)


def _file(esg: Esg) -> Section:
    assert esg.trials
    own, model = esg.trials.known, esg.model
    roles = {"risk-free": "bond", "inflation": "index-linked bond", "prices": "price index"}
    rows = [
        (name, f"{term:g}-year " * bool(term) + roles.get(role, role))
        for name, (role, term) in zip(own.names, own.series, strict=True)
    ]
    text = (
        f"It has {own.trials:,} trials, of which {model.years} years are used, in "
        f"{len(model.times) - 1:,} steps. Its checksum is {esg.trials.checksum}."
    )
    table = Table.of("Series that are read", {"Name": "text", "Taken as": "text"}, rows)
    return Section(title="The file", blocks=[Text(text=text), table])


def esg_report(name: str, evidence: EsgEvidence) -> Document:
    esg, fit, checks = evidence
    failures, count, doubts = checks.failures(), len(checks.table.rows), fit.doubts + checks.doubts
    figures = [
        Figure(label="Checks passed", value=f"{count - len(failures)} of {count}"),
        Figure(label="Paths tested", value=f"{checks.paths:,}", note=f"{esg.model.years} years"),
    ]
    for label, own, error, unit in (
        ("swaptions", fit.rates, fit.rates.rmse_bp, "bp"),
        ("options", fit.equity, fit.equity.rmse_points, "points"),
    ):
        if own.quotes and not esg.trials:
            note = f"RMSE on {own.quotes:,} quotes"
            figures.append(Figure(label=f"Fit to {label}", value=f"{error:.2f} {unit}", note=note))
    answer = f"No: the paths fail {len(failures)} of {count} checks."
    if not failures:
        answer = f"Yes: the paths pass all {count} checks."
        if not esg.market:
            answer = (
                f"With the curve, yes: the paths pass all {count} checks. The study has no option "
                "prices, so nothing here shows that the volatilities are the market's."
            )
    return Document(
        title=name,
        kind="Economic scenarios",
        figures=figures,
        question="Are the paths consistent with the market?",
        status="fail" if failures else "warn" if doubts or not esg.market else "pass",
        answer=answer,
        actions=failures
        or ["No check has failed." if doubts else "The checks call for no action."],
        sections=list(esg_sections(evidence)),
    )

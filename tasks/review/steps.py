"""The steps of a review."""

from collections.abc import Mapping, Sequence

import pandas as pd

from proxyflow.tasks.running import step
from proxyflow.tasks.store import Runs, Stored
from proxylib import review
from proxylib.arrays import FloatArray
from proxylib.review import Model, Part, Reversed, ReviewSettings
from proxylib.scenarios import Driver
from proxylib.scenarios.esg import Esg


def heavy_funds(model: Model, found: Reversed, runs: Runs | None) -> FloatArray | None:
    return found.heavy_funds(model, runs.results.load()) if runs else None


@step("calibration")
def calibration(
    history: pd.DataFrame, drivers: Mapping[str, Driver], model: Model | None, significance: float
) -> Part:
    """Marginals and copulas fitted to the history, beside the study's."""
    return review.calibration_part(history, drivers, model, significance)


@step("experts")
def experts(settings: ReviewSettings, history: pd.DataFrame | None) -> Part:
    """Copulas from a prior, observations and experts."""
    return review.experts_part(settings.dependence, history)


@step("back-test")
def back_test(
    table: pd.DataFrame,
    settings: review.BackTestSettings,
    driver: Driver | None,
    model: Model | None,
    *,
    esg: Esg | None,
    seed: int,
    significance: float,
) -> Part:
    """The probability integral transform, out of sample."""
    if settings.forecasts:
        return review.back_test_part(
            settings.name, [review.forecasts_in_file(table, settings, seed)], significance
        )
    own, relative = {}, (driver.stress if driver else settings.moves) == "relative"
    if model and settings.driver:
        own["The study's distribution"] = model.sample[settings.driver].to_numpy()
    if esg and relative and settings.driver and esg.model.equity.driver == settings.driver:
        own["The ESG"] = esg.equity_returns()
    forecasts = review.forecasts_of_series(table["value"], settings, own, seed, relative=relative)
    return review.back_test_part(settings.name, list(forecasts), significance)


@step("convergence")
def convergence(model: Model, seeds: int, precision: float) -> Part:
    """The SCR and TVaR by the number of simulations, and by seed."""
    return review.convergence_part(model, seeds, precision)


@step("aggregation")
def aggregation(count: int) -> Part:
    """The simulation engine against closed forms."""
    return review.aggregation_part(count)


@step("reserve-risk")
def reserve_risk(triangle: pd.DataFrame) -> Part:
    """Chain ladder, Mack and Merz-Wüthrich."""
    return review.reserve_part(review.reserve_risk(triangle))


@step("reserve-methods")
def reserve_methods(own: Runs | None) -> Part:
    """Estimators of one-year capital, on triangles whose true capital is known."""
    return review.trials_part(own.results.load()["capital"].to_numpy() if own else None)


@step("sensitivity")
def sensitivity(model: Model) -> Part:
    """The SCR with each parameter moved."""
    return review.sensitivity_part(model)


@step("scenarios")
def scenarios(model: Model, settings: ReviewSettings, runs: Runs | None) -> Part:
    """Named scenarios against the capital buffer."""
    return review.scenarios_part(model, settings.scenarios, runs.results.load() if runs else None)


@step("attribution")
def attribution(model: Model, settings: ReviewSettings) -> Part:
    """Actual profit and loss, by driver."""
    return review.attribution_part(
        model, settings.periods, settings.unexplained, settings.expected_profit
    )


@step("reverse-search")
def reverse_search(
    model: Model, limits: Sequence[float], corrections: dict[str, float]
) -> Reversed:
    """The most probable scenario that leads to each limit."""
    return review.reverse_stresses(model, limits, corrections)


@step("reverse-stress")
def reverse_stress(
    model: Model, found: Stored[Reversed], runs: Runs | None, tolerance: float
) -> Part:
    """Those scenarios, as the heavy model values them."""
    return review.reverse_part(
        model, found.load(), heavy_funds(model, found.load(), runs), tolerance
    )


@step("ruin")
def ruin(model: Model, expected_profit: float) -> Part:
    """The kinds of ruin, and the chance of a loss."""
    return review.ruin_part(model, expected_profit)


@step("outputs")
def outputs(model: Model) -> Part:
    """Each output against each driver."""
    return review.outputs_part(model)


@step("proxy")
def proxy_evidence(run_id: str | None, findings: list[str], signed_by: str | None) -> Part:
    """What the calibration's own tests found."""
    if run_id is None:
        return Part(
            summary=(summary := "The imported proxy was not validated here."), doubts=[summary]
        )
    if not findings:
        return Part(summary=f"Calibration {run_id} passed validation.")
    summary = f"Calibration {run_id} failed validation, and " + (
        f"{signed_by} signed it off." if signed_by else "is not signed off."
    )
    return (
        Part(summary=summary, doubts=findings)
        if signed_by
        else Part(summary=summary, findings=[summary])
    )

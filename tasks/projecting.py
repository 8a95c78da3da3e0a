"""A projection's heavy runs, year by year, and what it says of its results."""

from collections.abc import Mapping, Sequence

from proxyflow.tasks import projection as steps
from proxyflow.tasks.calibration import keep_table
from proxyflow.tasks.projection import Year
from proxyflow.tasks.running import Runs, current_run, value_by
from proxyflow.tasks.store import Stored, Table
from proxylib.errors import listed
from proxylib.exhibits import share
from proxylib.files import STANDARD_ERROR
from proxylib.projection import VALUE, Advice, YearCheck, stress_paths

# The share of stochastic states that may lie outside the fitted domain without a warning.
_EXTRAPOLATED = 0.02


def outer_paths() -> list[Runs]:
    """Those to fit on and those to project on, each with the product's states along it."""
    product = current_run().study.require_product()
    settings = product.settings
    sizes = {
        "outer": (max(settings.outer, settings.paths), settings.widening),
        "stochastic": (settings.paths, 1.0),
    }
    return _advanced(
        {
            name: steps.outer_paths.named(f"{name}-paths")(
                settings.economy, settings.years, *size, product.seed, name
            )
            for name, size in sizes.items()
        }
    )


def _advanced(paths: Mapping[str, Table]) -> list[Runs]:
    valuer = current_run().study.require_product().advancing()
    return value_by({name: (table, [valuer]) for name, table in paths.items()})


def fitting_runs(paths: Runs) -> tuple[Runs, list[Runs]]:
    """Year 0, which needs no proxy, and each later year but the last."""
    product = current_run().study.require_product()
    settings, sets = product.settings, {}
    for year in range(settings.years):
        states = steps.states_at.named(f"states-year{year}")(year, paths, settings)
        valuer = (
            product.valuing(settings.inner)
            if year
            else product.valuing(settings.start_inner, accurate=True)
        )
        sets[f"fitting-year{year}" if year else "start"] = states, [valuer]
    start, *fitting = value_by(sets)
    return start, fitting


def fitted_years(fitting: Sequence[Runs]) -> list[Year]:
    study = current_run().study
    variables = list(dict.fromkeys(study.require_product().settings.variables))
    return [
        Year(steps.fit_year.named(f"fit-year{year}")(runs, variables, study.method), runs.scenarios)
        for year, runs in enumerate(fitting, start=1)
    ]


def validation_runs(paths: Runs, years: Sequence[Year]) -> list[Runs]:
    product = current_run().study.require_product()
    valuer, sets = product.valuing(product.settings.validation_inner, accurate=True), {}
    for year, (proxy, _) in enumerate(years, start=1):
        states = steps.validation_states.named(f"validation-states-year{year}")(
            year, paths, proxy, product.settings
        )
        sets[f"validation-year{year}"] = states, [valuer]
    return value_by(sets)


def checked_years(years: Sequence[Year], validation: Sequence[Runs]) -> list[Stored[YearCheck]]:
    settings = current_run().study.require_product().settings
    return [
        steps.check_year.named(f"validate-year{number}")(year.proxy, runs, settings)
        for number, (year, runs) in enumerate(zip(years, validation, strict=True), start=1)
    ]


def payouts(name: str, paths: Runs) -> Runs:
    product = current_run().study.require_product()
    states = steps.states_at.named(f"{name}-end")(product.settings.years, paths, product.settings)
    return value_by({f"{name}-last-year": (states, [product.valuing(1)])})[0]


def stressed(start: Runs, years: Sequence[Year], stochastic: Table) -> Table | None:
    run = current_run()
    product = run.study.require_product()
    if not product.stresses:
        run.skip("stresses", "The study has no projection.stress_paths.")
        return None
    table = keep_table.named("stress-paths")(stress_paths(product.stresses, product.settings, ""))
    (paths,) = _advanced({"stress": table})
    lengths = {name: len(path) for name, path in product.stresses.items()}
    projected = steps.projected.named("stress-projection")(
        paths, start, years, payouts("stress", paths), product.settings
    )
    return steps.placed(projected, lengths, stochastic)


def summarise(
    start: Runs,
    checks: Sequence[Stored[YearCheck]],
    advice: Stored[Advice],
    stochastic: Table,
    stresses: Table | None,
) -> list[str]:
    run, table = current_run(), stochastic.load()
    product, years = run.study.require_product(), [check.load() for check in checks]
    settings = product.settings
    run.report(
        statistic=str(settings.measure),
        value=float(table[VALUE].iloc[0]),
        reserve=float(table["reserve"].iloc[0]),
        reserve_standard_error=float(start.results.load()[VALUE + STANDARD_ERROR].iloc[0]),
        years=[year.model_dump(exclude={"accurate", "proxy", "random"}) for year in years],
        bias={
            str(n): {"plain": pair[0], "corrected": pair[1]}
            for n, pair in advice.load().bias.items()
        },
        best_inner=advice.load().best_inner,
        stresses=stresses.load().reset_index().to_dict("records") if stresses else [],
        product=product.digest,
    )
    if noisy := [year.year for year in years if year.is_noisy]:
        run.warn(
            f"In year {listed(noisy)} the accurate values are noisier than the tolerance, so "
            "validation says little. Raise projection.validation_inner, or the tolerance."
        )
    outside = table.groupby("year")["outside"].mean()
    if outside.max() > _EXTRAPOLATED:
        run.warn(
            f"In year {outside.idxmax()}, {share(outside.max())} of the paths lie outside the "
            "fitted domain. Raise projection.outer or projection.widening."
        )
    run.record.findings = [year.failure(settings.tolerance) for year in years if not year.passed]
    return run.record.findings

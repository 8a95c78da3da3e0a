"""A projection's stages: each picks what its steps and heavy runs are given."""

from collections.abc import Mapping, Sequence

from proxyflow.tasks.project import steps
from proxyflow.tasks.project.outcome import Bias, Evidence, Projected, YearErrors
from proxyflow.tasks.project.steps import Year
from proxyflow.tasks.running import Run, keep_table, value_by
from proxyflow.tasks.store import Runs, Stored, Table
from proxylib.errors import listed
from proxylib.exhibits import share
from proxylib.files import STANDARD_ERROR
from proxylib.projection import VALUE, Product, YearCheck, stress_paths

# The share of stochastic states that may lie outside the fitted domain without a warning.
_EXTRAPOLATED = 0.02


def outer_paths(run: Run, product: Product) -> list[Runs]:
    """Those to fit on and those to project on, each with the product's states along it."""
    settings = product.settings
    sizes = {
        "outer": (max(settings.outer, settings.paths), settings.widening),
        "stochastic": (settings.paths, 1.0),
    }
    return _advanced(
        run,
        product,
        {
            name: steps.outer_paths.named(f"{name}-paths")(
                settings.economy, settings.years, *size, product.seed, name
            )
            for name, size in sizes.items()
        },
    )


def _advanced(run: Run, product: Product, paths: Mapping[str, Table]) -> list[Runs]:
    valuer = product.advancing()
    return value_by(run, {name: (table, [valuer]) for name, table in paths.items()})


def fitting_runs(run: Run, product: Product, paths: Runs) -> tuple[Runs, list[Runs]]:
    """Year 0, which needs no proxy, and each later year but the last."""
    settings, sets = product.settings, {}
    for year in range(settings.years):
        states = steps.states_at.named(f"states-year{year}")(year, paths, settings)
        valuer = (
            product.valuing(settings.inner)
            if year
            else product.valuing(settings.start_inner, accurate=True)
        )
        sets[f"fitting-year{year}" if year else "start"] = states, [valuer]
    start, *fitting = value_by(run, sets)
    return start, fitting


def fitted_years(product: Product, fitting: Sequence[Runs]) -> list[Year]:
    variables = list(dict.fromkeys(product.settings.variables))
    return [
        Year(
            steps.fit_year.named(f"fit-year{year}")(runs, variables, product.method), runs.scenarios
        )
        for year, runs in enumerate(fitting, start=1)
    ]


def validation_runs(run: Run, product: Product, paths: Runs, years: Sequence[Year]) -> list[Runs]:
    valuer, sets = product.valuing(product.settings.validation_inner, accurate=True), {}
    for year, (proxy, _) in enumerate(years, start=1):
        states = steps.validation_states.named(f"validation-states-year{year}")(
            year, paths, proxy, product.settings
        )
        sets[f"validation-year{year}"] = states, [valuer]
    return value_by(run, sets)


def checked_years(
    product: Product, years: Sequence[Year], validation: Sequence[Runs]
) -> list[Stored[YearCheck]]:
    settings = product.settings
    return [
        steps.check_year.named(f"validate-year{number}")(year.proxy, runs, settings)
        for number, (year, runs) in enumerate(zip(years, validation, strict=True), start=1)
    ]


def payouts(run: Run, product: Product, name: str, paths: Runs) -> Runs:
    states = steps.states_at.named(f"{name}-end")(product.settings.years, paths, product.settings)
    return value_by(run, {f"{name}-last-year": (states, [product.valuing(1)])})[0]


def stressed(
    run: Run, product: Product, start: Runs, years: Sequence[Year], stochastic: Table
) -> Table | None:
    if not product.stresses:
        run.skip("stresses", "The study has no projection.stress_paths.")
        return None
    table = keep_table.named("stress-paths")(stress_paths(product.stresses, product.settings, ""))
    (paths,) = _advanced(run, product, {"stress": table})
    lengths = {name: len(path) for name, path in product.stresses.items()}
    projected = steps.projected.named("stress-projection")(
        paths, start, years, payouts(run, product, "stress", paths), product.settings
    )
    return steps.placed(projected, lengths, stochastic)


def outcome(run: Run, product: Product, start: Runs, evidence: Evidence) -> Projected:
    settings, advice, stressed = product.settings, evidence.advice.load(), evidence.stressed
    table, years = evidence.stochastic.load(), [check.load() for check in evidence.checks]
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
    return Projected(
        statistic=str(settings.measure),
        value=float(table[VALUE].iloc[0]),
        reserve=float(table["reserve"].iloc[0]),
        reserve_standard_error=float(start.results.load()[VALUE + STANDARD_ERROR].iloc[0]),
        years=[
            YearErrors(**year.model_dump(exclude={"accurate", "proxy", "random"})) for year in years
        ],
        bias={str(n): Bias(plain=pair[0], corrected=pair[1]) for n, pair in advice.bias.items()},
        best_inner=advice.best_inner,
        stresses=stressed.load().reset_index().to_dict("records") if stressed else [],
        product=product.digest,
        findings=[year.failure(settings.tolerance) for year in years if not year.passed],
        evidence=evidence,
    )

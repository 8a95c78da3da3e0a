"""A calibration within a budget: rounds of heavy runs, each chosen by the proxy so far."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxyflow.tasks.calibrate import steps
from proxyflow.tasks.calibrate.outcome import Begun, Fitting, HeavyRuns, Probed, Simulated, Trial
from proxyflow.tasks.calibrate.stock import Stock, partly_stored, stock_of, without_removals
from proxyflow.tasks.esg.stages import keep_paths
from proxyflow.tasks.running import Run, keep_table, step, value_scenarios
from proxyflow.tasks.store import Blocks, Runs, Stored, Table
from proxylib import budget, capital
from proxylib.budget import Allowance, Frame, Precedent, Spending, Survey
from proxylib.errors import InputError
from proxylib.firm import Books, Firm
from proxylib.fitting import Proxy
from proxylib.scenarios import FITTING_IDS, VALIDATION_IDS, evenly, numbered
from proxylib.streams import stream
from proxylib.validation import Probes, ValidationSettings, unseen

# Scenarios that only some models have valued may take up this share of the fitting runs.
_PARTLY_STORED = 0.8


class _Asked(NamedTuple):
    """All that the choice of runs depends on, beside their results."""

    frame: Frame
    allowance: Allowance
    simulations: Stored[Blocks]
    size: int
    firm: Firm
    level: float
    estimator: capital.Estimator

    def pool(self) -> budget.Pool:
        stresses = evenly(self.simulations.load(), self.size, budget.MOST_IN_POOL)
        books = Books(self.firm, self.frame.weights, {})
        return budget.Pool(stresses, books, self.level, self.estimator)


class Rounds:
    """`fitted` makes every trip but the last, and `held_out` that one."""

    def __init__(self, run: Run, begun: Begun, simulations: Stored[Blocks]) -> None:
        study, settings = run.study, run.study.settings
        assert study.allowance
        method = study.method.using("gaussian-process")
        self._run, self._allowance = run, study.allowance
        self._asked = _Asked(
            Frame(study.domain, settings.weights, method),
            study.allowance,
            simulations,
            study.simulation_count,
            settings.firm,
            settings.capital.level,
            settings.capital.estimator,
        )
        # Each choice joins the question, since the next follows from it.
        self._question: list[object] = [*self._asked, begun.models, begun.levels]
        if study.allowance.paths:
            first, held = budget.first_paths(study.allowance)
            self._give({"stored": first, "round-1": first, "validation": held, "probe": held})
        self._stock = stock = stock_of(run, begun, simulations, self._question)
        self._question += [stock.legacy, stock.scenarios]
        self._sets: dict[str, Runs] = {}
        if stock.runs:
            self._sets["stored"] = self._weighed("stored", stock.runs)
        self._surveys: list[Stored[Survey]] = []
        self._first_id = FITTING_IDS + stock.size

    def fitted(self) -> tuple[Fitting, Runs]:
        """With the base."""
        allowance, domain = self._allowance, self._run.study.domain
        for number in range(1, allowance.rounds + 1):
            if number == 1 and self._stock.size < allowance.first:
                chosen = _first_round.lasting(self._question)(self._run, self._asked, self._stock)
            else:
                proposed = self._survey(allowance.rounds + 1 - number).load().proposed
                table = pd.DataFrame(proposed, columns=list(domain.drivers), dtype=float)
                pin = keep_table.lasting(self._question, f"round-{number}-scenarios")
                chosen = pin(numbered(table, self._first_id))
                self._give_later_rounds()
            self._question.append(chosen)
            self._first_id += len(chosen.load())
            if chosen.load().empty:
                break
            self._trip({f"round-{number}": chosen})
        else:
            if not allowance.paths:
                self._survey(0)
        if allowance.paths:
            self._give({"base": budget.paths_left(allowance, self._paths()["fit"])})
            self._value({"base": steps.base_scenario(domain)})
            self._survey(0)
        elif "base" not in self._sets:
            self._trip({})
        sets = self._fitted_sets()
        runs = Runs(
            _joined.named("scenarios")([one.scenarios for one in sets]),
            _joined.named("fitting-results")([one.results for one in sets]),
        )
        return Fitting(self._asked.frame, runs, tuple(self._surveys)), self._sets["base"]

    def held_out(self, fitting: Fitting, proxy: Stored[Proxy], simulated: Simulated) -> HeavyRuns:
        run, sets, probes = self._run, {}, None
        if "validation" not in self._sets:
            sets["validation"] = self._validation([fitting.runs.scenarios])
        if self._allowance.window:
            pick = _probes.lasting(self._question)
            probes = pick(
                run, self._stock, proxy, simulated, [fitting.runs.scenarios, *sets.values()]
            )
            sets["probe"] = steps.probe_scenarios(probes)
        else:
            run.skip("probes", "They need a trip of their own, and validation.tail_scenarios.")
        self._value(sets)
        keep_paths(run, {n: one.scenarios for n, one in self._sets.items() if n != "stored"})
        return HeavyRuns(
            self._sets["validation"],
            fitting.runs,
            self._sets["base"],
            probed=Probed(probes, self._sets["probe"]) if probes else None,
        )

    def spending(self, trial: Trial) -> Spending:
        assert trial.fitting and trial.simulated
        held_out, run = self._stock.legacy.load().held_out, self._run
        stored = self._stock.runs
        spending = _spending(
            trial.fitting,
            trial.runs,
            (trial.books, trial.heavy_books),
            trial.simulated.capital,
            (
                self._allowance,
                run.study.settings.validation,
                self._paths() if self._allowance.paths else None,
            ),
            (len(stored.scenarios.load()) if stored else 0, held_out.run_id if held_out else None),
        ).load()
        run.warn(*spending.doubts())
        return spending

    def _give(self, paths: Mapping[str, int]) -> None:
        """Set the inner paths for each scenario of these sets."""
        self._run.study = replace(self._run.study, inner={**self._run.study.inner, **paths})

    def _give_later_rounds(self) -> None:
        """Once, by the noise in the first."""
        allowance = self._allowance
        if allowance.paths and "round-2" not in self._run.study.inner:
            runs = pd.concat([one.load() for one in self._fitted_sets()], join="inner")
            count = budget.later_paths(allowance, runs, dict(self._asked.frame.weights))
            pinned = keep_table.lasting(self._question, "paths")(pd.DataFrame({"paths": [count]}))
            names = (f"round-{number}" for number in range(2, allowance.rounds + 2))
            self._give(dict.fromkeys(names, int(pinned.load()["paths"].iloc[0])))

    def _paths(self) -> dict[str, int]:
        spent = dict.fromkeys(("fit", "base", "held_out"), 0)
        for name, runs in self._sets.items():
            kind = {"base": "base", "validation": "held_out", "probe": "held_out"}.get(name, "fit")
            spent[kind] += len(runs.scenarios.load()) * self._run.study.paths_for(name)
        return spent

    def _weighed(self, name: str, runs: Runs) -> Runs:
        if not (self._allowance.paths and name.startswith(("stored", "round"))):
            return runs
        return runs._replace(results=_smoothed.named(f"{name}-weights")(runs.results))

    def _fitted_sets(self) -> list[Runs]:
        return [runs for name, runs in self._sets.items() if name not in ("validation", "probe")]

    def _survey(self, rounds_left: int) -> Stored[Survey]:
        named = _survey.named(f"survey-{len(self._surveys) + 1}")
        legacy, back = self._stock.legacy.load(), self._run.position.undone()
        stock = self._stock.size, legacy.precedent, back.composed(legacy.barred(self._run))
        before = self._surveys[-1] if self._surveys else None
        self._surveys.append(named(self._asked, self._fitted_sets(), before, rounds_left, stock))
        return self._surveys[-1]

    def _validation(self, fitted: Sequence[Table]) -> Table:
        return _validation_scenarios.lasting(self._question)(self._asked, self._stock, fitted)

    def _trip(self, sets: dict[str, Table]) -> None:
        """The first takes the base too; and the validation scenarios, if it is the only one.

        With a total of paths, the base waits for those that are left.
        """
        if "base" not in self._sets and not self._allowance.paths:
            sets["base"] = steps.base_scenario(self._run.study.domain)
            if self._allowance.trips == 1:
                known = [one.scenarios for one in self._fitted_sets()]
                sets["validation"] = self._validation([*known, *sets.values()])
        self._value(sets)

    def _value(self, sets: Mapping[str, Table]) -> None:
        legacy = self._stock.legacy.load()
        kept = {name: without_removals(self._run, legacy, name, one) for name, one in sets.items()}
        if kept:
            for name, runs in zip(kept, value_scenarios(self._run, kept), strict=True):
                self._sets[name] = self._weighed(name, runs)


@step("round-1-scenarios")
def _first_round(run: Run, asked: _Asked, stock: Stock) -> pd.DataFrame:
    """Simulations that lean to the tails."""
    allowance, count = asked.allowance, asked.allowance.first - stock.size
    generator = stream(asked.frame.method.seed, "first round")
    pool = asked.pool().stresses
    if (distinct := len(pool.drop_duplicates())) < allowance.budget:
        raise InputError(
            f"The simulations have only {distinct:,} different scenarios, which is too few to "
            "spend fit.budget on. Leave that out, and set capital.exact = true."
        )
    drawn = budget.first_round(pool, allowance.first, generator)
    known = [asked.frame.domain.base(), *([stock.runs.scenarios.load()] if stock.runs else [])]
    known.append(run.position.undone().composed(stock.legacy.load().barred(run)))
    partly = partly_stored(run, stock)
    partly = partly[: max(count, int(_PARTLY_STORED * allowance.fitting) - stock.size)]
    fresh = unseen(drawn, pd.concat([*known, partly]), 0)[: max(0, count - len(partly))]
    return numbered(pd.concat([partly, fresh]), FITTING_IDS + stock.size)


@step("survey")
def _survey(
    asked: _Asked,
    sets: Sequence[Runs],
    before: Stored[Survey] | None,
    rounds_left: int,
    stock: tuple[int, Precedent, pd.DataFrame],
) -> Survey:
    """How the newest runs were predicted, a process for each output, and where to run next."""
    return budget.survey(
        asked.frame,
        pd.concat([one.load() for one in sets], join="inner"),
        asked.pool(),
        before.load() if before else None,
        asked.allowance,
        rounds_left=rounds_left,
        stored=stock[0],
        precedent=stock[1],
        barred=stock[2],
    )


@step("weights")
def _smoothed(results: Table) -> pd.DataFrame:
    """The results, with the standard errors by which they are weighted."""
    return budget.with_smooth_errors(results.load())


@step("joined")
def _joined(tables: Sequence[Table]) -> pd.DataFrame:
    """Every round, as one table."""
    return pd.concat([table.load() for table in tables], join="inner")


@step("fit")
def fit_processes(fitting: Fitting) -> Proxy:
    """The processes of the last survey, on every fitted run."""
    return fitting.belief().proxy


@step("validation-scenarios")
def _validation_scenarios(asked: _Asked, stock: Stock, fitted: Sequence[Table]) -> pd.DataFrame:
    """Simulations that were not fitted, half of them remote."""
    if held_out := stock.legacy.load().held_out:
        return held_out.validation_scenarios(asked.frame.domain.drivers)
    known, count = pd.concat(table.load() for table in fitted), asked.allowance.validation
    generator = stream(asked.frame.method.seed, "validation draws")
    drawn = budget.validation_draws(asked.pool().stresses, count, known, generator)
    return numbered(drawn, VALIDATION_IDS)


@step("probes")
def _probes(
    run: Run, stock: Stock, proxy: Stored[Proxy], simulated: Simulated, taken: Sequence[Table]
) -> Probes:
    """Where the heavy model should check the finished proxy: around each SCR."""
    if (held_out := stock.legacy.load().held_out) and held_out.probes:
        return held_out.probes
    assert run.study.allowance
    return budget.tail_probes(
        proxy.load(),
        simulated.simulations.load(),
        run.study.settings.firm.losses(capital.own_losses(simulated.losses.load())),
        simulated.capital.load().level,
        run.study.allowance,
        taken=pd.concat(table.load() for table in taken),
        lattice=run.study.lattice,
    )


@step("interval")
def _spending(
    fitting: Fitting,
    runs: HeavyRuns,
    books: tuple[Books, Books],
    figures: Stored[capital.Capital],
    settings: tuple[Allowance, ValidationSettings, dict[str, int] | None],
    stock: tuple[int, str | None],
) -> Spending:
    """The SCR's interval, from the errors in runs that had not been fitted."""
    belief, validation = fitting.belief(), runs.validation.load()
    probed, understated = validation[:0], np.zeros(0)
    if runs.probed:
        probed = unseen(runs.probed.runs.load(), runs.fitted, 0)
        window = runs.probed.probes.load().by_role(probed)["window"]
        understated = books[1].loss(window) - books[0].loss(belief.proxy.predict(window))
    return budget.spending_of(
        belief,
        [one.load() for one in fitting.surveys],
        settings[0],
        books[0],
        figures.load(),
        held_out=pd.concat([unseen(validation, runs.fitted), probed]),
        understated=understated,
        validation=(len(validation), settings[1].significance),
        stored=stock[0],
        source=stock[1],
        paths=settings[2],
    )

"""Which parts of a review can run, and on what."""

from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from prefect import Flow

from proxyflow.tasks import calibrating, calibration
from proxyflow.tasks import review_steps as steps
from proxyflow.tasks.position import calibration_of
from proxyflow.tasks.running import Runs, current_run, value_by, value_scenarios
from proxyflow.tasks.store import Stored
from proxyflow.tasks.subflows import calibrated, calibrations_so_far
from proxylib import review
from proxylib.headline import Headline
from proxylib.report import Document
from proxylib.review import Model, Part
from proxylib.study import experience_of

_NO_MODEL = "The study has neither distributions nor simulations."
_ROUNDS = 5


class Reviewer:
    def __init__(self, calibrate: Flow[..., Any], study: str) -> None:
        self._run = run = current_run()
        self._headline: Headline | None = None
        run.report(headline=None, own_funds=None, scr=None, solvency_ratio=None, parts={})
        self._settings, self._given = run.study.settings.review, experience_of(run.study)
        run.keep_inputs(self._given.files)
        self._entries: list[steps.Entry] = []
        self._model = self._calibrated_model(calibrate, study)

    def _calibrated_model(self, calibrate: Flow[..., Any], study: str) -> Model | None:
        run, settings = self._run, self._run.study.settings
        if (simulations := calibrating.real_world_simulations()) is None:
            self._add("proxy", "The proxy", _NO_MODEL)
            return None
        records = calibrations_so_far()
        record = records[0] if records else calibrated(calibrate, study, None, None)
        run.stand_at(record.figures["levels"])
        proxy = record.stored(run.store, "fit")
        funds = record.figures["own_funds"]
        signed = record.sign_off(run.store)
        losses = calibration.simulated_losses(proxy, simulations, funds)
        capital = calibration.proxy_capital(
            losses, funds, settings.capital.level, settings.capital.estimator
        ).load()
        calibrated_as = calibration_of(record, run.store)
        self._headline = calibrated_as.carried(funds, capital.scr)
        calibrating.doubt_groups(proxy)
        run.report(
            headline=self._headline.model_dump(),
            reviewed=record.run_id,
            **{name: getattr(capital, name) for name in calibrating.FIGURES},
        )
        self._add(
            "proxy",
            "The proxy",
            steps.proxy_evidence(record.run_id, record.findings, signed.by if signed else None),
        )
        dependence = None if settings.simulations else settings.dependence
        return Model(
            proxy.load(),
            capital,
            simulations,
            losses,
            settings.drivers,
            dependence,
            settings.seed,
            calibrated_as.correction,
        )

    def _add(self, name: str, title: str, part: Stored[Part] | str) -> None:
        self._entries.append(steps.Entry(name.rstrip("-0123456789"), title, part))
        if isinstance(part, str):
            self._run.skip(name, part)
            self._run.record.figures["parts"][name] = {"status": "skipped", "summary": part}
        else:
            found = part.load()
            self._run.record.figures["parts"][name] = {
                "status": found.status,
                **found.model_dump(exclude={"exhibits"}),
            }
            self._run.record.findings += found.findings

    def _valued(self, name: str, scenarios: pd.DataFrame) -> Runs | None:
        if self._run.study.given or scenarios.empty:
            return None
        return value_scenarios(
            {name: calibration.keep_table.named(f"{name}-scenarios")(scenarios)}
        )[0]

    def calibration(self) -> None:
        settings = self._settings
        history = self._given.history
        drivers = self._run.study.settings.drivers
        self._add(
            "calibration",
            "Calibration to history",
            "The study has no review.history."
            if history is None
            else steps.calibration(history, drivers, self._model, settings.significance),
        )
        self._add(
            "experts",
            "Dependence from experts",
            steps.experts(settings, history)
            if settings.dependence
            else "The study has no review.dependence.",
        )

    def back_tests(self) -> None:
        study, tests = self._run.study, self._settings.back_tests
        if not tests:
            self._add("back-test", "Back-tests", "The study has no review.back_tests.")
        for number, test, table in zip(count(1), tests, self._given.back_tests):
            driver, name = study.settings.drivers.get(test.driver or ""), f"back-test-{number}"
            part = steps.back_test.named(name)(
                table,
                test,
                driver,
                self._model,
                study.esg,
                study.settings.seed,
                self._settings.significance,
            )
            self._add(name, f"Back-test: {test.name}", part)

    def convergence(self) -> None:
        model, settings = self._model, self._settings
        self._add(
            "convergence",
            "Convergence",
            steps.convergence(model, settings.seeds, settings.precision) if model else _NO_MODEL,
        )
        count = int(np.clip(self._run.study.simulation_count, 100_000, 1_000_000))
        self._add("aggregation", "The aggregation engine", steps.aggregation(count))

    def reserve_risk(self) -> None:
        triangle, estimator, own = self._given.triangle, self._given.estimator, None
        self._add(
            "reserve-risk",
            "One-year reserve risk",
            "The study has no review.triangle."
            if triangle is None
            else steps.reserve_risk(triangle),
        )
        if estimator:
            (own,) = value_by(
                {
                    "trial": (
                        calibration.keep_table.named("trials")(review.trial_table()),
                        [estimator],
                    )
                }
            )
        is_wanted = estimator or triangle is not None
        self._add(
            "reserve-methods",
            "Methods of reserve risk",
            steps.reserve_methods(own)
            if is_wanted
            else "The study has no review.triangle or review.estimator.",
        )

    def stress_tests(self) -> None:
        model, settings = self._model, self._settings
        self._add("sensitivity", "Sensitivity", steps.sensitivity(model) if model else _NO_MODEL)
        named: Stored[Part] | str = "The study has no review.scenarios." if model else _NO_MODEL
        if model and settings.scenarios:
            named = steps.scenarios(
                model,
                settings,
                self._valued("named", review.named_scenarios(model, settings.scenarios)),
            )
        self._add("scenarios", "Named scenarios", named)
        lacking = "The study has no review.periods." if model else _NO_MODEL
        self._add(
            "attribution",
            "Profit and loss attribution",
            steps.attribution(model, settings) if model and settings.periods else lacking,
        )

    def reverse_stress(self) -> None:
        model = self._model
        self._add(
            "reverse-stress", "Reverse stress test", self._confirmed(model) if model else _NO_MODEL
        )
        self._add(
            "ruin",
            "Ruin and loss",
            steps.ruin(model, self._settings.expected_profit) if model else _NO_MODEL,
        )
        self._add(
            "outputs", "Outputs against drivers", steps.outputs(model) if model else _NO_MODEL
        )

    def _confirmed(self, model: Model) -> Stored[Part]:
        """Where the heavy model differs from the proxy, the search is run again allowing for it."""
        corrections: dict[str, float] = {}
        for number in range(1, _ROUNDS + 1):
            found = steps.reverse_search.named(f"reverse-{number}")(
                model, self._settings.ratio_limits, corrections
            )
            runs = self._valued(f"reverse-{number}", found.load().scenarios())
            funds = steps.heavy_funds(model, runs)
            if funds is None or np.abs(found.load().gaps(funds)).max() <= review.CONFIRMED * abs(
                model.capital.scr
            ):
                break
            corrections = found.load().corrections(funds)
        return steps.reverse_stress(
            model, found, runs, self._run.study.settings.validation.tolerance
        )

    def report(self) -> Stored[Document]:
        self._run.report(synthetic=self._settings.synthetic)
        return steps.review_report(
            self._run.record.study,
            self._model,
            self._headline,
            self._entries,
            self._settings.synthetic,
        )

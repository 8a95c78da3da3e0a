"""The feedback loop: a round for the first fit, and one for each remedy that comes to be needed."""

from collections.abc import Iterator

from proxyflow.tasks import calibration as steps
from proxyflow.tasks.running import Runs, current_run
from proxyflow.tasks.store import Stored
from proxylib.capital import Capital
from proxylib.fitting import Proxy
from proxylib.study import Plan
from proxylib.validation import Round, Validation, needs_remedy


class FeedbackLoop:
    def __init__(self) -> None:
        self._run = current_run()
        self.rounds: list[Round] = []
        self._is_done = False

    def __iter__(self) -> Iterator[Plan]:
        for number, plan in enumerate(self._run.study.plans):
            self._run.round, self._plan = number, plan
            yield plan
            if self._is_done:
                break
        self._run.round = 0
        self._run.report(rounds=[round_.model_dump() for round_ in self.rounds])

    def proxy(self, fitting: Runs) -> Stored[Proxy]:
        if self._plan.remedy == "shift":
            return steps.shift_proxy(*self._last)
        study = self._run.study
        return steps.fit_proxy(
            fitting, self._plan.method, study.domain, study.settings.weights, study.form
        )

    def judge(
        self,
        runs: steps.HeavyRuns,
        proxy: Stored[Proxy],
        capital: Stored[Capital] | None,
        tests: Stored[Validation],
    ) -> None:
        self._last, self._is_done = (proxy, runs.validation), not needs_remedy(tests.load())
        self.rounds.append(
            Round(
                remedy=self._plan.remedy,
                scenarios=len(runs.fitting.scenarios.load()),
                terms=proxy.load().terms,
                rmse=tests.load().headline.rmse,
                scr=capital.load().scr if capital else None,
                failed=tests.load().named("fail"),
            )
        )

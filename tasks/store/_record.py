"""The record of a run: what went in, what was done, and what came out."""

import re
from datetime import datetime
from pathlib import Path, PurePath
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, Field

from proxyflow.tasks.store._store import DamagedError, ObjectName, Store, Versioned
from proxyflow.tasks.store._stored import Output, Stored
from proxylib.errors import InputError, listed, suggest
from proxylib.headline import Headline, calibration_headline

RUN_ID = re.compile(r"[0-9A-Za-z][0-9A-Za-z_-]{0,99}")
SIGNED = "signed-"

Found = TypeVar("Found", bound=BaseModel)
StepStatus = Literal["computed", "reused", "failed", "skipped", "waiting"]
RunStatus = Literal["running", "completed", "findings", "failed", "waiting"]


class StepRecord(BaseModel):
    name: str
    status: StepStatus
    key: str | None = None
    output: Output | None = None
    seconds: float = 0.0
    heavy_runs: int = 0
    # Why it failed, was skipped or is waiting.
    reason: str | None = None


class Attempt(BaseModel):
    started: datetime
    prefect_run: str | None
    redo: str | None
    versions: dict[str, str]
    ended: datetime | None = None
    status: RunStatus = "running"
    heavy_runs: int = 0
    error: str | None = None
    process: str | None = None


class SignOff(Versioned):
    by: str
    at: datetime
    # The digest of the validation that was read, and the reason for accepting each limitation.
    validation: str
    limitations: dict[str, str]
    comment: str = ""
    # The checksum of each file of the signed report.
    reports: dict[str, str] = Field(default_factory=dict)


class RunRecord(Versioned):
    run_id: str
    flow: str
    study: str
    study_path: str
    study_digest: str
    seed: int
    # The study and its input files, by path from its folder.
    files: dict[str, ObjectName]
    executable: list[str] = Field(default_factory=list)
    parameters: dict[str, Any] = Field(default_factory=dict)
    attempts: list[Attempt]
    steps: list[StepRecord] = Field(default_factory=list)
    # For a step that was done several times over, the name of the one that counts.
    final: dict[str, str] = Field(default_factory=dict)
    # The flow's outcome and what it set off, as JSON. Read them by `outcome`.
    figures: dict[str, Any] = Field(default_factory=dict)
    findings: list[str] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    waiting: list[dict[str, Any]] = Field(default_factory=list)
    has_report: bool = False
    # The checksum of each file of the report, and the heavy models whose results were used.
    reports: dict[str, str] = Field(default_factory=dict)
    models: list[str] | None = None
    based_on: list[str] = Field(default_factory=list)

    @property
    def status(self) -> RunStatus:
        return self.attempts[-1].status

    @property
    def started(self) -> datetime:
        return self.attempts[0].started

    @property
    def is_finished(self) -> bool:
        return self.status in ("completed", "findings")

    @property
    def stands_on(self) -> list[str]:
        """The ids of the calibrations that it used or started. Release 0.1 had them as figures."""
        figures = self.figures
        ids = [*self.based_on, figures.get("calibration"), figures.get("reviewed")]
        ids += [one.get("run_id") for one in figures.get("calibrations", ())]
        ids.append(figures.get("recalibration", {}).get("run_id"))
        return list(dict.fromkeys(filter(None, ids)))

    @property
    def headline(self) -> Headline | None:
        """Worked out afresh for a record that was written without one."""
        figures = self.figures
        if figures.get("headline"):
            return Headline.model_validate(figures["headline"])
        funds, scr = figures.get("own_funds"), figures.get("scr")
        if funds is None or "headline" in figures:
            return None
        if self.flow == "monitor":
            return Headline.of(funds, scr, "as release 0.1 gave it")
        exact = figures.get("exact", {})
        bounds = [exact["scr"]] * 2 if exact.get("status") == "exact" else exact.get("interval")
        return calibration_headline(funds, scr, figures.get("scr_adjustment"), bounds)

    def outcome(self, kind: type[Found]) -> Found:
        """What the run found or set off, as this type."""
        return kind.model_validate({**self._figures(), "findings": self.findings})

    def _figures(self) -> dict[str, Any]:
        return self.figures | ({"headline": self.headline.model_dump()} if self.headline else {})

    def path(self, name: str) -> str:
        return f"runs/{self.run_id}/{name}"

    def save(self, store: Store) -> None:
        store.write_document(self.path("run.json"), self)

    def sign_off(self, store: Store) -> SignOff | None:
        return store.read_document(self.path("sign-off.json"), SignOff)

    def report(self, store: Store, name: str) -> str:
        """Where it is. A sign-off that was cut short has left it under its other name."""
        signed = self.sign_off(store) if self.flow == "calibrate" and self.is_finished else None
        is_behind = signed and signed.reports and signed.reports != self.reports
        return store.location(self.path(SIGNED * bool(is_behind) + name))

    def is_accepted(self, store: Store) -> bool:
        """Whether it passed, or has been signed off."""
        return self.status == "completed" or (self.is_finished and bool(self.sign_off(store)))

    def step(self, name: str) -> StepRecord:
        steps = {step.name: step for step in self.steps}
        if name not in steps:
            raise InputError(f'Run {self.run_id} has no step "{name}". {suggest(name, steps)}')
        return steps[name]

    def allow_retry(self, store: Store, redo: str | None) -> None:
        if self.sign_off(store):
            raise InputError(f"Run {self.run_id} is signed off, so it stays as it is.")
        if redo and not any(is_named(step.name, redo) for step in self.steps):
            self.step(redo)

    def has_output(self, name: str) -> bool:
        name = self.final.get(name, name)
        return any(step.name == name and step.output for step in self.steps)

    def stored(self, store: Store, name: str, shape: Any = None) -> Stored[Any]:
        """The output of a step; of the last go, if the step was repeated."""
        step = self.step(self.final.get(name, name.removesuffix("-round1")))
        if step.output is None:
            raise InputError(
                f"Step {name} of run {self.run_id} has no output: it is {step.status}."
            )
        return Stored(store, step.output, shape)

    def restore(self, store: Store, root: Path) -> Path:
        """Write the study and its files under `root`, and return the study file."""
        from proxylib.heavy import Bundle

        files = {name: store.get(content) for name, content in self.files.items()}
        home = Bundle(str(root), files, frozenset(self.executable)).unpack(root)
        return home / PurePath(next(iter(files))).name

    def summary(self, store: Store) -> dict[str, Any]:
        """What a command prints as JSON, and a flow returns."""
        shown = {"name", "status", "seconds", "heavy_runs", "reason"}
        return {
            "run_id": self.run_id,
            "flow": self.flow,
            "study": self.study,
            "status": self.status,
            **self._figures(),
            "heavy_runs": self.attempts[-1].heavy_runs,
            "steps": [step.model_dump(include=shown, exclude_none=True) for step in self.steps],
            "findings": self.findings,
            "warnings": self.warnings,
            "waiting": self.waiting,
            "error": self.attempts[-1].error,
            "report": self.report(store, "report.html") if self.has_report else None,
            "workbook": self.report(store, "report.xlsx") if self.has_report else None,
        }

    @staticmethod
    def read(store: Store, run_id: str) -> "RunRecord | None":
        if not RUN_ID.fullmatch(run_id):
            raise InputError(f'"{run_id}" is not a run id. `proxyflow runs` lists them.')
        return store.read_document(f"runs/{run_id}/run.json", RunRecord)


def is_named(step: str, wanted: str) -> bool:
    """A batch answers to the start of its name too, such as `heavy-fitting`."""
    return step == wanted or (step.startswith("heavy-") and step.startswith(wanted + "-"))


def list_runs(store: Store) -> tuple[list[RunRecord], list[str]]:
    """Every run, newest first, and a message for each record that is damaged."""

    def read(run_id: str) -> RunRecord | str | None:
        try:
            return RunRecord.read(store, run_id)
        except DamagedError as error:
            return str(error)

    store.check_format()
    found = store.each(read, [name for name in store.names("runs") if RUN_ID.fullmatch(name)])
    records = [record for record in found if isinstance(record, RunRecord)]
    records.sort(key=lambda record: record.started, reverse=True)
    return records, [message for message in found if isinstance(message, str)]


def find_run(store: Store, wanted: str, flow: str | None = None) -> RunRecord:
    """A run by its id, or a part of it that no other shares.

    "latest" is the newest of `flow`, or else the newest that no other run started.
    """
    for latest in list_runs(store)[0] if wanted == "latest" else ():
        if latest.flow == flow if flow else not latest.parameters.get("started_by"):
            return latest
    if record := RunRecord.read(store, wanted):
        return record
    matches = [name for name in store.names("runs") if wanted in name]
    matches = [name for name in matches if name.endswith(wanted)] or matches  # not its subflows
    if len(matches) > 1:
        raise InputError(f'"{wanted}" could be any of {listed(matches)}.')
    if matches and (record := RunRecord.read(store, matches[0])):
        return record
    raise InputError(f'There is no run "{wanted}" in {store.url}. `proxyflow runs` lists them.')


def runs_of(store: Store, study: str, flow: str) -> list[RunRecord]:
    """Newest first."""
    return [r for r in list_runs(store)[0] if (r.study, r.flow) == (study, flow)]


def current_calibration(store: Store, study: str) -> RunRecord | None:
    """The study's newest calibration that passed validation or has been signed off."""
    return next((r for r in runs_of(store, study, "calibrate") if r.is_accepted(store)), None)

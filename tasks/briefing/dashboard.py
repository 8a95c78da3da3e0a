"""The board's page, from a study's stored runs."""

import datetime
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from proxyflow.tasks.briefing.assurance import lights
from proxyflow.tasks.briefing.changes import explained, remembered
from proxyflow.tasks.briefing.snapshots import calibration_under, day_of, has_scr, snapshot_of
from proxyflow.tasks.calibrate.inputs import Kept
from proxyflow.tasks.calibrate.outcome import Firmwide
from proxyflow.tasks.store import RunRecord, Store, list_runs
from proxylib.board import Board, Outlook, Point, Share, distances, outlook_of
from proxylib.capital import Category
from proxylib.change import AnySnapshot, FormulaSnapshot, Snapshot
from proxylib.errors import InputError
from proxylib.firm import GROUP
from proxylib.monitoring import Reading
from proxylib.study import Study

_RISKS = 8
_ORIGINS = {
    "calibrate": "from a full calibration",
    "roll-forward": "estimated from the calibration of {}",
    "monitor": "estimated from the calibration of {}",
    "aggregate": "estimated from the calibration of {}",
    "imported": "estimated from an imported proxy, of {}",
}


class NoFiguresError(InputError):
    """The study has no run with an SCR yet."""


def board_of(store: Store, study: Study, since: RunRecord | None = None) -> Board:
    """`since` is the run from which the change is told, if not the calibration before."""
    settings, today = study.settings, datetime.date.today()
    every = [r for r in list_runs(store)[0] if r.study == settings.name and r.is_finished]
    records = sorted(_counting(store, every), key=lambda r: (day_of(r), r.started))
    if not (known := list(filter(has_scr, records))):
        raise NoFiguresError(
            f'Study "{settings.name}" has no run with an SCR in {store.url}. Make one with '
            "`proxyflow run`."
        )
    snapshot, kept = snapshot_of(store, latest := known[-1]), calibration_under(store, latest)
    is_formula = isinstance(snapshot, FormulaSnapshot)
    calibrated = (
        snapshot.period.date
        if isinstance(snapshot, FormulaSnapshot)
        else snapshot.roll.calibration.date
    )
    before = since or _before(known, kept, is_formula=is_formula)
    risks = {n: settings.templates.risk_of(n, one.category) for n, one in snapshot.drivers.items()}
    asked = risks, settings.monitor.anticipations, settings.dashboard.sliders
    readings = {one["name"]: Reading(**one) for one in latest.figures.get("triggers", ())}
    age, (shares, note) = max(0, (today - calibrated).days), _shares(store, latest, kept, snapshot)
    return Board(
        study=settings.name,
        run_id=latest.run_id,
        date=snapshot.date,
        made=today,
        origin=_ORIGINS[latest.flow if kept or is_formula else "imported"].format(
            f"{calibrated.day} {calibrated:%B %Y}"
        ),
        headline=snapshot.headlines[GROUP],
        entities={name: one for name, one in snapshot.headlines.items() if name != GROUP},
        appetite=settings.monitor.limits,
        history=list({(p.date, p.kind): p for p in _points(store, records)}.values()),
        risks=shares,
        risks_note=note,
        change=explained(store, before, latest) if before else None,
        outlook=remembered(store, Outlook, [latest], asked, lambda: outlook_of(snapshot, *asked)),
        triggers=list(distances(settings.triggers, snapshot, age, readings, settings.dashboard)),
        lights=lights(study, snapshot, kept, every, calibrated, today),
        warnings=list(_warnings(latest, records[-1], snapshot)),
        unrecognised=[name for name, risk in risks.items() if risk is None],
        drivers=dict(snapshot.drivers),
        levels=dict(snapshot.levels),
        words=settings.dashboard,
    )


def _counting(store: Store, records: Sequence[RunRecord]) -> list[RunRecord]:
    """Trials are left out, and so are calibrations that failed, unless there is nothing else."""
    calibrations = [r for r in records if r.flow == "calibrate" and has_scr(r)]
    acting = [r for r in records if r.flow in ("roll-forward", "monitor") and r.parameters["act"]]
    found = [*(r for r in calibrations if r.is_accepted(store)), *acting]
    return found or calibrations[:1] or [r for r in records if r.flow == "aggregate"][:1]


def _before(known: list[RunRecord], kept: Kept | None, *, is_formula: bool) -> RunRecord | None:
    latest, earlier = known[-1], known[-2::-1]
    if kept and latest.flow != "calibrate":
        return kept.record
    if kept:
        return next((record for record in earlier if record.flow == "calibrate"), None)
    return next((r for r in earlier if (r.flow == "monitor") >= is_formula), None)


def _points(store: Store, records: Sequence[RunRecord]) -> Iterator[Point]:
    for record in records:
        ratio = record.headline.solvency_ratio if record.headline else None
        if record.flow == "roll-forward" and ratio is not None:
            yield Point(date=day_of(record), ratio=ratio, kind="roll-forward")
        elif record.flow != "monitor" and ratio is not None:
            yield Point(date=day_of(record), ratio=ratio, kind="calibration")
    if monitors := [record for record in records if record.flow == "monitor"]:
        history = max(monitors, key=lambda record: record.started).stored(store, "history").load()
        for day, ratio in history["ratio"].dropna().items():
            yield Point(date=pd.Timestamp(day).date(), ratio=ratio, kind="monitored day")


def _shares(
    store: Store, latest: RunRecord, kept: Kept | None, snapshot: AnySnapshot
) -> tuple[list[Share], str]:
    note = "Each is that risk's part of the SCR, after diversification. They add up to the whole."
    own_run = True
    if isinstance(snapshot, FormulaSnapshot):
        day = latest.stored(store, "history").load().loc[pd.Timestamp(snapshot.date)]
        parts = {name: float(day[f"scr_{name}"]) for name in snapshot.gauge.formula.parts}
        note = (
            "Each is the Standard Formula's charge before diversification, as a share of the SCR."
        )
    else:
        own = latest if latest.flow != "monitor" else None
        if not (parts := _parts(own) if own else {}) and kept:
            parts, latest, own_run = _parts(kept.record), kept.record, False
            note += " They are those of the calibration."
    scr = (latest.headline and latest.headline.scr) or 1.0
    if own_run and isinstance(snapshot, Snapshot) and (overlay := snapshot.scr_overlay):
        parts = {name: part * (1 - overlay / scr) for name, part in parts.items()}
        parts["Overlays, by judgement"] = overlay
    ranked = sorted(parts.items(), key=lambda pair: -abs(pair[1]))
    shown = sorted(ranked[: _RISKS + (len(ranked) == _RISKS + 1)], key=lambda pair: -pair[1])
    if rest := ranked[len(shown) :]:
        shown.append(("All others", sum(part for _, part in rest)))
    return [Share(name=name, amount=part, share=part / scr) for name, part in shown], note


def _parts(record: RunRecord) -> dict[str, float]:
    """By the second level of categories, or else by driver."""
    categories: Mapping[str, Category] = record.outcome(Firmwide).categories
    if not categories:
        return dict((record.figures.get("allocation") or {}).get("by_driver", {}))
    parts = {path: one.contribution for path, one in categories.items() if path.count(".") < 2}
    for path in [path for path in parts if "." in path]:
        parts[path.partition(".")[0]] -= parts[path]
    size = sum(map(abs, parts.values()))
    return {path: part for path, part in parts.items() if abs(part) > 1e-9 * size}


def _warnings(latest: RunRecord, newest: RunRecord, snapshot: AnySnapshot) -> Iterator[str]:
    if newest is not latest:
        yield (
            f"By {day_of(newest)} markets had moved so far that the proxy gives no ratio to rely "
            "on. These figures are older, and the proxy must be calibrated again."
        )
    if latest.figures.get("synthetic"):
        yield "The market prices are made up, so these are not the firm's real figures."
    if snapshot.domain.outside(snapshot.domain.base())[0]:
        yield "Markets are beyond the proxy's range. Do not rely on these figures."
    elif not isinstance(snapshot, FormulaSnapshot) and snapshot.roll.calibration.doubts(
        snapshot.move
    ):
        yield (
            "Markets have moved a long way since the calibration, so the SCR may be several per "
            "cent out."
        )

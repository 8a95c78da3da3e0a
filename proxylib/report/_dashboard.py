"""The board's page, as one HTML file. Its charts are markup, so they fit any width."""

import base64
import datetime
import hashlib
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import ceil, floor
from typing import Any, NamedTuple

from markupsafe import Markup

from proxylib.board import Board, Point, moved_by
from proxylib.change import CAUSES, Account
from proxylib.exhibits import amount
from proxylib.report._html import PAGES, STATUS_WORDS

_PLAIN = {
    "distributions": "Size of the risks",
    "dependence": "Links between risks",
    "structure": "Entities, tax, capital",
    "method": "Way of calculating",
}
_TICKS = 6
# A lone cause is shown by its parts, if they are no more than this.
_MOST_PARTS = 7


class Bar(NamedTuple):
    """Its ends are shares of the chart's width."""

    name: str
    start: float
    end: float
    text: str
    tone: str


def dashboard_page(board: Board) -> str:
    assert PAGES.loader
    script = PAGES.loader.get_source(PAGES, "dashboard.js")[0]
    ratios = [one.solvency_ratio or 0.0 for one in (board.headline, *board.entities.values())]
    change = board.change and board.change.relabelled(board.words.labels)
    return PAGES.get_template("dashboard.html").render(
        board=board,
        change=change,
        script=Markup(script),
        checksum=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        full=1.08 * max(*ratios, *board.appetite.values()),
        history=_history(board.history, board.appetite),
        risks=list(_risks(board)),
        steps=list(_steps(change)) if change else [],
        sliders=list(_sliders(board)),
        error=max(0.1, ceil(1000 * board.outlook.sliders.error) / 10),
        label=board.words.label,
        money=amount,
        day=_day,
        percent=lambda ratio: "–" if ratio is None else f"{ratio:,.0%}",
        points=_points,
        tone=lambda ratio: _tone(ratio, board),
        words=STATUS_WORDS,
    )


def _day(date: datetime.date) -> str:
    return f"{date.day} {date:%B %Y}"


def _points(change: float, places: int = 0) -> str:
    return f"{100 * change:+z,.{places}f}".replace("-", "−")


def _tone(ratio: float | None, board: Board) -> str:
    if ratio is None or ratio < 1:
        return "fail"
    return "warn" if ratio < max(board.appetite.values()) else "pass"


def _history(points: Sequence[Point], appetite: dict[str, float]) -> dict[str, Any] | None:
    """Places are percentages, from the left and from the top."""
    if len(points) < 2:
        return None
    points = sorted(points, key=lambda point: point.date)
    ratios, days = [point.ratio for point in points], [point.date.toordinal() for point in points]
    # Every limit among the ratios, and the nearest below them.
    least = max((one for one in appetite.values() if one <= min(ratios)), default=min(ratios))
    low, high = least - 0.02, max(*ratios, least) + 0.02
    step = next(
        s * 10**n for n in range(-2, 20) for s in (1, 2, 5) if s * 10**n * _TICKS > high - low
    )
    first, last = floor(low / step), ceil(high / step)

    def x(day: int) -> float:
        return round(
            3 + 94 * (day - days[0]) / (days[-1] - days[0]) if days[-1] > days[0] else 50, 2
        )

    def y(ratio: float) -> float:
        return round(float(100 * (last - ratio / step) / (last - first)), 2)

    marks = [(x(day), y(point.ratio), point) for day, point in zip(days, points, strict=True)]
    return {
        "line": " ".join(f"{across},{down}" for across, down, _ in marks),
        "marks": [mark for mark in marks if mark[2].kind != "monitored day"],
        "kinds": {point.kind for point in points},
        "ticks": [(y(at * step), at * step) for at in range(first, last + 1)],
        "limits": [(y(one), name) for name, one in appetite.items() if 0 <= y(one) <= 100],
        "ends": (points[0].date, points[-1].date),
    }


def _risks(board: Board) -> Iterator[Bar]:
    amounts = [0.0, *(one.amount for one in board.risks)]
    low, width = min(amounts), max(amounts) - min(amounts) or 1.0
    for one in board.risks:
        start, end = sorted((-low / width, (one.amount - low) / width))
        is_path = "." in one.name and one.name not in {**board.words.labels, **board.drivers}
        name = "{2} ({0})".format(*one.name.partition(".")) if is_path else one.name
        text = f"{one.share:z.0%}".replace("-", "−")
        yield Bar(board.words.label(name), start, end, text, "main" if one.amount > 0 else "pass")


def _steps(change: Account) -> Iterator[Bar]:
    """The ratio's waterfall. The two ends are marks, so the scale need not start at 0."""
    old, new = change.opening.solvency_ratio, change.closing.solvency_ratio
    causes = [one for one in change.changes if one.parts]
    moves = [(_PLAIN.get(one.cause, CAUSES[one.cause][0]), one.solvency_ratio) for one in causes]
    if len(causes) == 1 and 1 < len(causes[0].parts) <= _MOST_PARTS:
        moves = [(part.name, part.solvency_ratio) for part in causes[0].parts]
    if old is None or new is None or not moves or any(move is None for _, move in moves):
        return
    levels = list(accumulate((move or 0.0 for _, move in moves), initial=old))
    width = max(max(levels) - min(levels), 0.01)
    places = [(level - min(levels)) / width for level in levels]
    yield Bar("Before", places[0], places[0], f"{old:,.1%}", "mark")
    for at, (name, move) in enumerate(moves):
        start, end = sorted(places[at : at + 2])
        yield Bar(name, start, end, _points(move or 0, 1), "pass" if (move or 0) > 0 else "fail")
    yield Bar("Now", places[-1], places[-1], f"{new:,.1%}", "mark")


def _sliders(board: Board) -> Iterator[dict[str, Any]]:
    """With the words for each position."""
    for one in board.outlook.sliders.sliders:
        driver, level, texts = board.drivers[one.driver], board.levels.get(one.driver), []
        size = one.step * max(one.high, -one.low)
        for move in (one.step * place for place in range(one.low, one.high + 1)):
            text = moved_by(driver, move, size) if move else "no move"
            if level is not None and driver.stress == "relative":
                text += f" ({amount(level * (1 + move))})"
            elif level is not None:
                is_rate = moved_by(driver, size, size).endswith("bp")
                text += f" ({level + move:z.2%})" if is_rate else f" ({amount(level + move)})"
            texts.append(text)
        ends = {"min": f"{one.low * one.step:.10g}", "max": f"{one.high * one.step:.10g}"}
        yield {**dict(one), **ends, "texts": texts}

"""Keeping a calibration true as markets and the business move (IFoA, section 7)."""

from proxylib.monitoring._back_test import BackTest, as_rolled, back_test, final_headlines
from proxylib.monitoring._change import Change, explain_change
from proxylib.monitoring._gauge import Gauge, RolledGauge, entity_column, on_date, ratio_of
from proxylib.monitoring._market import UNITS, Market, Price, date_from, latest_price
from proxylib.monitoring._move import Move, checked_levels, is_same_unit
from proxylib.monitoring._roll import Calibration, Position, Roll, Stage
from proxylib.monitoring._settings import (
    EVENTS,
    AlertSettings,
    EventKind,
    MarketSeries,
    RollForwardSettings,
    Trigger,
    check_entities,
    check_rolling,
)
from proxylib.monitoring._triggers import Reading, Readings, is_breached, read_triggers

__all__ = [
    "EVENTS",
    "UNITS",
    "AlertSettings",
    "BackTest",
    "Calibration",
    "Change",
    "EventKind",
    "Gauge",
    "Market",
    "MarketSeries",
    "Move",
    "Position",
    "Price",
    "Reading",
    "Readings",
    "Roll",
    "RollForwardSettings",
    "RolledGauge",
    "Stage",
    "Trigger",
    "as_rolled",
    "back_test",
    "check_entities",
    "check_rolling",
    "checked_levels",
    "date_from",
    "entity_column",
    "explain_change",
    "final_headlines",
    "is_breached",
    "is_same_unit",
    "latest_price",
    "on_date",
    "ratio_of",
    "read_triggers",
]

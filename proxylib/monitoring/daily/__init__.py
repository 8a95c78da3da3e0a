"""The solvency ratio for every day (Vedani and Ramaharobandro, 2013). docs/monitor.md has it."""

from proxylib.monitoring.daily._events import (
    DailyEvent,
    appetite_events,
    period_events,
    ratio_events,
)
from proxylib.monitoring.daily._history import (
    HEADLINE,
    ORDINARY,
    daily_figures,
    either,
    entities_in,
    last_headline,
    merged,
    restated_days,
)
from proxylib.monitoring.daily._indicators import Feed, Markets, read_markets
from proxylib.monitoring.daily._outlook import Case, Outlook, outlook
from proxylib.monitoring.daily._period import Period, probable_zone, rolling_zone
from proxylib.monitoring.daily._settings import Anticipation, Indicator, MonitorSettings
from proxylib.monitoring.daily._watched import Watched

__all__ = [
    "HEADLINE",
    "ORDINARY",
    "Anticipation",
    "Case",
    "DailyEvent",
    "Feed",
    "Indicator",
    "Markets",
    "MonitorSettings",
    "Outlook",
    "Period",
    "Watched",
    "appetite_events",
    "daily_figures",
    "either",
    "entities_in",
    "last_headline",
    "merged",
    "outlook",
    "period_events",
    "probable_zone",
    "ratio_events",
    "read_markets",
    "restated_days",
    "rolling_zone",
]

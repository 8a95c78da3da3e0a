"""Scenario ids. Each set has a range of its own, so an id means one scenario within a run."""

import pandas as pd

from proxylib.files import ID_NAME

BASE_ID = 0
FITTING_IDS = 1
VALIDATION_IDS = 1_000_001
AXIS_IDS = 2_000_001
STANDALONE_IDS = 2_500_001
CATEGORY_IDS = 2_600_001
PROBE_IDS = 3_000_001
# Each round of the feedback loop adds this to the ids of its validation scenarios and probes.
ROUND_IDS = 10_000_000
SIMULATION_IDS = 100_000_001


def numbered(scenarios: pd.DataFrame, first: int) -> pd.DataFrame:
    return scenarios.set_axis(pd.RangeIndex(first, first + len(scenarios), name=ID_NAME))

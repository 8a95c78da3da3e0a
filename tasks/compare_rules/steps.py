"""The comparison's own step. The rest are a calibration's."""

import numpy as np
import pandas as pd

from proxyflow.tasks.calibrate.outcome import Simulated
from proxyflow.tasks.running import step
from proxylib import capital, scenarios
from proxylib.firm import Firm

WINDOW = 20


@step("probe-scenarios")
def around_each_scr(simulated: Simulated, firm: Firm) -> pd.DataFrame:
    """No stress, and then for each node the simulations that set its SCR."""
    simulations, losses, figures = simulated
    level, estimator = figures.load().level, figures.load().estimator
    ranks = capital.setting_ranks(level, estimator, len(losses.load()))
    ranks = ranks[np.linspace(0, len(ranks) - 1, WINDOW).round().astype(int)]
    ids = [
        losses.load().index[np.argsort(-np.asarray(loss), kind="stable")[ranks]]
        for loss in firm.losses(capital.own_losses(losses.load())).values()
    ]
    rows = pd.concat(block[block.index.isin(np.concatenate(ids))] for block in simulations.load())
    table = pd.concat([rows[:1] * 0.0 + 0.0, *(rows.loc[some] for some in ids)])
    return scenarios.numbered(table, scenarios.PROBE_IDS)

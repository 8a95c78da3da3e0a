"""lifelib's BasicTerm_ME as a heavy model."""

from pathlib import Path

import modelx
import pandas as pd


def value(scenarios: pd.DataFrame) -> pd.DataFrame:
    model = modelx.read_model(Path(__file__).parent / "basiclife" / "BasicTerm_ME")
    try:
        projection = model.Projection
        rates, mortality = projection.disc_rate_ann, projection.mort_table
        values = []
        for scenario in scenarios.itertuples():
            projection.disc_rate_ann = rates + scenario.rates
            projection.mort_table = mortality * (1 + scenario.mortality)
            values.append(projection.pv_net_cf().sum() / 1e6)
    finally:
        model.close()
    return pd.DataFrame({"own_funds": values}, scenarios.index)

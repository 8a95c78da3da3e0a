import pandas as pd


def value(scenarios, paths):
    return pd.DataFrame({"v": 100 * paths.discount[:, -1]}, index=scenarios.index)

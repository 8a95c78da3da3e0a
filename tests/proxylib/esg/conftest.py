import numpy as np
import pandas as pd
import pytest

from proxylib.study import load_study

FLAT = "curve = { rates = { 10 = 0.03, 60 = 0.03 }, ultimate_forward_rate = 0.03 }\n"


@pytest.fixture
def esg_of(here):
    """The generator of a study with these keys in [esg], on a flat curve unless they give one."""

    def load(keys, drivers=""):
        curve = "" if "curve" in keys else FLAT
        (here / "study.toml").write_text(f"date = 2025-02-10\n{drivers}\n[esg]\n{curve}{keys}")
        return load_study("study.toml").generator

    return load


@pytest.fixture(scope="session")
def simulated():
    """The mean of what `take` gives by path, and its standard error."""

    def means(esg, count, take, stresses=None):
        stresses = pd.DataFrame(index=[0]) if stresses is None else stresses
        values = np.concatenate([take(paths) for _, paths in esg.paths(stresses, count)])
        pairs = values.reshape(count // 2, 2, -1).mean(axis=1)
        return pairs.mean(axis=0), pairs.std(axis=0, ddof=1) / np.sqrt(count // 2)

    return means

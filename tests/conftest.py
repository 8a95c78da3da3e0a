import gc
import io
import json
import os
import re
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import certifi
import pytest
from hypothesis import settings

ROOT = Path(__file__).parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

# Tests reach only the servers that they start.
for name in [name for name in os.environ if name.startswith(("PREFECT_", "AWS_", "FSSPEC_"))]:
    del os.environ[name]
for name in ("PROXYFLOW_STORE", "PROXYFLOW_SCHEDULER", "PROXYFLOW_WORKERS"):
    os.environ.pop(name, None)
os.environ |= {"AWS_EC2_METADATA_DISABLED": "true", "DO_NOT_TRACK": "1"}
os.environ |= {"PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false"}
os.environ |= {"PREFECT_SERVER_EPHEMERAL_ENABLED": "false"}
if "PYTEST_XDIST_WORKER" in os.environ:  # each process has a core to itself
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
gc.set_threshold(200_000, 30, 100)


def pytest_collection_modifyitems(items):
    """The longest first, or one process is left running them alone at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_service.py", "test_places.py"))


@pytest.fixture(scope="session", autouse=True)
def home(tmp_path_factory):
    os.environ["PROXYFLOW_HOME"] = str(folder := tmp_path_factory.mktemp("home"))
    os.environ["PREFECT_HOME"] = str(folder / "client")
    # Each of Prefect's clients reads every trusted certificate, and the tests need none.
    first = re.search("(?s)-----BEGIN.*?END CERTIFICATE-----", Path(certifi.where()).read_text())
    (folder / "trusted.pem").write_text(first[0])
    os.environ["SSL_CERT_FILE"] = str(folder / "trusted.pem")


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("PROXYFLOW_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real data at {folder}; set PROXYFLOW_TEST_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def root():
    return ROOT


@dataclass
class Answer:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def steps(self, status):
        return [step["name"] for step in self.json["steps"] if step["status"] == status]


@pytest.fixture(scope="session")
def proxyflow():
    """The command, run in this process. It must end with `code`, or one of them."""
    from proxyflow.cli import main

    def run(*arguments, code=0):
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            answer = Answer(main([str(part) for part in arguments]), out.getvalue(), err.getvalue())
        assert answer.code in (code if isinstance(code, tuple) else [code]), (
            answer.out[:3000] + answer.err
        )
        return answer

    return run


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


# Like the README's study, with a design and a model that is linear unless a test bends it.
STUDY = """
name = "example"
seed = 1

[drivers.equity]
stress = "relative"
base = 6000
domain = [-0.9, 0.9]
distribution = { name = "norm", loc = 0.0, scale = 0.15 }

[drivers.spread]
stress = "absolute"
base = 0.0075
distribution = { name = "norm", loc = 0.0, scale = 0.004 }

[dependence]
copula = "gaussian"
correlation = [[1.0, -0.5], [-0.5, 1.0]]

[heavy_model]
python = "model.py:value"
batch_size = 250

[outputs]
assets = 1
liabilities = -1

[fit]
method = "stepwise"
scenarios = 2000
max_order = 4

[capital]
simulations = 1_000_000
"""
MODEL = """
import numpy as np
import pandas as pd

def value(scenarios):
    equity, spread = scenarios["equity"], scenarios["spread"]
    assets = 1000 + 400 * equity - 6000 * spread
    liabilities = 700 + 100 * equity - 1000 * spread
    # more
    return pd.DataFrame({"assets": assets, "liabilities": liabilities})
"""
SMALL = {"scenarios = 2000": "scenarios = 500", "1_000_000": "20_000"}


@pytest.fixture
def study(here):
    """Writes that study with some text changed, and a line or two added to its model."""

    def write(changes=None, *, more="", add="", small=True, name="study.toml"):
        text = STUDY
        for old, new in ((SMALL if small else {}) | (changes or {})).items():
            assert old in text
            text = text.replace(old, new)
        (here / name).write_text(text + add)
        (here / "model.py").write_text(MODEL.replace("# more", more.replace("\n", "\n    ")))
        return here / name

    return write


@pytest.fixture(scope="session")
def black_scholes():
    """The cost of the with-profits example's guarantee, without its management action."""
    import numpy as np
    from scipy.stats import norm

    def cost(s):
        share, strike = 1000 * (1 + 0.6 * s["equity"]), 1150 * (1.025 + s["rate"]) ** -10
        spread = 0.6 * 0.2 * (1 + s["volatility"]) * np.sqrt(10)
        d = np.log(share / strike) / spread + spread / 2
        return np.exp(-0.15 * (1 + s["mortality"])) * (
            strike * norm.cdf(spread - d) - share * norm.cdf(-d)
        )

    return cost

"""How a firm's calibration grows in time and memory: with its simulations, drivers and outputs."""

import io
import os
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

from firms import write_firm
from measure import alone, run, target

from proxyflow.cli import main
from proxyflow.tasks.store import Store, find_run

# With these, the firm of 150 drivers has 50 outputs.
MORE_OUTPUTS = [f"fees_{n}" for n in range(1, 15)] + [f"treasury_{n}" for n in range(8)]
MORE_MODEL = """

def value(scenarios, others=value):
    more = {}
    for n in _COUNTRIES:
        staying = (1 - scenarios[f"mass_{n}"]) * np.exp(-0.06 * scenarios[f"lapse_{n}"])
        more[f"fees_{n}"] = 40 * staying * np.exp(0.12 * scenarios[f"equity_{n}"])
    for n in range(8):
        held = np.exp(0.1 * scenarios[_WORLD[n]] - 0.03 * scenarios[_WORLD[n + 1]])
        more[f"treasury_{n}"] = 60 * np.maximum(held, 0.85)
    return others(scenarios).assign(**more)
"""


def calibrated(name, fit, simulations):
    """The seconds in all its steps."""
    with tempfile.TemporaryDirectory() as folder:
        capital = f'simulations = {simulations}\nsampling = "sobol"'
        study = write_firm(name, Path(folder), seed=1, fit=fit, capital=capital)
        if name == "conglomerate":
            outputs = "".join(f"{output} = 1\n" for output in MORE_OUTPUTS)
            study.write_text(study.read_text().replace("[outputs]\n", f"[outputs]\n{outputs}"))
            model = study.with_name("model.py")
            model.write_text(model.read_text() + MORE_MODEL)
        os.environ["PROXYFLOW_STORE"] = f"{folder}/store"
        with redirect_stdout(io.StringIO()):
            assert main(["run", str(study), "--workers", "1"]) in (0, 3)
        steps = find_run(Store(), "latest").steps
    total = sum(step.seconds for step in steps)
    slow = [f"{step.name} {step.seconds:.0f}" for step in steps if step.seconds > total / 30]
    print(f"{name}, {simulations:,} simulations: {total:.0f} s", *slow, sep=", ", flush=True)
    return total


def simulations():
    (few, _), (many, memory) = (alone(calibrated, "group", "budget = 500", 10**n) for n in (6, 7))
    target("time at ten times the simulations", many / few, at_most=10)
    target("GB", memory, at_most=4)


def breadth():
    (few, _), (many, memory) = (
        alone(calibrated, name, "scenarios = 1500", 10**6) for name in ("group", "conglomerate")
    )
    target("time at 150 drivers and 50 outputs", many / few, at_most=150 * 50 / (42 * 14))
    target("GB", memory, at_most=4)


if __name__ == "__main__":
    run(simulations, breadth)

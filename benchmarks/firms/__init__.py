"""Made-up firms to judge a budget on, beside the example `group`. Nothing is tuned to them."""

import json
import re
import runpy
import shutil
from pathlib import Path

import numpy as np

from proxylib.examples import copy_example


def write_firm(name, folder, *, seed, fit, capital):
    """The study's path. `fit` and `capital` are the lines of those tables."""
    tables = f"[fit]\n{fit}\n\n[capital]\n{capital}\n"
    source, path = Path(__file__).with_name(f"{name}.py"), folder / "study.toml"
    if not source.exists():
        text = copy_example(name, folder).read_text().replace("seed = 1", f"seed = {seed}")
        path.write_text(re.sub(r"(?s)\[fit\].*", tables, text))
        return path
    firm = runpy.run_path(shutil.copy(source, folder / "model.py"))
    lines = [f'name = "{name}"', f"seed = {seed}", "[heavy_model]", 'python = "model.py:value"']
    for driver, (category, shape, _) in firm["RISKS"].items():
        inline = ", ".join(f"{key} = {json.dumps(value)}" for key, value in shape.items())
        lines += [f"[drivers.{driver}]", f'category = "{category}"', f"distribution = {{{inline}}}"]
    loadings = np.array([risk[2] for risk in firm["RISKS"].values()])
    matrix = np.round(loadings @ loadings.T, 6)
    np.fill_diagonal(matrix, 1)
    lines += ["[dependence]", firm["COPULA"], f"correlation = {matrix.tolist()}"]
    path.write_text("\n".join([*lines, firm["STUDY"], tables]))
    return path

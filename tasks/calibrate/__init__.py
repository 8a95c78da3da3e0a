"""Fitting and validating a study's proxy, and taking the SCR from it."""

from proxyflow.tasks.declaration import DATE, LEVEL, Declaration

FLOW = Declaration(
    "calibrate",
    "run",
    "calibrate a study and compute its SCR",
    "Calibrated",
    served_with=("heavy_model", "heavy_models", "results"),
    flags=(LEVEL, DATE),
)

"""Calibrating and testing the study's ESG, with no heavy run."""

from proxyflow.tasks.declaration import Declaration

FLOW = Declaration("esg", "esg", "calibrate and test the ESG", "EsgTested", needs="esg")

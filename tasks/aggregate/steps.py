"""The steps of an aggregation are all a calibration's, so each reuses what the other stored."""

from proxyflow.tasks.calibrate.steps import correlations, given_proxy

__all__ = ["correlations", "given_proxy"]

"""The IFoA's annuity portfolio as a monthly cash-flow model. docs/examples.md gives its basis."""

from proxylib.heavy.annuity._model import DRIVERS, check, value
from proxylib.heavy.annuity._sample import model_points

__all__ = ["DRIVERS", "check", "model_points", "value"]

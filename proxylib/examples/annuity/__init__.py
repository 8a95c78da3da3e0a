"""The IFoA's annuity portfolio as a monthly cash-flow model. docs/examples.md gives its basis."""

from proxylib.examples.annuity._experience import inputs
from proxylib.examples.annuity._model import DRIVERS, check, value
from proxylib.examples.annuity._sample import model_points

__all__ = ["DRIVERS", "check", "inputs", "model_points", "value"]

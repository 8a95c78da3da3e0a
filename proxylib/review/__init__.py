"""Whether the internal model matches the world (Dacorogna, 2023). docs/review.md has it."""

from proxylib.review._aggregation import aggregation_part
from proxylib.review._calibration import calibration_part
from proxylib.review._chain_ladder import ReserveRisk, reserve_part, reserve_risk
from proxylib.review._convergence import convergence_part
from proxylib.review._experience import Experience, experience_of
from proxylib.review._experts import experts_part
from proxylib.review._forecasts import Forecasts, forecasts_in_file, forecasts_of_series
from proxylib.review._model import Model
from proxylib.review._named import attribution_part, named_scenarios, scenarios_part
from proxylib.review._part import Part
from proxylib.review._pit import back_test_part
from proxylib.review._reserve_trials import Estimating, trial_table, trials_part, triangle_of
from proxylib.review._reverse import CONFIRMED, Reversed, reverse_stresses
from proxylib.review._reverse_part import reverse_part
from proxylib.review._ruin import outputs_part, ruin_part
from proxylib.review._sensitivity import sensitivity_part
from proxylib.review._settings import BackTestSettings, ReviewSettings, TriangleFile

__all__ = [
    "CONFIRMED",
    "BackTestSettings",
    "Estimating",
    "Experience",
    "Forecasts",
    "Model",
    "Part",
    "ReserveRisk",
    "Reversed",
    "ReviewSettings",
    "TriangleFile",
    "aggregation_part",
    "attribution_part",
    "back_test_part",
    "calibration_part",
    "convergence_part",
    "experience_of",
    "experts_part",
    "forecasts_in_file",
    "forecasts_of_series",
    "named_scenarios",
    "outputs_part",
    "reserve_part",
    "reserve_risk",
    "reverse_part",
    "reverse_stresses",
    "ruin_part",
    "scenarios_part",
    "sensitivity_part",
    "trial_table",
    "trials_part",
    "triangle_of",
]

"""What the tests could miss on few validation scenarios."""

from math import sqrt, tanh

from scipy.stats import norm

from proxylib.validation._judging import FEWEST_SCENARIOS

# A defect is counted as found if it would be in four sets of scenarios out of five.
_POWER = 0.8
# A test is weak if it needs a correlation, or a lean from a half, of over this; or if it would miss
# what happens in over this share of scenarios.
_STRONG, _COMMON = 0.3, 0.01


def weaknesses(scenarios: int, drivers: int, significance: float) -> dict[str, str]:
    """By the name of each test that has little power."""

    def deviations(places: float) -> float:
        return float(norm.isf(significance / 2 / places) + norm.ppf(_POWER))

    found, rare = {}, 1 - (1 - _POWER) ** (1 / scenarios)
    looks = {
        "independence": ("a pattern", 1 + drivers * (drivers + 1) / 2),
        "homoscedasticity": ("a change in the errors' size", 4 * drivers + 2),
        "bivariate": ("a wrong shape", drivers + 1),
    }
    for name, (what, places) in looks.items():
        if (least := tanh(deviations(places) / sqrt(max(scenarios - 3, 1)))) > _STRONG:
            found[name] = f"It could miss {what} whose correlation is under {least:.2f}."
    if (lean := min(1.0, deviations(2) / sqrt(scenarios))) > _STRONG:
        found["bias"] = (
            f"It could miss a proxy that is on one side {(1 + lean) / 2:.0%} of the time."
        )
    if rare > _COMMON:
        for name in ("normality", "out_of_sample"):
            found[name] = (
                f"It could miss a large error that comes in under {rare:.1%} of scenarios."
            )
    if scenarios < FEWEST_SCENARIOS:
        untested = [*looks, "bias", "normality", "overfitting", "sensitivity"]
        found |= dict.fromkeys(untested, f"It needs {FEWEST_SCENARIOS} scenarios, so is not run.")
    return found

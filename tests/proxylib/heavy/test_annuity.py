"""The annuity against a plain calculation, a policy and a month at a time."""

from functools import cache
from math import e, exp

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from proxylib.errors import InputError
from proxylib.examples import annuity

STRESSED = dict(
    zip(annuity.DRIVERS, [-0.1, 0.004, -0.01, 0.004, 0.003, 0.005, 0.2, 0.01], strict=True)
)
MONTHS = 12 * 75


def q(sex, age):
    if age > 100:
        return 1 - (1 - q(sex, age - 1)) ** 1.08
    a, b, c = (0.002, 6.0e-6, 0.113) if sex == "M" else (0.001, 2.6e-6, 0.119)
    return 1 - exp(-a - b * exp(c * (age + 0.5)))


@cache
def survival(sex, age, level, trend):
    alive, by_month, improved = 1.0, [], 0.99**5
    for year in range(MONTHS // 12):
        taper = min(1, max(0, (110 - age - year) / 25))
        rate = q(sex, age + year) * improved**taper * (1 + level) * exp(-trend * taper * (year + 1))
        rate = 1 if age + year >= 120 else min(rate, 1)
        by_month += [alive * (1 - rate * month / 12) for month in range(12)]
        alive *= 1 - rate
        improved *= 1 - (0.01 + 0.0075 * min(1, (year + 1) / 20))
    return by_month


def spot(short, long, years):
    terms = range(1, 101)
    return np.interp(
        years, terms, [long + (short - long) * (1 - exp(-t / 8)) / (t / 8) for t in terms]
    )


def outgo(points, stress):
    flows, years = [0.0] * MONTHS, np.arange(MONTHS) / 12
    inflation = (1 + spot(-0.002, 0.011, years)) / (1 + spot(-0.032, -0.02, years)) - 1 + 0.005
    prices = (1 + inflation + stress["expense_inflation"]) ** years
    expense = (400 / 12 * (1 + stress["expense_level"]) * prices).tolist()
    longevity = stress["longevity_level"], stress["longevity_trend"]
    for p in points.itertuples():
        first = survival(p.sex, p.age, *longevity)
        second = None if p.type == "single" else survival(p.second_sex, p.second_age, *longevity)
        gap, amount = 12 // p.frequency, p.amount / p.frequency
        certain = max(0, p.guarantee_years - p.years_in_force) * p.frequency
        for month in range(MONTHS):
            if month % 12 == p.months_to_escalation % 12 and month > 0:
                amount *= 1 + p.escalation
            widowed = second[month] * (1 - first[month]) if second else 0
            if p.type == "reversionary":
                share, in_force = p.reversion * widowed, second[month]
            else:
                share = first[month] + (p.reversion * widowed if second else 0)
                in_force = first[month] + widowed
            flows[month] += p.policies * in_force * expense[month]
            if month % gap == 0 and (month > 0 or p.timing == "advance"):
                flows[month] += p.policies * amount * (1 if certain > 0 else share)
                certain -= 1
    return np.array(flows) / 1e6


def discount(stress, extra=0):
    t = np.arange(MONTHS) / 12
    shift = stress["rate_level"] + stress["rate_slope"] * (1 - 2 * np.exp(-t / 10))
    shift += stress["rate_curvature"] * t / 10 * e ** (1 - t / 10)
    return (1 + spot(-0.002, 0.011, t) + shift + 0.008 + extra) ** -t


@pytest.mark.parametrize("size", [0, 1, -1])
def test_agrees_with_a_plain_calculation(size):
    points, base = annuity.model_points(), dict.fromkeys(STRESSED, 0)
    stress = {name: size * value for name, value in STRESSED.items()}
    expected = outgo(points, base)
    bonds = 0.9 * expected * (np.arange(MONTHS) <= 360)
    cash = (1.2 * expected - bonds) @ discount(base)

    found = annuity.value(pd.DataFrame([stress])).iloc[0]

    assert found["assets"] == approx(cash + bonds @ discount(stress), rel=1e-10)
    liabilities = outgo(points, stress) @ discount(stress, stress["matching_adjustment"])
    assert found["liabilities"] == approx(liabilities, rel=1e-10)


def test_model_points_match_the_papers_figure():
    points = annuity.model_points()
    assert points["type"].value_counts().to_dict() == {
        "single": 141,
        "joint": 97,
        "reversionary": 19,
    }
    assert points["age"].agg(["min", "mean", "max"]).tolist() == approx([56, 71.3, 90], abs=0.05)
    assert points["amount"].mean() == approx(42_683, abs=0.5)


def test_a_scenario_does_not_depend_on_its_batch():
    scenarios = pd.DataFrame(
        np.outer(np.linspace(-1, 1, 300), list(STRESSED.values())), columns=list(STRESSED)
    )
    assert annuity.value(scenarios).iloc[[7, 299]].equals(annuity.value(scenarios.iloc[[7, 299]]))


def test_a_bad_model_point_is_named():
    points = annuity.model_points()
    points.loc[4, "frequency"] = 5
    with pytest.raises(InputError, match='row 4, column "frequency"'):
        annuity.check([], model_points=points)

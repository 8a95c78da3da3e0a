"""Expected cash flows by month. A scenario's figures never depend on the batch that it is in."""

import numpy as np
from numba import njit

from proxylib.arrays import FloatArray, IntArray


@njit(cache=True, nogil=True)
def project(
    mortality: FloatArray,
    years_to_live: IntArray,
    groups: IntArray,
    benefits: FloatArray,
    policies: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Benefits that depend on survival, and policies in force, by scenario and month.

    `mortality` is by scenario, life and year. Deaths are spread evenly over each year.
    """
    scenarios, lives, years = mortality.shape
    paid, in_force = np.zeros((scenarios, 12 * years)), np.zeros((scenarios, 12 * years))
    survival = np.zeros((lives, 12 * years))
    for scenario in range(scenarios):
        for life in range(lives):
            alive = 1.0
            for year in range(years_to_live[life]):
                last = year == years_to_live[life] - 1
                dying = alive if last else alive * mortality[scenario, life, year]
                for month in range(12):
                    survival[life, 12 * year + month] = alive - dying * (month / 12)
                alive -= dying
        total, count = paid[scenario], in_force[scenario]
        for group in range(len(groups)):
            one, two = survival[groups[group, 0]], survival[groups[group, 1]]
            if_one, if_two, if_both = benefits[group, 0], benefits[group, 1], benefits[group, 2]
            with_one, with_two, with_both = policies[group]
            for m in range(12 * max(years_to_live[groups[group]])):
                total[m] += if_one[m] * one[m] + (if_two[m] + if_both[m] * one[m]) * two[m]
                count[m] += with_one * one[m] + (with_two + with_both * one[m]) * two[m]
    return paid, in_force

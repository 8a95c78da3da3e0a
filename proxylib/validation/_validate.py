"""Every test, on own funds and on each output."""

import numpy as np

from proxylib.validation import (
    _bias,
    _bivariate,
    _form_change,
    _homoscedasticity,
    _independence,
    _normality,
    _out_of_sample,
    _overfitting,
    _ranking,
    _scr_misestimation,
    _sensitivity,
)
from proxylib.validation._evidence import Evidence
from proxylib.validation._finding import Accuracy, Check, Outcome, Validation, worst

CHECKS: dict[str, Check] = {
    "independence": _independence.CHECK,
    "homoscedasticity": _homoscedasticity.CHECK,
    "normality": _normality.CHECK,
    "bias": _bias.CHECK,
    "overfitting": _overfitting.CHECK,
    "out_of_sample": _out_of_sample.CHECK,
    "ranking": _ranking.CHECK,
    "scr_misestimation": _scr_misestimation.CHECK,
    "form_change": _form_change.CHECK,
    "bivariate": _bivariate.CHECK,
    "sensitivity": _sensitivity.CHECK,
}


def validate(evidence: Evidence) -> Validation:
    subjects, entities = evidence.subjects(), evidence.entity_subjects()
    tests = {}
    for name, check in CHECKS.items():
        own = [*subjects[:1], *entities * (name == "scr_misestimation"), *subjects[1:]]
        findings = {subject.name: check.run(subject) for subject in own}
        tests[name] = Outcome(
            title=check.title,
            tested=check.tested,
            statistic=check.statistic,
            action=check.action,
            source=check.source,
            status=worst(finding.status for finding in findings.values()),
            findings=findings,
        )
    accuracy = {
        subject.name: Accuracy(
            rmse=subject.validation.rmse,
            mae=float(np.abs(subject.validation.errors).mean()),
            largest_error=float(np.abs(subject.validation.errors).max()),
            yardstick=subject.yardstick,
            yardstick_name=subject.yardstick_name,
        )
        for subject in subjects
    }
    if not evidence.proxy.weights:  # with no own funds, the headline is the worst output's
        accuracy = dict(
            sorted(accuracy.items(), key=lambda pair: -pair[1].rmse / pair[1].yardstick)
        )
    near, rule = tests["scr_misestimation"].findings, f"adjustment_{evidence.settings.adjustment}"
    return Validation(
        adjustment=near[subjects[0].name].figures.get(rule),
        entity_adjustments={one.node: near[one.name].figures.get(rule) for one in entities},
        status=worst(outcome.status for outcome in tests.values()),
        scenarios=len(evidence.runs),
        accuracy=accuracy,
        tests=tests,
    )

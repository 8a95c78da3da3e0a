"""Every test, on own funds and on each output."""

import numpy as np

from proxylib.validation import _out_of_sample
from proxylib.validation._evidence import Evidence
from proxylib.validation._finding import Accuracy, Check, Outcome, Validation, worst

CHECKS: dict[str, Check] = {
    "out_of_sample": _out_of_sample.CHECK,
}


def validate(evidence: Evidence) -> Validation:
    subjects = evidence.subjects()
    tests = {}
    for name, check in CHECKS.items():
        findings = {subject.name: check.run(subject) for subject in subjects}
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
    return Validation(
        status=worst(outcome.status for outcome in tests.values()),
        scenarios=len(evidence.runs),
        accuracy=accuracy,
        tests=tests,
    )

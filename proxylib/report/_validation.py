"""What a report says of the validation tests."""

from proxylib.exhibits import Table, share
from proxylib.report._document import Block, Section, Text
from proxylib.validation import Outcome, Validation


def answer(validation: Validation) -> str:
    failed, warned, passed, skipped = (
        [validation.tests[name].title.lower() for name in validation.named(status)]
        for status in ("fail", "warn", "pass", "skipped")
    )
    ran = len(failed) + len(warned) + len(passed)
    accuracy = validation.headline
    size = (
        f"Over {validation.scenarios:,} scenarios that it was not fitted on, its RMSE is "
        f"{share(accuracy.rmse / accuracy.yardstick)} of {accuracy.yardstick_name}."
    )
    if failed:
        verdict = f"Not as it stands. It fails {len(failed)} of {ran} tests: {', '.join(failed)}."
    else:
        verdict = f"Yes. It fails none of the {ran} tests that were run."
    if warned:
        verdict += f" {len(warned)} found something, but too small to matter or for you to judge."
    if skipped:
        verdict += f" {len(skipped)} could not be run."
    return f"{verdict} {size}"


def actions(validation: Validation) -> list[str]:
    failed = [validation.tests[name] for name in validation.named("fail")]
    return [f"{outcome.title}: {outcome.action}" for outcome in failed] or [
        "Nothing is required of you."
    ]


def overview(validation: Validation) -> Table:
    rows = []
    for outcome in validation.tests.values():
        name, finding = outcome.telling()
        about = outcome.statistic + f", in {name}" * (len(outcome.findings) > 1)
        measured = about if finding.statistic is not None else finding.verdict
        rows.append((outcome.title, outcome.status, finding.statistic, finding.tolerance, measured))
    return Table.of(
        "",
        {"Test": "text", "Status": "status", "Size": "share", "Tolerance": "share", "Of": "text"},
        rows,
        f"Sizes are shares of {validation.headline.yardstick_name}. A test fails when its finding "
        "is both significant and material, and warns when it is only significant.",
    )


def tests_section(validation: Validation) -> Section:
    accuracy = Table.of(
        "Errors (heavy − proxy) in the validation scenarios",
        {"Output": "text", "RMSE": "amount", "Mean absolute": "amount", "Largest": "amount"},
        [(name, a.rmse, a.mae, a.largest_error) for name, a in validation.accuracy.items()],
    )
    parts = [_test_section(outcome) for outcome in validation.tests.values()]
    return Section(title="Validation", status=validation.status, blocks=[accuracy], parts=parts)


def _test_section(outcome: Outcome) -> Section:
    blocks: list[Block] = [Text(text=f"{outcome.tested} (IFoA, section {outcome.source})")]
    several = len(outcome.findings) > 1
    first = next(iter(outcome.findings))
    for name, finding in outcome.findings.items():
        # Own funds in full; an output only where it fails. The table below has them all.
        if name == first or finding.status == "fail":
            blocks.append(Text(lead=f"{name}:" if several else "", text=finding.verdict))
            blocks += [*finding.charts, *finding.tables]
    if several and outcome.status != "skipped":
        blocks.append(
            Table.of(
                f"{outcome.statistic}, by output",
                {
                    "Output": "text",
                    "Status": "status",
                    "Size": "share",
                    "Tolerance": "share",
                    "p": "p",
                },
                [
                    (n, f.status, f.statistic, f.tolerance, f.p_value)
                    for n, f in outcome.findings.items()
                ],
            )
        )
    if outcome.status != "skipped":
        lead = "What to do:" if outcome.status == "fail" else "If it fails:"
        blocks.append(Text(lead=lead, text=outcome.action))
    return Section(title=outcome.title, status=outcome.status, blocks=blocks)

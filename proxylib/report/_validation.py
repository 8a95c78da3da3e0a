"""What a report says of the validation tests."""

from proxylib.exhibits import Table, share
from proxylib.report._document import Block, Section, Text
from proxylib.validation import Outcome, Validation

VALIDATION = "Validation"
_ACTIONS = 2
# The most outputs whose failure of one test is spelt out.
_TOLD = 3
_WORST_FIRST = ("fail", "warn", "pass", "skipped")
_NUMBERS: tuple[str, ...] = (
    "no",
    "one",
    "two",
    "three",
    "four",
    "five",
    "six",
    "seven",
    "eight",
    "nine",
    "ten",
)
_NUMBERS += ("eleven",)
_MOST_TELLING = ("independence", "out_of_sample", "scr_misestimation")
_FOR_JUDGEMENT = ("form_change", "bivariate")


def answer(validation: Validation) -> str:
    failed, warned, passed = (
        [_in_sentence(validation.tests[name].title) for name in validation.named(status)]
        for status in ("fail", "warn", "pass")
    )
    ran = len(failed) + len(warned) + len(passed)
    accuracy = validation.headline
    size = (
        f"Over {validation.scenarios:,} scenarios that it was not fitted on, its RMSE is "
        f"{share(accuracy.rmse / accuracy.yardstick)} of {accuracy.yardstick_name}."
    )
    passes = f"It passes all {_spelt(ran)} tests that were run"
    if failed:
        verdict = (
            f"Not as it stands. It fails {_spelt(len(failed))} of the {_spelt(ran)} tests that "
            f"were run ({', '.join(failed)})"
        )
    elif "scr_misestimation" in validation.named("skipped"):
        verdict = f"Across the domain, yes; but its error around the SCR is not known. {passes}"
    else:
        verdict = f"Yes. {passes}"
    if warned:
        others = " other" + "s" * (len(warned) > 1) if failed else ""
        warnings = "warnings" if len(warned) > 1 else "a warning"
        verdict += f"; {_spelt(len(warned))}{others} gave {warnings}"
    return f"{verdict}. {size}"


def _spelt(count: int) -> str:
    return _NUMBERS[count] if count < len(_NUMBERS) else str(count)


def _worst_first(validation: Validation) -> list[Outcome]:
    return sorted(validation.tests.values(), key=lambda one: _WORST_FIRST.index(one.status))


def _in_sentence(title: str) -> str:
    return title if title.startswith("SCR") else title.lower()


def actions(validation: Validation) -> list[str]:
    """The first failures in full. The table below them has the rest."""
    failed = sorted(validation.named("fail"), key=lambda name: name not in _MOST_TELLING)
    lines = []
    for outcome in (validation.tests[name] for name in failed[:_ACTIONS]):
        lines.append(f"{outcome.title} fails {_where(outcome)}. {outcome.action}")
    if failed:
        return lines
    if judge := [
        validation.tests[n].title.lower() for n in _FOR_JUDGEMENT if n in validation.named("warn")
    ]:
        return [
            f"Read what is flagged under {' and '.join(judge)}, and judge whether it is reasonable."
        ]
    return ["The tests call for no action."]


def _where(outcome: Outcome) -> str:
    name, finding = outcome.telling()
    return ", ".join(
        filter(None, [f"for {name}" * (name != next(iter(outcome.findings))), finding.where])
    )


def overview(validation: Validation) -> Table:
    rows = []
    for outcome in _worst_first(validation):
        finding = outcome.telling()[1]
        where = _where(outcome) if outcome.status != "pass" else ""
        if outcome.status == "pass" and (finding.statistic or 0) > (finding.tolerance or 0):
            where = "not significant"
        measured = " ".join(filter(None, [outcome.statistic + ":" * bool(where), where]))
        about = finding.verdict if finding.statistic is None else measured
        rows.append((outcome.title, outcome.status, finding.statistic, finding.tolerance, about))
    return Table.of(
        "",
        {
            "Test": "text",
            "Status": "status",
            "Size": "share",
            "Tolerance": "share",
            "What, and where": "text",
        },
        rows,
        f"Sizes are shares of {validation.headline.yardstick_name}. A test fails when its finding "
        "is both significant and material, and warns when it is only significant.",
    )


def tests_section(validation: Validation) -> Section:
    accuracy = Table.of(
        "Errors (heavy − proxy) in the validation scenarios",
        {"Output": "text", "RMSE": "amount", "Mean absolute": "amount", "Largest": "amount"},
        sorted(
            ((name, a.rmse, a.mae, a.largest_error) for name, a in validation.accuracy.items()),
            key=lambda row: -row[1],
        ),
    )
    parts = [_test_section(outcome) for outcome in _worst_first(validation)]
    return Section(title=VALIDATION, status=validation.status, blocks=[accuracy], parts=parts)


def _test_section(outcome: Outcome) -> Section:
    blocks: list[Block] = [Text(text=f"{outcome.tested} (IFoA, section {outcome.source})")]
    several = len(outcome.findings) > 1
    # In full: own funds and, if they do not fail, the first output that does.
    in_full = [next(iter(outcome.findings)), *([outcome.telling()[0]] * (outcome.status == "fail"))]
    ranked = sorted(
        outcome.findings.items(),
        key=lambda pair: (_WORST_FIRST.index(pair[1].status), -(pair[1].statistic or 0)),
    )
    for place, (name, finding) in enumerate(ranked):
        if (
            name in in_full
            or (finding.status == outcome.status and name == outcome.telling()[0])
            or (finding.status == "fail" and place < _TOLD)
        ):
            blocks.append(
                Text(
                    lead=f"{name}:" if several and outcome.status != "skipped" else "",
                    text=finding.verdict,
                )
            )
        if name in in_full:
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
                [(n, f.status, f.statistic, f.tolerance, f.p_value) for n, f in ranked],
            )
        )
    if outcome.status != "skipped":
        lead = "What to do:" if outcome.status == "fail" else "If it fails:"
        blocks.append(Text(lead=lead, text=outcome.action))
    return Section(
        title=outcome.title,
        status=outcome.status,
        blocks=blocks,
        is_folded=outcome.status != "fail",
    )

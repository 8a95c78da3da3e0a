"""The report of a calibration, and of a validation on files alone."""

from collections.abc import Sequence

from proxylib.capital import Capital
from proxylib.exhibits import amount, share
from proxylib.fitting import Proxy
from proxylib.headline import Headline
from proxylib.report._capital import capital_figures, capital_section
from proxylib.report._document import Document, Figure
from proxylib.report._history import change_section, feedback_sections
from proxylib.report._proxy import proxy_section
from proxylib.report._validation import actions, answer, overview, tests_section
from proxylib.validation import Previous, Removal, Round, Validation


def calibration_report(
    name: str,
    proxy: Proxy,
    validation: Validation,
    capital: Capital | None,
    headline: Headline,
    *,
    previous: Previous | None = None,
    rounds: Sequence[Round] = (),
    removals: Sequence[Removal] = (),
) -> Document:
    document = validation_report(name, proxy, validation)
    tests, form = document.sections
    sections = [
        *([change_section(previous, proxy, validation, capital)] if previous else []),
        tests,
        *feedback_sections(rounds, removals),
        form,
    ]
    standing = []
    if capital and validation.adjustment and headline.scr == capital.scr + validation.adjustment:
        standing.append(
            f"Find the cause of the proxy's error, for which the SCR above includes "
            f"{amount(validation.adjustment, capital.scr)}."
        )
    if removals:
        standing.append("Review the scenarios that the study removes, under Feedback loop.")
    to_do = [*standing, *actions(validation)]
    if validation.status == "fail":
        to_do.append(
            "Or accept each failure, with a reason, by proxyflow sign-off. Until then this is not "
            "the study's current calibration."
        )
    changes: dict[str, object] = {
        "kind": "Proxy calibration",
        "sections": sections,
        "actions": to_do,
        "standing": standing,
    }
    if capital:
        changes["kind"] = "Proxy calibration and capital"
        changes["figures"] = [*capital_figures(headline, capital), document.figures[0]]
        changes["sections"] = [capital_section(capital), *sections]
        changes["overview_in"] = tests.title
    return document.model_copy(update=changes)


def validation_report(name: str, proxy: Proxy, validation: Validation) -> Document:
    subject, accuracy = next(iter(validation.accuracy.items()))
    relative = f"{share(accuracy.rmse / accuracy.yardstick)} of {accuracy.yardstick_name}"
    return Document(
        title=name,
        kind="Proxy validation",
        figures=[
            Figure(label="Proxy's RMSE", value=amount(accuracy.rmse), note=relative),
            Figure(label="Mean absolute error", value=amount(accuracy.mae), note=f"in {subject}"),
            Figure(label="Largest error", value=amount(accuracy.largest_error)),
            Figure(label="Validation scenarios", value=f"{validation.scenarios:,}"),
        ],
        question="Can I rely on the proxy?",
        status=validation.status,
        answer=answer(validation),
        actions=actions(validation),
        overview=overview(validation),
        sections=[tests_section(validation), proxy_section(proxy)],
    )

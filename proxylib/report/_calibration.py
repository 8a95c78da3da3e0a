"""The report of a calibration, and of a validation on files alone."""

from proxylib.capital import Capital
from proxylib.exhibits import amount, share
from proxylib.fitting import Proxy
from proxylib.report._capital import capital_figures, capital_section
from proxylib.report._document import Document, Figure
from proxylib.report._proxy import proxy_section
from proxylib.report._validation import actions, answer, overview, tests_section
from proxylib.validation import Validation


def calibration_report(
    name: str, proxy: Proxy, validation: Validation, capital: Capital | None
) -> Document:
    document = validation_report(name, proxy, validation)
    if capital is None:
        return document.model_copy(update={"kind": "Proxy calibration"})
    return document.model_copy(
        update={
            "kind": "Proxy calibration and capital",
            "figures": [*capital_figures(capital), document.figures[0]],
            "sections": [*document.sections, capital_section(capital)],
        }
    )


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

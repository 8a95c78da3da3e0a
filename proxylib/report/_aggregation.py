"""The report of an aggregation."""

from proxylib.capital import Capital
from proxylib.exhibits import share
from proxylib.headline import Headline
from proxylib.monitoring import Calibration
from proxylib.report._capital import capital_figures, capital_section
from proxylib.report._document import Document, Figure


def aggregation_report(
    name: str,
    calibration: Calibration,
    capital: Capital,
    headline: Headline,
    *,
    is_signed_off: bool,
) -> Document:
    outside, actions = share(capital.tail_outside), capital.doubts()
    answer = (
        f"{'Not wholly' if actions else 'As far as on its calibration'}. The proxy is that of "
        f"{calibration.name}, of {calibration.date}, and no heavy run was made. Of the losses as "
        f"large as the SCR, {outside} lie beyond where it was validated."
    )
    if is_signed_off:
        answer += " That calibration failed validation, and was signed off."
        actions.append(f"Judge whether the reasons for signing off {calibration.name} still hold.")
    if calibration.caveat:
        answer = (
            f"Only as far as you can rely on the proxy, which was imported and "
            f"{calibration.caveat}. Of the losses as large as the SCR, {outside} lie outside its "
            "domain."
        )
        actions.append("Validate the proxy by proxyflow run, on a heavy model or on result files.")
    beyond = Figure(
        label="Tail not validated",
        value="100%" if calibration.caveat else outside,
        note="of the losses as large as the SCR",
    )
    return Document(
        title=name,
        kind="Capital from an existing proxy",
        figures=[*capital_figures(headline, capital), beyond],
        question="Can I rely on this SCR?",
        status="warn" if actions else "pass",
        answer=answer,
        actions=actions or ["The tail calls for no action."],
        sections=[capital_section(capital)],
    )

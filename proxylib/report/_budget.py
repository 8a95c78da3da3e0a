"""What a report says of a budget: what it bought, and what more would buy."""

from proxylib.budget import Spending
from proxylib.capital import Capital
from proxylib.exhibits import Chart, Layer, Table, amount, share
from proxylib.report._document import Block, Document, Section, Text
from proxylib.report._validation import VALIDATION
from proxylib.validation import Validation


def with_budget(
    document: Document, spent: Spending, capital: Capital, tests: Validation, *, is_exact: bool
) -> Document:
    low, high = (amount(end, capital.scr / 10) for end in spent.interval)
    answer = document.answer
    if not is_exact:
        answer += f" Its error leaves the SCR between {low} and {high}, at 95%."
    scr, sampling = abs(capital.scr) or 1.0, 1.96 * capital.scr_standard_error
    stored = f" and {spent.stored:,} that were in the store" * bool(spent.stored)
    source = f", as in run {spent.held_out_from}" * bool(spent.held_out_from)
    early = (
        f" It stopped early, expecting a precision of {share(spent.precision)}."
        * spent.stopped_early
    )
    blocks: list[Block] = [
        Text(
            text=f"The budget is {spent.budget:,} heavy runs. The proxy is fitted on "
            f"{spent.fitted:,}{stored}, and {spent.held_out:,} are held out{source}.{early}"
        ),
        Text(
            lead="Proxy error.",
            text=f"Valuing all {capital.simulations:,} simulations would give an SCR between {low} "
            f"and {high}, at 95%: that is ±{share(spent.half_width / scr)}. Another 100 runs "
            f"should bring it to ±{share(spent.half_width_after_100_more / scr)}. In runs that "
            f"they had not seen, the processes' errors were at most {spent.factor:.1f} times what "
            "they expected, and the interval allows for that.",
        ),
        Text(
            lead="Simulation error.",
            text=f"Other simulations could move the SCR by ±{share(sampling / scr)}, at 95%. More "
            "simulations narrow that, and they cost no heavy run.",
        ),
        Text(
            lead="A cliff that no run has touched cannot be known.",
            text="The interval makes no allowance for one.",
        ),
        _chart(spent, sampling / scr, scr),
        Table.of(
            "Rounds",
            {
                "Fitted runs": "count",
                "SCR": "amount",
                "Proxy error": "share",
                "RMSE before fitting": "amount",
            },
            [(one.runs, one.scr, one.half_width / scr, one.rmse) for one in spent.stages],
            "Each round was predicted before it was fitted. Its runs are where the proxy was least "
            "sure, so that RMSE is more than a usual one.",
        ),
    ]
    if own := spent.paths:
        text = f"The fit has {own['fit']:,}, the base {own['base']:,}, and the held-out runs "
        blocks.insert(1, Text(lead="Inner paths.", text=f"{text}{own['held_out']:,}."))
    if spent.weak_tests:
        weak = spent.weak_tests
        rows = [(one.title, weak[name]) for name, one in tests.tests.items() if name in weak]
        title = f"Tests with little power on {tests.scenarios:,} validation scenarios"
        blocks.append(Table.of(title, {"Test": "text", "Its limit": "text"}, rows))
    section = Section(title="The budget", status="warn" if spent.doubts() else None, blocks=blocks)
    return document.model_copy(update={"answer": answer}).with_sections(section, after=VALIDATION)


def _chart(spent: Spending, sampling: float, scr: float) -> Chart:
    runs = [one.runs + spent.held_out for one in spent.stages]
    halves = [one.half_width / scr for one in spent.stages]
    more = [runs[-1], runs[-1] + 100], [halves[-1], spent.half_width_after_100_more / scr]
    return Chart(
        title="Error in the SCR against heavy runs",
        x_label="Heavy runs, with those held out",
        y_label="Half of a 95% interval",
        y_scale="share",
        wide=True,
        layers=[
            Layer(kind="across", y=[0], tone="quiet"),
            Layer(kind="across", y=[sampling], tone="second", label="Simulation error"),
            Layer(kind="line", x=more[0], y=more[1], tone="third", label="With another 100 runs"),
            Layer(kind="line", x=runs, y=halves, label="Proxy error"),
            Layer(kind="points", x=runs, y=halves),
        ],
    )

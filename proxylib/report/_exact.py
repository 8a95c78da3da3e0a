"""What a report says of the exact SCR and of what lies behind it."""

import numpy as np

from proxylib.capital import Allocation, Capital, Exact
from proxylib.exhibits import Chart, Layer, Table, amount, share
from proxylib.report._capital import CAPITAL
from proxylib.report._document import Block, Document, Section, Text

_BARS = 15


def with_capital_detail(
    document: Document, capital: Capital, allocation: Allocation, exact: Exact | None
) -> Document:
    found = [_exact_section(exact, capital)] if exact else []
    document = document.with_sections(_allocation_section(allocation), *found, after=CAPITAL)
    changes = {}
    if exact and exact.status == "exact":
        changes["answer"] = (
            f"{document.answer} The SCR is from {exact.heavy_runs:,} heavy runs, and rests on "
            "the proxy's error bounds alone."
        )
    return document.model_copy(update=changes)


def _allocation_section(allocation: Allocation) -> Section:
    scr = sum(allocation.by_driver.values())
    order = sorted(allocation.standalone, key=lambda name: -allocation.standalone[name])
    some, total = order[:_BARS], sum(allocation.standalone.values())
    benefit = f" ({share(allocation.diversification / total)})" if total > 0 else ""
    relief = total - allocation.diversification - scr
    tax = f", and tax {amount(relief)}" * (abs(relief) > 1e-9 * abs(scr))

    def part(value: float) -> float | None:
        return value / scr if scr > 0 else None

    blocks: list[Block] = [
        Text(
            text=f"Alone, the drivers would need {amount(total)}. Diversification takes off "
            f"{amount(allocation.diversification)}{benefit}{tax}."
        ),
        Chart(
            title="Capital by driver" + f", the largest {_BARS}" * (len(order) > _BARS),
            x_label="Capital",
            names=some,
            wide=True,
            layers=[
                Layer(
                    kind="bars", x=[allocation.by_driver[n] for n in some], label="Part of the SCR"
                ),
                Layer(
                    kind="points",
                    x=[allocation.standalone[n] for n in some],
                    y=range(len(some)),
                    tone="second",
                    label="Stand-alone",
                ),
            ],
        ),
        Table.of(
            "By driver",
            {
                "Driver": "text",
                "Stand-alone": "amount",
                "Part of the SCR": "amount",
                "Share": "share",
                "Biting stress": "number",
                "Smoothed": "number",
            },
            [
                (
                    n,
                    allocation.standalone[n],
                    allocation.by_driver[n],
                    part(allocation.by_driver[n]),
                    allocation.biting[n],
                    allocation.smoothed[n],
                )
                for n in order
            ],
            "Parts are Euler's, by the proxy, in the simulations around the SCR.",
        ),
        Table.of(
            "By output",
            {"Output": "text", "Part of the SCR": "amount", "Share": "share"},
            [(n, v, part(v)) for n, v in sorted(allocation.by_output.items(), key=_largest)],
        ),
    ]
    if corrected := allocation.standalone_by_proxy:
        blocks.append(
            Table.of(
                "Stand-alone capital that heavy runs correct",
                {
                    "Driver": "text",
                    "Status": "status",
                    "By heavy runs": "amount",
                    "At least": "amount",
                    "At most": "amount",
                    "By the proxy": "amount",
                },
                [
                    (
                        n,
                        "warn" if n in allocation.contradicted else "pass",
                        allocation.standalone[n],
                        *allocation.standalone_range[n],
                        corrected[n],
                    )
                    for n in sorted(
                        corrected, key=lambda n: -abs(allocation.standalone[n] - corrected[n])
                    )
                ],
                "The runs that move one driver alone are interpolated. The range holds if the loss "
                "bends only one way between two of them.",
            )
        )
    status = "warn" if allocation.contradicted else None
    detail = Section(title="Each driver and output", blocks=blocks[2:], is_folded=not status)
    return Section(
        title="What lies behind the SCR", status=status, blocks=blocks[:2], parts=[detail]
    )


def _largest(pair: tuple[str, float]) -> float:
    return -abs(pair[1])


def _exact_section(exact: Exact, capital: Capital) -> Section:
    low, high = (amount(end, exact.scr / 10) for end in exact.interval)
    found = f"Valuing all {capital.simulations:,} simulations would give an SCR "
    found += (
        f"of {amount(exact.scr, exact.scr / 10)}"
        if exact.status == "exact"
        else f"between {low} and {high}"
    )
    fewest, most = exact.expected_runs or (exact.adaptive_runs, exact.single_round_runs)
    rows = [(0, *exact.first_interval), *exact.rounds]
    runs, lows, highs = np.array(rows).T
    blocks: list[Block] = [
        Text(
            text=f"{found}. That took {exact.heavy_runs:,} heavy runs. The whole search was "
            f"expected to take from {fewest:,}, if the bounds held, to {most:,}, if a breach "
            "widened them"
            + " and every simulation outside the domain had to be valued" * bool(exact.outside)
            + "."
        ),
        Text(
            lead="It rests on the bounds.",
            text=f"The proxy's error is taken to be within about ±{amount(exact.half_width)} near "
            f"the SCR. That was checked on {exact.checked:,} heavy runs that did not set it, and "
            f"{exact.breaches:,} breached it. A simulation that was not valued could still do so, "
            "unseen.",
        ),
    ]
    if exact.outside:
        text = f"lie {exact.outside:,} simulations, of which {exact.outside_valued:,} were valued."
        if exact.outside > exact.outside_valued:
            text += (
                " The rest are taken to stay on their side of the SCR, though the proxy's "
                "extrapolation be out by twice its size."
            )
        blocks.append(Text(lead="Outside the domain", text=text))
    if exact.has_inner_noise:
        blocks.append(
            Text(
                lead="Inner noise remains.",
                text="Each heavy value has Monte Carlo error, which widens the losses and so "
                "tends to raise this figure.",
            )
        )
    if exact.standard_error is not None:
        blocks.append(
            Text(text=f"Free of proxy error, the standard error is {amount(exact.standard_error)}.")
        )
    if exact.rounds:
        layers = [
            Layer(kind="band", x=runs, y=lows, z=highs, label="Where the SCR must lie"),
            Layer(kind="points", x=np.r_[runs, runs], y=np.r_[lows, highs]),
            Layer(kind="across", y=[capital.scr], tone="second", label="The proxy's SCR"),
        ]
        blocks.append(
            Chart(
                title="Bounds on the SCR, round by round",
                x_label="Heavy runs",
                y_label="SCR",
                layers=layers,
                wide=True,
            )
        )
    precise = [
        (count, amount(a, exact.scr / 100), amount(b, exact.scr / 100)) for count, a, b in rows
    ]
    blocks.append(
        Table.of(
            "Rounds", {"Heavy runs": "count", "At least": "amount", "At most": "amount"}, precise
        )
    )
    return Section(
        title="The exact SCR",
        status="pass" if exact.status == "exact" and not exact.breaches else "warn",
        blocks=blocks,
    )

"""Change in the form of the loss function (IFoA, section 6.4.1)."""

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.errors import listed
from proxylib.exhibits import Chart, Layer, Table, share
from proxylib.fitting import Proxy, design_matrix, term_name
from proxylib.validation import _judging as judging
from proxylib.validation._evidence import Subject
from proxylib.validation._finding import Check, Finding, Status
from proxylib.validation._shape import main_drivers, moved, steps

# A term as its drivers and their powers, which means the same whatever the order of the drivers.
Term = frozenset[tuple[str, int]]

_POWERS = ("absent", "linear", "quadratic", "cubic", "quartic")
_MOST_TERMS = 1500


def form_change(subject: Subject) -> Finding:
    if (previous := subject.evidence.previous) is None:
        return judging.skipped("There is no earlier calibration to compare with.")
    if absent := [name for name in subject.weights if name not in previous.proxy.functions]:
        return judging.skipped(f'{previous.name} has no output "{absent[0]}".')
    now, before, limits = subject.evidence.proxy, previous.proxy, subject.settings
    ours, theirs = _terms(now, subject), _terms(before, subject)
    has_process = any(one.functions[n].processes for one in (now, before) for n in subject.weights)
    added, dropped = [t for t in ours if t not in theirs], [t for t in theirs if t not in ours]
    size = max(_beyond(subject, now, before), _beyond(subject, before, now)) / subject.yardstick

    status: Status = "pass"
    verdict = f"The form is that of {previous.name}."
    if added or dropped or size > judging.ROUNDING:
        verdict = (
            f"Since {previous.name}, {len(added):,} terms have come and {len(dropped):,} have "
            f"gone. What one form can show and the other cannot is {share(size)} of "
            f"{subject.yardstick_name}."
        )
        if has_process:
            verdict = (
                f"A Gaussian process has no terms to compare. Its shape differs from that of "
                f"{previous.name} by {share(size)} of {subject.yardstick_name}."
            )
        status = "fail" if size > limits.tolerance and not limits.form_change_reason else "warn"
    if limits.form_change_reason and status != "pass":
        verdict += f" The study's reason: {limits.form_change_reason}"

    drivers = dict.fromkeys([*now.domain.drivers, *before.domain.drivers])
    forms = [(name, _described(ours, name), _described(theirs, name)) for name in drivers]
    if has_process:
        forms = [(name, _use(now, subject, name), _use(before, subject, name)) for name in drivers]
        added = dropped = []
    changes = [(_name(term), "added", ours[term]) for term in added]
    changes += [(_name(term), "dropped", theirs[term]) for term in dropped]
    tables = [
        Table.of("Form of each driver", dict.fromkeys(["Driver", "Now", "Before"], "text"), forms)
    ]
    if changes:
        columns = sorted(changes, key=lambda change: change[2])
        tables.append(
            Table.of(
                "Terms that changed", {"Term": "text", "Change": "text", "Chosen": "count"}, columns
            )
        )
    return Finding(
        status=status,
        verdict=verdict,
        where=f"since {previous.name}",
        statistic=size,
        tolerance=limits.tolerance,
        figures={"added": len(added), "dropped": len(dropped)},
        charts=_charts(subject, before),
        tables=tables,
    )


def _terms(proxy: Proxy, subject: Subject) -> dict[Term, int]:
    """Each with the earliest place at which an output chose it."""
    found: dict[Term, int] = {}
    for output in subject.weights:
        for place, powers in enumerate(proxy.functions[output].polynomial.terms.tolist(), start=1):
            term = frozenset((n, p) for n, p in zip(proxy.domain.drivers, powers, strict=True) if p)
            found[term] = min(place, found.get(term, place))
    return found


def _use(proxy: Proxy, subject: Subject, driver: str) -> str:
    places = [place for place, name in enumerate(proxy.domain.drivers) if name == driver]
    users = [n for n in subject.weights if any(map(proxy.functions[n].depends_on, places))]
    return f"in {listed(users)}" if users else "absent"


def _name(term: Term) -> str:
    return term_name([power for _, power in sorted(term)], [name for name, _ in sorted(term)])


def _described(terms: dict[Term, int], driver: str) -> str:
    powers = [dict(term)[driver] for term in terms if driver in dict(term)]
    crossed = sum(len(term) > 1 and driver in dict(term) for term in terms)
    highest = max(powers, default=0)
    word = _POWERS[highest] if highest < len(_POWERS) else f"power {highest}"
    return word + f", in {crossed:,} cross-term{'s' * (crossed > 1)}" * bool(crossed)


def _values(subject: Subject, proxy: Proxy, stresses: pd.DataFrame) -> FloatArray:
    """A driver that the proxy lacks has no effect; one that the stresses lack is unstressed."""
    return subject.predict(stresses.reindex(columns=proxy.domain.drivers, fill_value=0.0), proxy)


def _beyond(subject: Subject, proxy: Proxy, other: Proxy) -> float:
    """The RMS of what is left of a proxy when the other's form, refitted, is taken from it."""
    functions = [other.functions[name] for name in subject.weights]
    terms = np.unique(np.vstack([f.polynomial.terms[:_MOST_TERMS] for f in functions]), axis=0)
    evidence, count = subject.evidence, max(2048, 4 * len(terms))
    stresses = evidence.covering(count)
    if evidence.rivals and evidence.simulations is not None:
        # A budget's runs are where the proxy was least sure, so they are no fair sample.
        stresses = evidence.simulations[:: -(-len(evidence.simulations) // count)]
    points = other.domain.scale(stresses.reindex(columns=other.domain.drivers, fill_value=0.0))
    points = np.ascontiguousarray(points)
    # Networks and links have no terms to refit, so each whole function is a column too.
    design = np.column_stack([design_matrix(points, terms), *(f(points) for f in functions)])
    design /= np.maximum(np.linalg.norm(design, axis=0), np.finfo(float).tiny)
    values = _values(subject, proxy, stresses)
    left = values - design @ np.linalg.lstsq(design, values)[0]
    return float(np.sqrt(left @ left / (len(left) - design.shape[1])))


def _charts(subject: Subject, before: Proxy) -> list[Chart]:
    """The two drivers whose curves have moved most."""
    now = subject.evidence.proxy

    def move(proxy: Proxy, stresses: pd.DataFrame) -> FloatArray:
        return _values(subject, proxy, stresses) - _values(subject, proxy, now.domain.base())

    charts = []
    for name in main_drivers(lambda s: move(now, s) - move(before, s), now.domain)[:2]:
        x = steps(now.domain, name, 61)
        along = moved(now.domain, {name: x})
        layers = [
            Layer(kind="line", x=x, y=move(before, along), tone="second", label="Before"),
            Layer(kind="line", x=x, y=move(now, along), label="Now"),
        ]
        charts.append(
            Chart(
                title=f"Then and now: {name}", x_label=name, y_label="Move from base", layers=layers
            )
        )
    return charts


CHECK = Check(
    title="Change of form",
    tested="Whether the proxy's terms have changed since the last calibration, with no reason "
    "given.",
    statistic="Change of shape",
    action="Find why the form changed, and give that as validation.form_change_reason.",
    source="6.4.1",
    run=form_change,
)

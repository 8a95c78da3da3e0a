"""Curves and surfaces of the proxy, with the heavy model on them (IFoA, section 6.4.2)."""

import numpy as np

from proxylib.exhibits import Chart, Layer, Table, share
from proxylib.validation import _judging as judging
from proxylib.validation import _shape as shape
from proxylib.validation._evidence import Comparison, Subject
from proxylib.validation._finding import Check, Finding, Status, worst

_CURVES = 6
# A turn or a miss under this share of the tolerance is not worth a reader's time.
_NOTABLE = 0.1

Row = tuple[str, Status, float, str]


def bivariate(subject: Subject) -> Finding:
    domain, limits = subject.evidence.proxy.domain, subject.settings
    axis = subject.probed("axis")
    if axis is None and len(subject.validation) < judging.FEWEST_SCENARIOS:
        return judging.skipped(f"It needs {judging.FEWEST_SCENARIOS} validation scenarios or more.")
    curves = [_curve(subject, name, axis) for name in shape.main_drivers(subject.predict, domain)]
    curves.sort(key=lambda curve: ("fail", "warn", "pass").index(curve[0][1]))
    others = [view for view in (_surface(subject), _path(subject)) if view]
    rows = [row for row, _ in [*others, *curves]]
    status = worst(row[1] for row in rows)
    where, _, size, turns = max((row for row in rows if row[1] == status), key=lambda row: row[2])
    turning = [row[0].removeprefix("along ") for row in rows if row[3]]
    verdict = f"The heavy model is {share(size)} of {subject.yardstick_name} from the proxy {where}"
    verdict += ", and nowhere further." if size == max(row[2] for row in rows) else "."
    if turning:
        verdict += f" The proxy turns along {', '.join(turning[:5])}: check that the business does."
    return Finding(
        status=status,
        verdict=verdict,
        where="" if status == "pass" else where + ", where it turns" * bool(turns),
        statistic=size,
        tolerance=limits.tolerance,
        figures={"turning_drivers": len(turning)},
        charts=[chart for _, chart in [*others, *curves[:_CURVES]]],
        tables=[
            Table.of(
                "Curves and surfaces",
                {"Where": "text", "Status": "status", "RMS gap": "share", "Turns at": "text"},
                rows,
                "Drivers not shown are unstressed."
                + " With no heavy run on a curve, each validation scenario's error is added to "
                "the curve at its own stress, and the gap is that of the errors' group means."
                * (axis is None),
            )
        ],
    )


def _on_it(subject: Subject, runs: Comparison) -> tuple[Status, float]:
    """By heavy runs that lie on the curve. A miss counts as in the out-of-sample test."""
    limits, scale = subject.settings, subject.yardstick
    allowed = limits.relative_error * np.abs(runs.heavy - subject.base.heavy) + 3.5 * runs.noise
    missed = np.abs(runs.errors) > np.maximum(allowed, _NOTABLE * limits.tolerance * scale)
    size = runs.proxy_rmse / scale
    return ("fail" if size > limits.tolerance else "warn") if missed.any() else "pass", size


def _near_it(subject: Subject, *drivers: str) -> tuple[Status, float]:
    """By the validation errors, grouped along these drivers."""
    runs = subject.validation
    cells = sum(
        judging.groups_along(runs.stresses[name].to_numpy(), 8 if len(drivers) == 1 else 3)
        * 8**place
        for place, name in enumerate(drivers)
    )
    size, p_value = judging.pattern(runs.errors, np.unique(cells, return_inverse=True)[1])
    sign = judging.Sign("", size, judging.among(p_value, runs.stresses.shape[1] + 1))
    return judging.judged(subject, sign, "", "").status, size / subject.yardstick


def _curve(subject: Subject, name: str, axis: Comparison | None) -> tuple[Row, Chart]:
    domain = subject.evidence.proxy.domain
    x = shape.steps(domain, name, 101)
    y = subject.predict(shape.moved(domain, {name: x}))
    turns = shape.turning_points(y, _NOTABLE * subject.settings.tolerance * subject.yardstick)
    if own := axis and axis.take(axis.stresses[name].to_numpy() != 0):
        (status, size), at, heavy = _on_it(subject, own), own.stresses[name].to_numpy(), own.heavy
    else:
        (status, size), at = _near_it(subject, name), subject.validation.stresses[name].to_numpy()
        heavy = subject.predict(shape.moved(domain, {name: at})) + subject.validation.errors
    layers = [
        Layer(
            kind="points",
            x=at,
            y=heavy,
            tone="second",
            label="Heavy model" if own else "Curve plus error",
        ),
        Layer(kind="line", x=x, y=y, label="Proxy"),
        Layer(kind="upright", x=x[turns], tone="alarm", label="Turning point"),
    ]
    status = worst([status, "warn" if len(turns) else "pass"])
    row = (f"along {name}", status, size, ", ".join(f"{x[turn]:z.3g}" for turn in turns))
    return row, Chart(title=f"Along {name}", x_label=name, y_label=subject.name, layers=layers)


def _surface(subject: Subject) -> tuple[Row, Chart] | None:
    domain, runs = subject.evidence.proxy.domain, subject.probed("pair")
    stressed = list(runs.stresses.columns[runs.stresses.any()]) if runs else []
    pair = (stressed[0], stressed[1]) if len(stressed) == 2 else None
    on_it = pair is not None
    if not (pair := pair or shape.main_pair(subject.predict, domain)):
        return None
    runs = runs if runs and on_it else subject.validation
    status, size = _on_it(subject, runs) if on_it else _near_it(subject, *pair)
    x, y = (shape.steps(domain, name, 31) for name in pair)
    layers = [Layer(kind="surface", x=x, y=y, z=subject.predict(shape.grid(domain, pair, x, y)))]
    limit = subject.settings.tolerance * subject.yardstick
    far = np.abs(runs.errors) - 2 * runs.noise > limit
    first, second = (runs.stresses[name].to_numpy() for name in pair)
    layers += [
        Layer(
            kind="points",
            x=first[~far],
            y=second[~far],
            tone="second",
            label="Heavy, within tolerance",
        ),
        Layer(kind="points", x=first[far], y=second[far], tone="alarm", label="Heavy, beyond it"),
    ]
    chart = Chart(
        title=f"Contours of {subject.name}", x_label=pair[0], y_label=pair[1], layers=layers
    )
    return (f"over {pair[0]} and {pair[1]}", status, size, ""), chart


def _path(subject: Subject) -> tuple[Row, Chart] | None:
    if (runs := subject.probed("path")) is None or not runs.stresses.iloc[-1].any():
        return None
    end, way = runs.stresses.iloc[-1], np.linspace(0, 1, 41)
    line = shape.moved(subject.evidence.proxy.domain, {str(n): s * way for n, s in end.items()})
    # A discrete driver jumps, so it cannot say how far along a run is.
    lead = str((end.abs() * (runs.stresses.nunique() == len(runs))).idxmax())
    chart = Chart(
        title="From base to the worst case",
        x_label="Share of the way",
        y_label=subject.name,
        x_scale="share",
        caption="In the worst case every driver is at its own adverse percentile at once.",
        layers=[
            Layer(
                kind="points",
                x=runs.stresses[lead] / end[lead],
                y=runs.heavy,
                tone="second",
                label="Heavy model",
            ),
            Layer(kind="line", x=way, y=subject.predict(line), label="Proxy"),
        ],
    )
    return ("on the way to the worst case", *_on_it(subject, runs), ""), chart


CHECK = Check(
    title="Bivariate fit",
    tested="Whether the proxy has the heavy model's shape along each driver, over the main pair, "
    "and on the way to the worst case.",
    statistic="Gap from the heavy model",
    action="Look into the behaviour at the extremes, and refit if the shape is not the business's.",
    source="6.4.2",
    run=bivariate,
)

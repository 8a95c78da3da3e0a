"""`reserve-risk`: chain ladder and one-year risk, from a file alone."""

from argparse import Namespace

from proxyflow.cli._options import settings_from
from proxyflow.cli._reply import Reply
from proxyflow.cli._tables import told
from proxylib.exhibits import amount, columns
from proxylib.files import ReadOptions, read_triangle, understood
from proxylib.review import reserve_risk as estimate


def reserve_risk(options: Namespace) -> Reply:
    reading = settings_from(options, ReadOptions)
    with understood() as notes:
        triangle = read_triangle(
            options.triangle, reading, column=options.column, cumulative=options.cumulative
        )
        risk = estimate(triangle, options.triangle)
    # An error that is only rounding must not set the number of places.
    like = risk.one_year_se if risk.one_year_se > 1e-6 * abs(risk.reserve) else risk.reserve
    totals = {"reserve": risk.reserve, "mack_se": risk.mack_se, "one_year_se": risk.one_year_se}
    rows = [
        *risk.origins.itertuples(),
        ("All", *risk.origins[["latest", "ultimate"]].sum(), *totals.values()),
    ]
    heading = ("ORIGIN", "LATEST", "ULTIMATE", "RESERVE", "MACK S.E.", "ONE-YEAR S.E.")
    table = columns(
        [
            heading,
            *((origin, *(amount(v, like) for v in values)) for origin, *values in rows),
        ]
    )
    return Reply(
        {
            **totals,
            "understood": told(options, notes),
            "factors": risk.factors.tolist(),
            "origins": risk.origins.reset_index().to_dict("records"),
        },
        table,
    )

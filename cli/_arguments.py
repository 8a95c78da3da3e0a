"""The commands and their flags. docs/commands.md describes them."""

import argparse
from collections.abc import Callable
from datetime import date
from typing import Any

from proxyflow.cli import _flags as flags
from proxyflow.flows.catalogue import FLOWS
from proxyflow.tasks.declaration import DATE, LEVEL

Parser = argparse.ArgumentParser
Flags = Callable[[Parser], None]
# It adds a command, and gives back what adds a flag to that.
Command = Callable[..., Callable[..., Any]]

_EXIT_CODES = (
    "exit codes: 0 done, 1 a step failed, 2 bad input, 3 done with a finding, "
    "4 waiting for handed-off results"
)


def parser() -> Parser:
    top = Parser(
        prog="proxyflow", description="Solvency II capital from proxy models.", epilog=_EXIT_CODES
    )
    top.add_argument("--version", action=_Version, nargs=0, help="show the version")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, handler: str, does: str, *groups: Flags) -> Callable[..., Any]:
        one = commands.add_parser(name, help=does, description=does, allow_abbrev=False)
        one.set_defaults(handler=handler)
        one.add_argument("--json", action="store_true", help="print one JSON object")
        for group in groups:
            group(one)
        return one.add_argument

    for some in (_flows, _briefings, _stored_runs, _files):
        some(command)
    return top


def _flows(command: Command) -> None:
    add = command("init", "_examples:init", "copy a bundled study into a folder")
    add("example", metavar="EXAMPLE")
    add("folder", metavar="DIR")
    add = command("demo", "_examples:demo", "run a bundled study", flags.store, flags.running)
    add("example", metavar="EXAMPLE", nargs="?", default="annuity")
    for flow in FLOWS.values():
        shared = flags.study, flags.declared(*flow.flags), flags.store, flags.running
        command(flow.command, "_flows:start", flow.does, flags.starting(flow), *shared)
    add = command(
        "serve",
        "_serve:serve",
        "run the Prefect UI and the studies' flows",
        flags.store,
        flags.cluster,
    )
    add("studies", metavar="STUDY", nargs="+")
    add("--host", default="127.0.0.1", help="any other needs PREFECT_SERVER_API_AUTH_STRING")
    add("--allow-host", action="append", default=[], metavar="NAME", help="answer to this name too")
    add("--port", type=int, default=4200, help="0 for any that is free (default: 4200)")
    add("--watch-seconds", type=int, default=300, metavar="N", help="between looks at market files")
    add = command("status", "_status:status", "whether the service needs attention", flags.store)
    add("studies", metavar="STUDY", nargs="*", help="default: those served, or else the store's")
    add("--served", action="store_true", help="count it a problem if no server is running")
    add("--scheduler", metavar="ADDRESS", help="the Dask scheduler to ask")
    add = command("alerts", "_alerts:alerts", "send the alerts that wait", flags.study, flags.store)
    add("--test", action="store_true", help="send a test alert instead")
    add("--drop", metavar="ID", help="give up on this one")
    add = command(
        "market-move",
        "_markets:market_move",
        "start a served roll-forward",
        flags.declared(LEVEL, DATE),
    )
    add("study", metavar="STUDY", help="a served study's file, or its name")
    add("--again", action="store_true", help="though the same move has had a run")
    add = command(
        "retry", "_flows:retry", "redo what failed in a run", flags.run, flags.store, flags.running
    )
    add("--step", metavar="NAME", help="redo this step, and what depends on it")


def _briefings(command: Command) -> None:
    report = "write the page there, and a workbook beside it (default: in the store)"
    add = command("explain", "_explain:explain", "why the figures moved", flags.store)
    add("runs", metavar="RUN", nargs=2)
    add("--shapley", action="store_true", help="share the change fairly, not in a fixed order")
    add("--report", metavar="FILE", help=report)
    add = command(
        "change-log", "_explain:change_log", "the log of model changes", flags.study, flags.store
    )
    add("--report", metavar="FILE", help=report)
    add = command(
        "templates", "_templates:templates", "the supervisor's templates", flags.run, flags.store
    )
    add("--out", metavar="FILE.xlsx", required=True)
    add("--entity", metavar="NAME", help="default: the group")
    add("--study", metavar="STUDY", help="whose [templates] to use (default: the run's)")
    add = command(
        "dashboard", "_dashboard:dashboard", "one page for the board", flags.study, flags.store
    )
    add("--out", metavar="FILE.html", help="default: in the store")
    add("--since", metavar="RUN", help="tell the change from this run")


def _stored_runs(command: Command) -> None:
    add = command("sign-off", "_sign_off:sign_off", "accept a calibration", flags.run, flags.store)
    add("--by", metavar="NAME", required=True, help="who signs")
    add("--accept", action="append", metavar="TEST=REASON", help="for each test that failed")
    add("--comment", metavar="TEXT", default="")

    add = command(
        "what-if",
        "_what_if:what_if",
        "stored proxies under a stress",
        flags.of,
        flags.store,
        flags.reading,
    )
    add("--paths", metavar="TABLE", help="stress paths, for a study that has been projected")
    for flag, what in (("stress", "a move from the base"), ("level", "a market level")):
        add(f"--{flag}", action="extend", nargs="+", metavar=f"DRIVER={flag.upper()}", help=what)
    add = command(
        "plan", "_plan:plan", "the heavy runs that an exact SCR needs", flags.of, flags.store
    )
    add("--budget", type=int, default=1000, metavar="N", help="heavy runs (default: 1,000)")
    add("--bound", type=float, metavar="AMOUNT", help="on the proxy's error (default: the run's)")
    add("--report", metavar="FILE", help="write the tables and charts as HTML")
    command("aim", "_aim:aim", "where to point Sobol simulations", flags.of, flags.store)

    add = command("runs", "_runs:runs", "list the runs in the store", flags.store)
    add("--study", metavar="NAME", help="only this study's")
    command("show", "_runs:show", "show a run and its steps", flags.run, flags.store)
    add = command("export", "_export:export", "write a step's table as CSV", flags.run, flags.store)
    add("step", metavar="STEP")
    add("--out", metavar="FILE", help="in place of stdout; .parquet, or .json for it as stored")
    add("--scenario", type=int, action="append", metavar="ID", help="of step inner (default: all)")
    add("--paths", type=int, metavar="N", help="of step inner (default: as valued)")
    add("--measure", choices=["risk-neutral", "real-world"], help="of step inner")
    add("--layout", choices=["long", "wide"], help="of step inner: as a vendor's file")
    add("--economy", default="EUR", metavar="NAME", help="in that file's names (default: EUR)")

    add = command(
        "verify", "_audit:verify", "check a run's checksums", flags.run, flags.store, flags.cluster
    )
    add(
        "--recompute",
        action="store_true",
        help="also repeat it from its record, and compare",
    )
    add("--reuse-heavy", action="store_true", help="in that, take the heavy results as stored")
    add = command("diff", "_audit:diff", "what changed between two runs", flags.store)
    add("runs", metavar="RUN", nargs=2)
    add = command("prune", "_audit:prune", "free space in the store", flags.store)
    add("--dry-run", action="store_true", help="say what would go, and remove nothing")
    add(
        "--keep",
        type=flags.count,
        metavar="N",
        help="remove all but each study's newest N runs of each flow",
    )
    add(
        "--before",
        type=date.fromisoformat,
        metavar="YYYY-MM-DD",
        help="remove runs started earlier",
    )
    add("--heavy", action="store_true", help="also heavy results of models that no run uses")
    add("--force", action="store_true", help="though a run is recorded as going")


def _files(command: Command) -> None:
    add = command(
        "fit",
        "_proxies:fit",
        "fit a proxy to files",
        flags.runs_files,
        flags.fitting,
        flags.reading,
    )
    add("--out", metavar="PROXY.json", required=True)
    add("--method", metavar="M", help="default: auto")
    add("--direction", choices=["forward", "backward", "both"], help="of stepwise")
    add("--resample", action="store_true", default=None, help="stepwise with resampling")
    add("--term", action="append", dest="terms", metavar="T", help='for ols, like "rate^2*equity"')
    add("--form", metavar="PROXY.json", help="for ols: that proxy's terms, with new coefficients")
    add("--penalty", type=float, metavar="P", help="default: by cross-validation")
    add("--l1-ratio", type=float, metavar="R", help="of elastic-net")
    for name in ("population", "generations", "elite"):
        add(f"--{name}", type=int, metavar="N", help="of genetic")
    add("--mutation", type=float, metavar="P", help="of genetic")
    add = command(
        "compare",
        "_compare:compare",
        "set methods side by side",
        flags.runs_files,
        flags.fitting,
        flags.reading,
    )
    add("--methods", type=lambda text: text.split(","), metavar="M,M,…")
    add(
        "--validation", nargs=2, metavar=("SCENARIOS", "RESULTS"), help="default: a fifth, held out"
    )
    add("--report", metavar="FILE", help="write the table and its charts as HTML")
    add = command("formula", "_proxies:formula", "write a polynomial in plain powers", flags.proxy)
    add("--out", metavar="FILE", help="a .csv file, or an .xlsx workbook that calculates")
    add("--over", metavar="SCENARIOS", help="where a proxy that is no polynomial is to be followed")
    add = command(
        "predict", "_proxies:predict", "value scenarios by a proxy", flags.proxy, flags.reading
    )
    add("scenarios", metavar="SCENARIOS")
    add(
        "--intervals",
        nargs=2,
        metavar=("SCENARIOS", "RESULTS"),
        help="add 95%% intervals, from the fitting runs",
    )
    add("--results-sheet", metavar="S", help="where it is not that of --sheet")
    add = command(
        "validate",
        "_validate:validate",
        "test a proxy on files",
        flags.proxy,
        flags.runs_files,
        flags.reading,
    )
    add("--report", metavar="FILE", help="write an HTML report, and a workbook beside it")
    add("--tolerance", type=float, metavar="SHARE", help="from which a finding is material")
    add(
        "--scr",
        type=float,
        metavar="AMOUNT",
        help="what shares are of (default: the results' spread)",
    )
    for name, what in (
        ("fitting", "that the proxy was fitted on"),
        ("base", "with no stress"),
        ("tail", "around the SCR"),
    ):
        add(f"--{name}", nargs=2, metavar=("SCENARIOS", "RESULTS"), help=f"heavy runs {what}")
    add("--previous", metavar="PROXY.json", help="the last calibration's proxy")
    add = command(
        "reserve-risk",
        "_reserve_risk:reserve_risk",
        "chain ladder and one-year risk",
        flags.reading,
    )
    add("triangle", metavar="TRIANGLE")
    add("--column", metavar="C", help="the column of amounts")
    add("--cumulative", action=argparse.BooleanOptionalAction, help="of the amounts")
    add = command("curve", "_curve:curve", "the regulatory curve, as CSV", flags.reading)
    add("file", metavar="FILE", help="liquid zero rates by term")
    add("--rules", choices=["2015", "2027", "uk"], required=True)
    add("--shock", choices=["up", "down"], help="the Standard Formula's")
    add(
        "--ufr",
        type=float,
        required=True,
        dest="ultimate_forward_rate",
        metavar="U",
        help="like 0.033",
    )
    add(
        "--weights",
        action="extend",
        nargs="+",
        metavar="TERM=W",
        help="from the first smoothing point",
    )
    add("--alpha", type=float, metavar="A", help="default: the rules'")
    add("--phase-in", type=flags.year, metavar="YEAR", help="take that year's alpha")
    add("--last-liquid-point", type=float, metavar="YEARS", help="default: the file's last term")
    add(
        "--convergence-years", type=float, metavar="N", help="past that point (default: 40 or more)"
    )
    add("--volatility-adjustment", type=float, metavar="VA", help="like 0.0007")
    flags.which_curve(add)
    add = command("read", "_read:read", "show a file as it is understood, as CSV", flags.reading)
    add(
        "kind",
        metavar="KIND",
        help="table, series, curve, mortality, triangle, drivers, correlation, terms, carriers, "
        "swaptions or options",
    )
    add("file", metavar="FILE")
    flags.which_curve(add)
    add("--sex", choices=["male", "female"], help="of a mortality table that does not say")
    add("--cumulative", action=argparse.BooleanOptionalAction, help="of a triangle's values")
    add("--quote", choices=["normal", "lognormal"], help="of swaptions' volatilities")
    add("--nearest", action="store_true", help="the nearest valid matrix to a correlation's")


class _Version(argparse.Action):
    def __call__(self, parser: Parser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"proxyflow {version('proxyflow')}")
        parser.exit()

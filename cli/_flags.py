"""The flags that several commands share."""

import argparse
from collections.abc import Callable
from typing import Any

from proxyflow.tasks.declaration import Declaration, Flag

Parser = argparse.ArgumentParser


def study(one: Parser) -> None:
    one.add_argument("study", metavar="STUDY", help="a study file, or a folder with a study.toml")


def starting(flow: Declaration) -> Callable[[Parser], None]:
    return lambda one: one.set_defaults(flow=flow)


def declared(*flags: Flag) -> Callable[[Parser], None]:
    def add(one: Parser) -> None:
        for flag in flags:
            kinds: dict[str, dict[str, Any]] = {
                "text": {},
                "integer": {"type": int, "default": flag.default},
                "number": {"type": float, "default": flag.default},
                "on": {"action": "store_true"},
                "off": {"action": "store_false"},
                "by driver": {"action": "extend", "nargs": "+"},
            }
            keys: dict[str, Any] = kinds[flag.kind] | (
                {"metavar": flag.metavar} if flag.metavar else {}
            )
            keys |= {"type": count, "nargs": "?", "const": flag.alone} if flag.alone else {}
            one.add_argument(flag.name, dest=flag.parameter, help=flag.help, **keys)

    return add


def of(one: Parser) -> None:
    one.add_argument(
        "of", metavar="STUDY|RUN", help="a study's current calibration, or a calibration's id"
    )


def run(one: Parser) -> None:
    one.add_argument("run", metavar="RUN", help='a run\'s id, a part of it, or "latest"')


def proxy(one: Parser) -> None:
    one.add_argument("proxy", metavar="PROXY.json")


def store(one: Parser) -> None:
    default = "default: PROXYFLOW_STORE, or ./proxyflow-store"
    one.add_argument("--store", metavar="URL", help=f"a folder or s3://bucket/path ({default})")


def running(one: Parser) -> None:
    one.set_defaults(starts_flow=True)
    cluster(one)


def cluster(one: Parser) -> None:
    where = one.add_mutually_exclusive_group()
    where.add_argument("--workers", type=count, metavar="N", help="Dask workers on this machine")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to use instead")
    one.add_argument("--verbose", action="store_true", help="show the logs in place of progress")


def runs_files(one: Parser) -> None:
    one.add_argument("scenarios", metavar="SCENARIOS", help="ids, then a column for each driver")
    one.add_argument("results", metavar="RESULTS", help="ids, then a column for each output")
    one.add_argument(
        "--weight", action="append", metavar="OUTPUT=W", help="an output's weight in own funds"
    )
    one.add_argument("--results-sheet", metavar="S", help="where it is not that of --sheet")


def fitting(one: Parser) -> None:
    add = one.add_argument_group("the fit").add_argument
    add("--driver", action="append", metavar="NAME", help="default: every column of numbers")
    add("--output", action="append", metavar="NAME", help="default: every column of numbers")
    add("--max-order", type=int, metavar="N", help="the highest power of a driver")
    add("--max-degree", type=int, metavar="N", help="the highest sum of a term's powers")
    add("--max-interaction", type=int, metavar="N", help="the most drivers in a term")
    add("--max-terms", type=int, metavar="N", help="the most terms, apart from the intercept")
    add("--criterion", choices=["aic", "bic"])
    add("--weighting", choices=["auto", "none", "given", "fitted"], help="for noisy results")
    add("--link", choices=["identity", "log"], help="log keeps the proxy positive")
    add("--polynomial-only", action="store_true", default=None, help="keep auto to a polynomial")
    add("--seed", type=int, metavar="N")


def reading(one: Parser) -> None:
    add = one.add_argument_group("for a file that leaves doubt").add_argument
    add("--sheet", metavar="S")
    add("--encoding", metavar="E")
    add("--separator", metavar="CHAR")
    add("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    add("--date-order", choices=["dmy", "mdy"])
    add("--header-row", type=int, metavar="N")
    add("--member", metavar="NAME", help="a file within a zip")
    add("--table-number", type=int, metavar="N", help="one of several tables, from 1")
    add("--role", action="append", metavar="ROLE=COLUMN", help="like age=Alter")
    add("--where", action="append", metavar="COLUMN=VALUE", help="the rows to keep")
    add("--units", action="append", metavar="ROLE=UNIT", help="like rate=per-mille")


def which_curve(add: Callable[..., Any]) -> None:
    add("--column", metavar="C", help="the column of values, by its header or words of it")
    add("--date", metavar="D", help="which day's curve, as YYYY-MM-DD")
    add("--country", metavar="C", help="which of EIOPA's curves")
    add("--unit", choices=["percent", "decimal", "bp"], help="of rates or volatilities")
    add("--par", action="store_const", const=True, help="the curve has annual swaps' rates")
    add("--compounding", choices=["annual", "continuous"], help="of a curve's rates")


def year(text: str) -> int:
    if not text.isdecimal() or not 2027 <= int(text) <= 2200:
        raise argparse.ArgumentTypeError(f'"{text}" is not a year from 2027')
    return int(text)


def count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 1024:
        raise argparse.ArgumentTypeError(f'"{text}" is not a count from 1 to 1024')
    return int(text)

"""XTbML, the format of the Society of Actuaries' table site."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from proxylib.errors import InputError, listed
from proxylib.files._finding import several
from proxylib.files._grid import Cells, Grid
from proxylib.files._names import is_named, mentions, plain, sex_in
from proxylib.files._notes import note
from proxylib.files._options import ReadOptions
from proxylib.files._table import Table

_MORTALITY = r"mortality|cso|cet|life|adb|deaths?"
_OTHERS = r"factors?|remarriage|lapses?|withdrawals?|improvement (?:scale|rates?)"
_BLENDED = r"blend\w*|unisex|\d+ percent (?:fe)?males?"


def is_xtbml(data: bytes) -> bool:
    return b"<XTbML" in data[:2000].replace(b"\0", b"")


def xtbml_table(
    source: str, data: bytes, options: ReadOptions, wanted: str | None
) -> tuple[Table, str | None]:
    """Its ages, any other axis and its values; and its sex. Of a select table, the ultimate."""
    if b"<!DOCTYPE" in data.replace(b"\0", b""):
        raise InputError(f"{source} declares a DOCTYPE, which XTbML never does.")
    try:
        root = ElementTree.fromstring(data.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{source} is not valid XML in its stated encoding: {error}.") from None
    content, name = _text(root, "ContentType"), _text(root, "TableName")
    if content and not mentions(content, _MORTALITY):
        raise InputError(f'{source} holds "{content}", not rates of mortality.')
    own, is_alone = _chosen(source, root, options, wanted)
    about = _text(own, "TableDescription")
    if mentions(title := name if is_alone else about, _OTHERS):
        raise InputError(f'{source} is named "{title[:80]}", so it has no rates of mortality.')
    if (scaling := _text(own, "ScalingFactor") or "0") != "0":
        raise InputError(f"{source} has a ScalingFactor of {scaling}; only 0 is read.")
    if mentions(content, "adb"):
        note(source, "its rates are of accidental deaths alone.", changes=True)
    note(source, f'it holds "{name}".')
    if mentions(name, "abridged"):
        raise InputError(
            f"{source} is abridged: its rates are for bands of ages, not for each age."
        )
    titles = [name, _text(root, "TableDescription")]
    table = _cells(source, own, options, is_life_table=is_named(content, "life table"))
    return table.chosen(), _sex(titles if is_alone else [about, *titles])


def _text(element: Element, tag: str) -> str:
    return " ".join((element.findtext(f".//{{*}}{tag}") or "").split())


def _axes(table: Element) -> list[str]:
    names = [_text(one, "AxisName") or one.get("id", "") for one in table.iterfind(".//{*}AxisDef")]
    depth = 1 + (table.find("{*}Values/{*}Axis/{*}Axis") is not None)
    return [*names, *["Age", "Duration"][len(names) :]][:depth]


def _chosen(
    source: str, root: Element, options: ReadOptions, wanted: str | None
) -> tuple[Element, bool]:
    """And whether no other table could have been meant."""
    every = root.findall("{*}Table")
    aged = [one for one in every if any(mentions(axis, "age") for axis in _axes(one))]
    if not aged:
        axes = listed(dict.fromkeys(axis for one in every for axis in _axes(one))) or "nothing"
        raise InputError(f"{source} has no table by age. Its values are by {axes}.")
    tables = [one for one in aged if len(_axes(one)) == 1] or aged
    titles = [_text(one, "TableDescription") for one in tables]
    ultimate = [at for at, title in enumerate(titles) if mentions(title, "ultimate age")]
    if wanted and len(tables) > 1:
        ultimate = [
            at for at, title in enumerate(titles) if mentions(title, re.escape(plain(wanted)))
        ]
    if options.table_number:
        if options.table_number > len(tables):
            raise InputError(f"{source} has only {len(tables)} tables by age.")
        ultimate = [options.table_number - 1]
    if len(tables) == 1 or mentions(_text(root, "TableName"), "abridged"):
        return tables[0], True
    if len(ultimate) != 1:
        raise several(source, [f'"{title[:100]}"' for title in titles])
    note(source, f'the table is "{titles[ultimate[0]][:100]}".')
    return tables[ultimate[0]], False


def _cells(source: str, table: Element, options: ReadOptions, *, is_life_table: bool) -> Table:
    axes, rows = _axes(table), list[list[str]]()
    for outer in table.iterfind("{*}Values/{*}Axis"):
        keys = [outer.get("t", "")] * (len(axes) - 1)
        rows += ([*keys, y.get("t", ""), y.text or ""] for y in outer.iterfind(".//{*}Y"))
    if not (rows := [row for row in rows if row[-1].strip()]):
        raise InputError(f"{source} has no values.")
    columns = [Cells.of_values(column) for column in zip(*rows, strict=True)]
    # Some generational tables name their axes the wrong way round.
    if (
        len(axes) == 2
        and columns[[*map(plain, axes), "age"].index("age") % 2].matching(r"\d{4}").all()
    ):
        axes.reverse()
    is_counted = is_life_table and not columns[-1].matching(r"0?\.\d+.*|0|1(?:\.0*)?").all()
    grid = Grid(source, columns, np.arange(1, len(rows) + 1), separator=",")
    return Table(
        grid, options.model_copy(update={"table": None}), [*axes, "lx" if is_counted else "qx"]
    )


def _sex(titles: list[str]) -> str | None:
    """By the first title to say. A lone M or F counts only if no word does."""
    for title in titles:
        if mentions(title, _BLENDED):
            return None
        if sex := sex_in(title):
            return sex
    if any(mentions(title, "males?") for title in titles):
        return None
    named = [s for s, letter in (("male", "m"), ("female", "f")) if mentions(titles[0], letter)]
    return named[0] if len(named) == 1 else None

"""XTbML, the format of the Society of Actuaries' table site."""

import re
from xml.etree import ElementTree

import pandas as pd

from proxylib.errors import InputError


def is_xtbml(data: bytes) -> bool:
    return b"<XTbML" in data[:2000].replace(b"\0", b"")


def xtbml_rates(source: str, data: bytes) -> tuple[str, pd.DataFrame]:
    """The table's title, and its rates by age. Of a select table, the ultimate rates."""
    if b"<!DOCTYPE" in data.replace(b"\0", b""):
        raise InputError(f"{source} declares a DOCTYPE, which XTbML never does.")
    try:
        root = ElementTree.fromstring(data.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{source} is not valid XML in its stated encoding: {error}.") from None
    content = (root.findtext(".//{*}ContentType") or "").strip()
    if re.search("scale|lapse|termination|incidence|cost|recovery|factor", content, re.IGNORECASE):
        raise InputError(f'{source} holds "{content}", not rates of mortality.')
    by_age = [t for t in root.iterfind("{*}Table") if t.find("{*}Values/{*}Axis/{*}Y") is not None]
    if len(by_age) != 1:
        raise InputError(f"{source} has {len(by_age)} tables by age alone. One is needed.")
    if (scaling := (by_age[0].findtext(".//{*}ScalingFactor") or "0").strip()) != "0":
        raise InputError(f"{source} has a ScalingFactor of {scaling}; only 0 is read.")
    rows = []
    for cell in by_age[0].iterfind("{*}Values/{*}Axis/{*}Y"):
        try:
            age, rate = int(cell.get("t", "")), float(cell.text or "")
        except ValueError:
            age, rate = 0, -1.0
        if not (0 <= rate <= 1 and 0 <= age <= 150):
            raise InputError(f'{source}, age {cell.get("t")}: "{cell.text}" is not a probability.')
        rows.append((age, rate))
    about = root.findtext(".//{*}TableDescription") or ""
    title = f"{root.findtext('.//{*}TableName') or ''} {about}"
    return title, pd.DataFrame(rows, columns=["age", "qx"])

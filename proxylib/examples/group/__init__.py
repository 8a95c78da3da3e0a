"""A made-up group: 42 drivers, 14 kinked outputs, three entities and a ring-fenced fund."""

from proxylib.examples.group._workbook import workbook


def inputs() -> dict[str, bytes]:
    return {"risks.xlsx": workbook()}

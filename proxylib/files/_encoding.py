"""From bytes to text."""

import codecs
import re

from proxylib.errors import InputError
from proxylib.files._options import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Western text has an accent here and there. Runs of high bytes are another script, or UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


def decoded(source: str, data: bytes, encoding: str | None) -> str:
    """The text, with every line ending in a line feed."""
    named = encoding or evident_encoding(data)
    try:
        text = data.decode(named or "utf-8")
    except LookupError:
        raise InputError(f'{source}: there is no text encoding "{encoding}".') from None
    except UnicodeDecodeError as error:
        if named or _NOT_WESTERN.search(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{source}, line {line}: the text is not in the encoding {named or 'UTF-8'}. "
                f"Save it as UTF-8, or name its encoding, like {option('encoding', 'cp1251')}."
            ) from None
        text = data.decode("cp1252")
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4096])) > 8:
        raise InputError(f"{source} is not text, a workbook or Parquet.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.removeprefix("\ufeff").removesuffix("\x1a")


def evident_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        high = data[start:400:2]
        if high and high.count(0) > 0.8 * len(high):
            return name
    return None

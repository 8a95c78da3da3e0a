"""Numbers as they are written, with either decimal mark."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from proxylib.arrays import BoolArray, FloatArray
from proxylib.files._grid import Cells

# How publishers and programs say that there is no value.
MISSING = r"|\.|\.\.\.?|…|-+|–|—|n/?a|n\.a\.|nan|null|none|nd"
SPREADSHEET_ERROR = r"#[a-z][a-z/0_ ]*[!?]?|#{2,}|[-+]?inf(?:inity)?"

_CURRENCY = "[£$€¥]"
_SIGNED = (
    rf"^{_CURRENCY}? ?\( ?{_CURRENCY}?(?P<bracketed>[^()+-][^()]*?) ?\)(?P<after> ?%)?$"
    rf"|^(?P<trailing>[\d.,' ]+)-$"
)


def _grammar(decimal: str, thousands: str) -> str:
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+" for mark in (thousands, " ", "'"))
    lakhs = rf"[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    mantissa = rf"(?:\d+|{grouped}|{lakhs})(?:{decimal}\d*)?|{decimal}\d+"
    return rf"[-+]?(?:{mantissa})(?:e[-+]?\d+)?%?"


_GRAMMARS = {".": _grammar(r"\.", ","), ",": _grammar(",", r"\.")}
_EITHER = re.compile("|".join(_GRAMMARS.values()), re.IGNORECASE | re.ASCII)


def is_number(text: str) -> bool:
    return bool(_EITHER.fullmatch(_tidied(text)))


def _tidied(text: str) -> str:
    """With a plain sign in front, and no currency."""
    text = unicodedata.normalize("NFKC", text).translate({0x2212: "-", 0x2013: "-", 0x2019: "'"})
    if signed := re.match(_SIGNED, text):
        text = "-" + (signed["bracketed"] or signed["trailing"]) + (signed["after"] or "")
    return re.sub(rf"^([-+]?) ?{_CURRENCY} ?| ?{_CURRENCY}$| (?=%$)", r"\1", text)


@dataclass(frozen=True, eq=False)
class Readings:
    """A column's values under each decimal mark; NaN where a cell is then no number."""

    by_mark: dict[str, FloatArray]
    percent: BoolArray

    def only(self, mark: str) -> BoolArray:
        """The cells that are numbers under this mark alone."""
        other = self.by_mark["," if mark == "." else "."]
        return np.asarray(~np.isnan(self.by_mark[mark]) & np.isnan(other))

    @property
    def marks(self) -> set[str]:
        return {mark for mark in self.by_mark if self.only(mark).any()}

    @property
    def doubtful(self) -> BoolArray:
        """The cells like 1,234, which are one number under one mark and another under the other."""
        return np.asarray(np.abs(self.by_mark["."] - self.by_mark[","]) > 0)

    @property
    def numeric(self) -> BoolArray:
        return np.asarray(~np.isnan(self.by_mark["."]) | ~np.isnan(self.by_mark[","]))


def readings(cells: Cells) -> Readings:
    stored = np.full(len(cells), np.nan) if cells.stored is None else cells.stored
    by_mark = {mark: np.where(np.isfinite(stored), stored, np.nan) for mark in _GRAMMARS}
    percent = np.zeros(len(cells), bool)
    written = np.flatnonzero(np.isnan(stored) & ~cells.blank)
    text = cells.text.take(written)
    if pc.all(pc.ascii_is_decimal(text)).as_py() and pc.max(pc.binary_length(text)).as_py() < 16:
        by_mark["."][written] = by_mark[","][written] = np.asarray(text.cast(pa.float64()))
        return Readings(by_mark, percent)
    if (plain := _plain(text)) is not None:
        by_mark["."][written] = plain
        return Readings(by_mark, percent)

    odd = pc.match_substring_regex(text, r"[^ -~]|[($]|-$| %")
    tidied = pa.array(map(_tidied, text.filter(odd).to_pylist()), text.type)
    tidy = Cells(pc.replace_with_mask(text, odd, tidied))
    percent[written] = np.asarray(pc.ends_with(tidy.text, "%"))
    for mark, grammar in _GRAMMARS.items():
        fits = tidy.matching(grammar)
        thousands = "[, '+]" if mark == "." else "[. '+]"
        digits = pc.replace_substring_regex(tidy.text.filter(fits), thousands, "")
        by_mark[mark][written[fits]] = _converted(pc.replace_substring(digits, ",", "."))
    return Readings(by_mark, percent)


def _plain(text: Any) -> FloatArray | None:
    """The usual case, quickly: every cell as a program writes it, and some decimal point sure."""
    if not Cells(text[:1000]).matching(r"-?(?:0\.\d+|\d+\.\d{4,})(?:e[-+]?\d+)?").any():
        return None
    try:
        values = np.asarray(text.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None
    return np.where(np.isfinite(values), values, np.nan)


def _converted(digits: Any) -> FloatArray:
    # 5.1e-2 is the float that 0.051 is; 5.1 / 100 is not.
    digits = pc.replace_substring_regex(digits, r"^([^eE]*)%$", r"\1e-2")
    left = np.asarray(pc.ends_with(digits, "%"))
    values = np.asarray(pc.utf8_rtrim(digits, "%").cast(pa.float64())) / np.where(left, 100, 1)
    return np.where(np.isfinite(values), values, np.nan)

"""Users' tables, series, curves, mortality tables and triangles. docs/files.md has the rules."""

from proxylib.files._carriers import read_carriers
from proxylib.files._curve import read_curve
from proxylib.files._curve_history import read_curve_history
from proxylib.files._cut_short import cut_short
from proxylib.files._encoding import decoded
from proxylib.files._forecasts import read_forecasts
from proxylib.files._kinds import read_kind
from proxylib.files._matrix import read_correlation
from proxylib.files._mortality import read_mortality
from proxylib.files._notes import note, understood
from proxylib.files._open import file_bytes
from proxylib.files._options import NamedFile, ReadOptions, option
from proxylib.files._quotes import option_quotes, swaption_quotes
from proxylib.files._risks import read_risks
from proxylib.files._scenarios import (
    ERROR_CORRELATION,
    ID_NAME,
    STANDARD_ERROR,
    UnknownIdError,
    read_echoes,
    read_results,
    read_scenarios,
    read_stresses,
)
from proxylib.files._series import read_series
from proxylib.files._stress_paths import read_stress_paths
from proxylib.files._table import folded, read_table
from proxylib.files._terms import TermRow, read_terms
from proxylib.files._trials import TrialContents, unpack_trials
from proxylib.files._triangle import read_triangle
from proxylib.files._writing import write_csv, write_parquet

__all__ = [
    "ERROR_CORRELATION",
    "ID_NAME",
    "STANDARD_ERROR",
    "NamedFile",
    "ReadOptions",
    "TermRow",
    "TrialContents",
    "UnknownIdError",
    "cut_short",
    "decoded",
    "file_bytes",
    "folded",
    "note",
    "option",
    "option_quotes",
    "read_carriers",
    "read_correlation",
    "read_curve",
    "read_curve_history",
    "read_echoes",
    "read_forecasts",
    "read_kind",
    "read_mortality",
    "read_results",
    "read_risks",
    "read_scenarios",
    "read_series",
    "read_stress_paths",
    "read_stresses",
    "read_table",
    "read_terms",
    "read_triangle",
    "swaption_quotes",
    "understood",
    "unpack_trials",
    "write_csv",
    "write_parquet",
]

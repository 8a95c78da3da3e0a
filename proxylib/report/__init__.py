"""Reports: what each says, and its forms as HTML, a workbook and markdown."""

from proxylib.report._aggregation import aggregation_report
from proxylib.report._budget import with_budget
from proxylib.report._calibration import calibration_report, validation_report
from proxylib.report._capital_plan import capital_plan_report
from proxylib.report._change import change_report, log_report
from proxylib.report._charts import drawn
from proxylib.report._comparison import comparison_report
from proxylib.report._dashboard import dashboard_page
from proxylib.report._document import Document, Figure, Section, Stamp, Text
from proxylib.report._esg import EsgEvidence, equity_in_words, esg_report, rates_in_words
from proxylib.report._exact import with_capital_detail
from proxylib.report._firm import with_firm
from proxylib.report._formula import formula_workbook
from proxylib.report._html import to_html
from proxylib.report._markdown import charts_markdown, to_markdown
from proxylib.report._monitor import monitor_report
from proxylib.report._nesting import (
    intervals_section,
    nesting_report,
    portfolio_section,
    with_inner_paths,
)
from proxylib.report._plan import plan_report
from proxylib.report._projection import projection_report
from proxylib.report._review import review_report
from proxylib.report._risks import with_risks
from proxylib.report._roll_forward import roll_forward_report
from proxylib.report._rules import rules_report
from proxylib.report._standard_formula import with_formula, with_margin
from proxylib.report._workbook import tables_workbook, to_workbook

__all__ = [
    "Document",
    "EsgEvidence",
    "Figure",
    "Section",
    "Stamp",
    "Text",
    "aggregation_report",
    "calibration_report",
    "capital_plan_report",
    "change_report",
    "charts_markdown",
    "comparison_report",
    "dashboard_page",
    "drawn",
    "equity_in_words",
    "esg_report",
    "formula_workbook",
    "intervals_section",
    "log_report",
    "monitor_report",
    "nesting_report",
    "plan_report",
    "portfolio_section",
    "projection_report",
    "rates_in_words",
    "review_report",
    "roll_forward_report",
    "rules_report",
    "tables_workbook",
    "to_html",
    "to_markdown",
    "to_workbook",
    "validation_report",
    "with_budget",
    "with_capital_detail",
    "with_firm",
    "with_formula",
    "with_inner_paths",
    "with_margin",
    "with_risks",
]

"""The study file: its schema, its loading, and the bundled examples."""

from proxylib.study._examples import copy_example
from proxylib.study._experience import experience_of
from proxylib.study._load import load_study, study_text
from proxylib.study._markets import markets_of
from proxylib.study._plans import Plan
from proxylib.study._schema import ClusterSettings, StudyFile
from proxylib.study._study import Study, date_from

__all__ = [
    "ClusterSettings",
    "Plan",
    "Study",
    "StudyFile",
    "copy_example",
    "date_from",
    "experience_of",
    "load_study",
    "markets_of",
    "study_text",
]

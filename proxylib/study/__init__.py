"""The study file: its sections put together, and its loading."""

from proxylib.examples import copy_example
from proxylib.study._law import read_liquid
from proxylib.study._load import load_study, read_settings, study_text
from proxylib.study._schema import StudyFile
from proxylib.study._study import Study

__all__ = [
    "Study",
    "StudyFile",
    "copy_example",
    "load_study",
    "read_liquid",
    "read_settings",
    "study_text",
]

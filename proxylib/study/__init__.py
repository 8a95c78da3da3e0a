"""The study file: its schema, its loading, and the bundled examples."""

from proxylib.study._examples import copy_example
from proxylib.study._load import Study, load_study
from proxylib.study._schema import ClusterSettings, StudyFile

__all__ = ["ClusterSettings", "Study", "StudyFile", "copy_example", "load_study"]

"""The code that computes a step."""

import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import proxylib
from proxylib.digests import digest, digest_source

# A new version of one of these may change a figure or a chart.
_NUMERICAL = (
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "scikit-learn",
    "statsmodels",
    "matplotlib",
    "arch",
)
_OTHERS = ("proxyflow", "prefect", "dask", "distributed", "pyarrow", "s3fs")


@cache
def code_digest() -> str:
    """All of the methods and tasks, so that no fix is ever masked by an old result."""
    source = digest_source([Path(proxylib.__file__).parent, Path(__file__).parents[1]])
    return digest([source, [version(package) for package in _NUMERICAL]])


@cache
def versions() -> dict[str, str]:
    packages = {package: version(package) for package in (*_OTHERS, *_NUMERICAL)}
    return {**packages, "python": platform.python_version(), "code": code_digest()}

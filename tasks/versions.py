"""The code that computes a step."""

import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info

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
    source = digest_source([Path(proxylib.__file__).parent, Path(__file__).parent])
    return digest([source, [version(package) for package in _NUMERICAL]])


@cache
def versions() -> dict[str, str]:
    packages = {package: version(package) for package in (*_OTHERS, *_NUMERICAL)}
    # The last digits of a matrix product depend on the kernel that BLAS picks for the processor.
    kernels = sorted({library.get("architecture") or "" for library in threadpool_info()})
    processor = " ".join(filter(None, [platform.machine(), *kernels]))
    return {
        **packages,
        "python": platform.python_version(),
        "processor": processor,
        "code": code_digest(),
    }

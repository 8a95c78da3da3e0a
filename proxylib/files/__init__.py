"""Users' tables, series, curves, mortality tables and triangles."""

from proxylib.files._options import ReadOptions

__all__ = ["ReadOptions"]

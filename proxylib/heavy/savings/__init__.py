"""A savings fund with profit sharing and dynamic lapses. docs/examples.md gives its rules."""

from proxylib.heavy.savings._projection import check, value

__all__ = ["check", "value"]

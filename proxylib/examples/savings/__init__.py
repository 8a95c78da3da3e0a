"""A savings fund with profit sharing and dynamic lapses. docs/examples.md gives its rules."""

from proxylib.examples.savings._markets import inputs
from proxylib.examples.savings._projection import check, value

__all__ = ["check", "inputs", "value"]

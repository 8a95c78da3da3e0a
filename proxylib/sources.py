"""A large input that is read only when it is needed."""

from typing import Protocol, TypeVar

Value = TypeVar("Value", covariant=True)


class Source(Protocol[Value]):
    def load(self) -> Value: ...

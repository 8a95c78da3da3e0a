"""What a flow found. Its record, JSON, summary, artifacts and report are all made from this."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import ConfigDict, Field, GetPydanticSchema

from proxylib.exhibits import Result, amount, share
from proxylib.headline import Headline

if TYPE_CHECKING:
    from proxylib.report import Document

Value = TypeVar("Value")
# A field that the JSON has only where there is a value.
Perhaps = Annotated[Value | None, Field(exclude_if=lambda value: value is None)]
# Stored steps and settings that only the report reads. An outcome read from a record has none.
_AS_IT_IS = GetPydanticSchema(lambda _, handler: handler(Any))
ForReport = Annotated[Value | None, _AS_IT_IS, Field(exclude=True, repr=False)]
Rows = Iterator[tuple[str, str]]
_OF_THE_RUN = {"run_id", "flow", "study", "status", "heavy_runs", "steps", "warnings", "waiting"}
_OF_THE_RUN |= {"error", "workbook", "alerted", "recalibration"}


class Outcome(Result):
    """Its fields are the keys of the flow's JSON, so a released one keeps its name and meaning."""

    findings: list[str] = Field(default_factory=list, exclude=True)
    evidence: ForReport[Any] = None

    @classmethod
    def __pydantic_init_subclass__(cls, **keys: Any) -> None:
        if taken := _OF_THE_RUN & cls.model_fields.keys():
            raise TypeError(f"{cls.__name__}: every run's JSON has {', '.join(sorted(taken))}.")

    def basis(self, *but: str) -> dict[str, Any]:
        """The fields that were given, to begin a fuller outcome with."""
        return {name: getattr(self, name) for name in self.model_fields_set - set(but)}

    def rows(self) -> Rows:
        """For the terminal."""
        yield from ()

    def report(self, study: str) -> "Document":
        raise NotImplementedError


class Solvency(Outcome):
    """The headline is the best figure. The others are the proxy's, uncorrected."""

    headline: Headline | None = None
    own_funds: float | None = None
    scr: float | None = None
    scr_standard_error: float | None = None
    solvency_ratio: float | None = None

    @property
    def by_proxy(self) -> tuple[float | None, float | None]:
        """The headline's SCR before any correction, and its standard error."""
        return self.scr, self.scr_standard_error

    def rows(self) -> Rows:
        if (best := self.headline) is None:
            return
        scr, error = self.by_proxy
        if best.scr is not None:
            spread = "" if error is None else f"  (standard error {amount(error, best.scr / 10)})"
            yield "SCR", amount(best.scr) + spread
        if best.own_funds is not None:
            yield "Own funds", amount(best.own_funds)
        ratio = "none" if best.solvency_ratio is None else f"{best.solvency_ratio:,.0%}"
        yield "Solvency ratio", f"{ratio}  ({best.basis})"
        if best.scr is not None and scr is not None and amount(scr) != amount(best.scr):
            yield "Proxy alone", amount(scr)


class Judged(Result):
    """A test or a part of a review, with whatever else it says of itself."""

    model_config = ConfigDict(extra="allow")

    status: str


class Tested(Judged):
    """A validation's summary."""

    rmse: float
    tests: dict[str, Judged]

    def rows(self, scr: float | None) -> Rows:
        relative = f"  ({share(self.rmse / scr)} of the SCR)" if scr and scr > 0 else ""
        yield "RMSE", amount(self.rmse) + relative
        yield "Tests", tally(self.tests)


class Recalibration(Result):
    run_id: str
    episodes: list[str]
    status: Perhaps[str] = None
    scr: float | None = None
    headline: Perhaps[Headline] = None


class SetOff(Result):
    """What a run has set off, and so must not set off again in a retry."""

    alerted: Perhaps[list[str]] = None
    recalibration: Perhaps[Recalibration] = None


def tally(judged: Mapping[str, Judged]) -> str:
    warned = ", ".join(name for name, one in judged.items() if one.status == "warn")
    return counted(one.status for one in judged.values()) + f"  (warnings: {warned})" * bool(warned)


def counted(statuses: Iterable[str]) -> str:
    return ", ".join(f"{count} {status}" for status, count in Counter(statuses).items()) or "none"

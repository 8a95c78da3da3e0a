"""The last thing that every flow does."""

from prefect.artifacts import create_markdown_artifact

from proxyflow.tasks.publishing import publish
from proxyflow.tasks.running import current_run
from proxyflow.tasks.store import Stored
from proxylib.report import Document, charts_markdown, to_markdown


def publish_report(report: Stored[Document]) -> None:
    """Put the report in the store, and its first screen and main charts in the Prefect UI."""
    run, document = current_run(), report.load()
    stamp = publish(run.store, run.record, document)
    run.record.has_report = True
    location = run.store.location(run.record.path("report.html"))
    summary = to_markdown(document, stamp, location)
    create_markdown_artifact(summary, key=f"{run.record.flow}-summary")
    if charts := charts_markdown(document):
        create_markdown_artifact(charts, key=f"{run.record.flow}-charts")

"""Capital from a proxy that exists, under the study's present risks and entities."""

from proxyflow.tasks.declaration import Declaration

FLOW = Declaration("aggregate", "aggregate", "capital from an existing proxy", "Aggregated")

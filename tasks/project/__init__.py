"""Projecting a product's reserve, by a proxy for each year."""

from proxyflow.tasks.declaration import Declaration

FLOW = Declaration(
    "project", "project", "project a reserve year by year", "Projected", needs="projection"
)

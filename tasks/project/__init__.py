"""Projecting a product's reserve, by a proxy for each year; and the firm's capital plan."""

from proxyflow.tasks.declaration import Declaration

FLOW = Declaration(
    "project", "project", "project a reserve, or the capital plan", "Projected", needs="projects"
)

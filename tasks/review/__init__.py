"""Asking whether the whole internal model matches the world."""

from proxyflow.tasks.declaration import Declaration

FLOW = Declaration("review", "review", "test the whole internal model", "Reviewed")

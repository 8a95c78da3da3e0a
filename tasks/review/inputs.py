"""What a review starts from: the firm's experience."""

from typing import Any

from proxyflow.tasks.store import Store
from proxylib import review
from proxylib.study import Study


def parameters(study: Study, store: Store) -> dict[str, Any]:
    experience_of(study)
    return {}


def experience_of(study: Study) -> review.Experience:
    settings = study.settings
    return review.experience_of(settings.review, study.path, settings.name, list(settings.drivers))

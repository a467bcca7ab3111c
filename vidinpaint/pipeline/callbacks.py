"""The functions through which a caller hears how a run is going."""

import warnings
from collections.abc import Callable
from typing import TypeAlias

from vidinpaint.model import Candidate, Listener

REPAIRING = "Repairing"  # the stage that writes frames
OnProgress: TypeAlias = Callable[[str, int, int | None], None]
OnWarning: TypeAlias = Callable[[str], None]


class Callbacks(Listener):
    """Passes news to the caller, each warning once. Warnings go to Python's `warnings` by default."""

    def __init__(self, on_progress: OnProgress | None = None, on_warning: OnWarning | None = None) -> None:
        self._on_progress, self._on_warning = on_progress, on_warning or warnings.warn
        self.warnings: list[str] = []
        self.on_candidate: Callable[[Candidate], None] = lambda candidate: None

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self._on_warning(message)

    def weighed(self, candidate: Candidate) -> None:
        self.on_candidate(candidate)

    def progress(self, stage: str, done: int, total: int | None) -> None:
        if self._on_progress:
            self._on_progress(stage, done, total)

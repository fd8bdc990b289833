"""How work is shown to an orchestrator, without importing one."""

from collections.abc import Callable
from typing import Protocol, TypeVar

Value = TypeVar("Value")


class Tracker(Protocol):
    def __call__(self, name: str, function: Callable[[], Value]) -> Value:
        """Call `function`, and record under `name` when it ran and how it ended."""


def untracked(name: str, function: Callable[[], Value]) -> Value:
    return function()

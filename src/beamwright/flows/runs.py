"""Runs whose values and errors pass beside Prefect, not through it.

It would search each value for futures, pickle a flow's error to disk, and lose the value of a
flow whose server has gone.
"""

from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, Generic, TypeVar

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.exceptions import Abort
from prefect.states import Cancelled, Completed, Failed

from beamwright.errors import BeamwrightError, SolverError

Value = TypeVar("Value")

# Beamwright's own cache keeps finished work, so Prefect neither hashes, stores nor repeats it.
FLOW_OPTIONS: dict[str, Any] = {"persist_result": False, "retries": 0}
TASK_OPTIONS: dict[str, Any] = FLOW_OPTIONS | {"cache_policy": NO_CACHE}


class Result(Generic[Value]):
    """Takes what a run returns or raises, and hands it to the caller of the run."""

    def __init__(self) -> None:
        self._values: list[Value] = []
        self._errors: list[Exception] = []

    def take(self, function: Callable[[], Value], state_of: Callable | None = None) -> State:
        """Call `function` inside a run, and return the run's final state."""
        try:
            self._values.append(function())
            return state_of(self._values[0]) if state_of else Completed()
        except Exception as error:
            self._errors.append(error)
            return failed(error)

    def of(self, run: Callable[..., Any], *arguments: object) -> Value:
        """Start a flow or task. What it took counts, even if the server is lost before it ends."""
        try:
            cause = run(*arguments, return_state=True).message
        except (Exception, Abort) as error:
            cause = f"{type(error).__name__}: {error}"
        # Popped, because Prefect keeps this object for a while.
        if self._values:
            return self._values.pop()
        if self._errors:
            raise self._errors.pop()
        raise SolverError(f"Prefect did not run the campaign ({cause}). Check its server.")


def as_task(name: str, function: Callable[[], Value]) -> Value:
    """A `Tracker`: `function` becomes a task run called `name`."""
    result: Result[Value] = Result()
    run = Task(lambda: result.take(function), name=name, task_run_name=lambda: name, **TASK_OPTIONS)
    return result.of(run)


def failed(error: Exception) -> State:
    if isinstance(error, CancelledError):
        return Cancelled(message="Its campaign no longer waits for it.")
    expected = isinstance(error, BeamwrightError | OSError)
    get_run_logger().error("%s", error, exc_info=None if expected else error)
    return Failed(message=str(error))

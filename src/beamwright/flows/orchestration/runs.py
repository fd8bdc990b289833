"""Plain functions as Prefect flow runs and task runs.

Their values and errors pass beside Prefect, not through it: it would search each value for
futures, and pickle each error to disk.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from prefect import Flow, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from beamwright.errors import BeamwrightError

Value = TypeVar("Value")
Body = Callable[[], State]


def as_task(name: str, function: Callable[[], Value]) -> Value:
    """A `flows.tracking.Tracker`."""
    return _observed(partial(_run_task, name), function, lambda _: Completed())


def as_flow(
    flow: str, name: str, function: Callable[[], Value], judge: Callable[[Value], State]
) -> Value:
    """A run called `name` of `flow`, a subflow inside another. `judge` gives its final state."""
    return _observed(partial(_run_flow, flow, name), function, judge)


def failed(error: Exception) -> State:
    expected = isinstance(error, BeamwrightError | OSError)
    get_run_logger().error("%s", error, exc_info=None if expected else error)
    return Failed(message=str(error))


def _observed(
    run: Callable[[Body], State], function: Callable[[], Value], judge: Callable[[Value], State]
) -> Value:
    values: list[Value] = []
    errors: list[Exception] = []

    def body() -> State:
        try:
            values.append(function())
        except Exception as error:
            errors.append(error)
            return failed(error)
        return judge(values[0])

    state = run(body)
    if errors:
        raise errors[0]
    if not values:
        raise BeamwrightError(f"Prefect ended the run as {state.name}: {state.message}")
    return values.pop()


def _run_task(name: str, body: Body) -> State:
    task = Task(body, name=name, cache_policy=NO_CACHE, persist_result=False, retries=0)
    return task(return_state=True)


def _run_flow(flow: str, name: str, body: Body) -> State:
    run = Flow(body, name=flow, flow_run_name=lambda: name, persist_result=False, retries=0)
    return run(return_state=True)

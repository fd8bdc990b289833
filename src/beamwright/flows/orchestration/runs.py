"""Plain functions as Prefect flow runs and task runs.

Their values and errors pass beside Prefect, not through it: it would search each value for
futures, and pickle each error to disk.
"""

from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import partial
from typing import TypeVar

from prefect import Flow, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.exceptions import Abort
from prefect.states import Cancelled, Completed, Failed

from beamwright.errors import BeamwrightError, SolverError

Value = TypeVar("Value")
Body = Callable[[], State]


def _completed(value: object) -> State:
    return Completed()


def as_task(name: str, function: Callable[[], Value]) -> Value:
    """A `execution.tracking.Tracker`."""
    return _observed(partial(_run_task, name), function, _completed)


def as_flow(
    flow: str,
    name: str,
    function: Callable[[], Value],
    judge: Callable[[Value], State] = _completed,
) -> Value:
    """A run called `name` of `flow`, a subflow inside another. `judge` gives its final state."""
    return _observed(partial(_run_flow, flow, name), function, judge)


def failed(error: Exception) -> State:
    if isinstance(error, CancelledError):
        return Cancelled(message="Its campaign no longer waits for it.")
    expected = isinstance(error, BeamwrightError | OSError)
    get_run_logger().error("%s", error, exc_info=None if expected else error)
    return Failed(message=str(error))


def _observed(
    run: Callable[[Body], State], function: Callable[[], Value], judge: Callable[[Value], State]
) -> Value:
    """What `function` returned or raised counts, even if the server is lost before it ends."""
    values: list[Value] = []
    errors: list[Exception] = []

    def body() -> State:
        try:
            values.append(function())
            return judge(values[0])
        except Exception as error:
            errors.append(error)
            return failed(error)

    try:
        cause = run(body).message
    except (Exception, Abort) as error:
        cause = f"{type(error).__name__}: {error}"
    # Popped, because Prefect keeps `body` for a while.
    if values:
        return values.pop()
    if errors:
        raise errors.pop()
    raise SolverError(
        f"Prefect did not run the campaign ({cause}). Check its server; then run the command again."
    )


def _run_task(name: str, body: Body) -> State:
    task = Task(
        body,
        name=name,
        task_run_name=lambda: name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=0,
    )
    return task(return_state=True)


def _run_flow(flow: str, name: str, body: Body) -> State:
    run = Flow(body, name=flow, flow_run_name=lambda: name, persist_result=False, retries=0)
    return run(return_state=True)

"""The stages and the evaluation as Prefect tasks, to call, `submit` or `map` in your own flows.

Each task has the name, the arguments and the result of the function that it runs. Its openEMS runs
and optimizer rounds show as task runs within it. Prefect stores and hashes nothing, because
Beamwright's own cache keeps finished work. Tasks that are given no context share this machine's
cores and memory for their openEMS runs.

Example:
    >>> from prefect import flow
    >>> @flow
    ... def best_phases(designs, requirements):
    ...     settings = bw.PhaseSettings(bits=6)
    ...     phased = bw.tasks.optimize_phases.map(designs, requirements, settings)
    ...     return bw.tasks.evaluate.map(phased, requirements).result()
    >>> bw.tasks.optimize_phases.name
    'optimize_phases'
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, wraps
from inspect import signature
from typing import Any

from prefect import Task
from prefect.utilities.annotations import opaque

from beamwright.codesign import steps
from beamwright.codesign.design import Design
from beamwright.execution.context import Context
from beamwright.execution.machines import ThisMachine
from beamwright.flows.runs import TASK_OPTIONS, as_task


@cache
def _shared_machine(workers: int) -> ThisMachine:
    return ThisMachine(workers)


class _Task(Task):
    """Prefect would search all of a design for futures. An argument that is one still resolves."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return super().__call__(*map(opaque, args), **kwargs)

    def submit(self, *args: Any, **kwargs: Any) -> Any:
        return super().submit(*map(opaque, args), **kwargs)


def _stage_task(stage: Callable[..., Design]) -> Task[..., Design]:
    @wraps(stage)
    def tracked(*args: Any, **kwargs: Any) -> Design:
        arguments = signature(stage).bind(*args, **kwargs).arguments
        context = arguments.get("context") or Context()
        machines = context.machines or _shared_machine(context.workers)
        arguments["context"] = replace(context, tracker=as_task, machines=machines)
        return stage(**arguments)

    return _Task(tracked, **TASK_OPTIONS)


optimize_layout = _stage_task(steps.optimize_layout)
optimize_with_coupling = _stage_task(steps.optimize_with_coupling)
shape_element = _stage_task(steps.shape_element)
optimize_tiling = _stage_task(steps.optimize_tiling)
shape_and_tile = _stage_task(steps.shape_and_tile)
simulate_array = _stage_task(steps.simulate_array)
optimize_phases = _stage_task(steps.optimize_phases)
verify = _stage_task(steps.verify)
solve_thermal = _stage_task(steps.solve_thermal)
evaluate = _Task(steps.evaluate, **TASK_OPTIONS)

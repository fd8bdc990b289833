"""The [execution] table."""

import re
from typing import Annotated, Self

from pydantic import Field, PositiveInt, field_validator, model_validator

from beamwright.campaign.quantities import Duration, default, quantity
from beamwright.campaign.tables.table import Table

Memory = Annotated[float, Field(ge=1e8), quantity("byte", "16 GB")]


class SlurmTable(Table):
    """A Dask cluster of SLURM jobs, which lasts as long as the campaign."""

    jobs: PositiveInt = 1
    """How many jobs to keep in the queue."""
    cores: PositiveInt
    """Of each job. A core runs one simulation at a time."""
    memory: Memory
    """Of each job."""
    walltime: Duration = default("4 h")
    """Of each job. One that runs out is submitted again."""
    partition: str | None = None
    """Where to submit the jobs."""
    account: str | None = None
    """Whom to charge."""
    interface: str | None = None
    """The network, such as `ib0`, that the nodes share with this machine; by default its name's."""
    setup: tuple[str, ...] = ()
    """Shell lines before the worker starts, such as `module load openems`."""
    directives: tuple[str, ...] = ()
    """Further options of sbatch, such as `--qos=long`."""
    python: str | None = None
    """The Python with Beamwright on the nodes; by default the path of this one."""


class ExecutionTable(Table):
    """Where simulations run; by default on this machine's cores. It never changes a result."""

    memory: Memory | None = None
    """For the simulations on this machine together; by default 80 % of what is free."""
    scheduler: str | None = None
    """The address of a running Dask scheduler, such as `tcp://head:8786`."""
    slurm: SlurmTable | None = None

    @field_validator("scheduler")
    @classmethod
    def _check_address(cls, address: str | None) -> str | None:
        if address is not None and not re.fullmatch(r"((tcp|tls)://)?[^\s/]+:\d{1,5}", address):
            raise ValueError(f'{address!r} is not an address. Write it like "tcp://head:8786".')
        return address

    @model_validator(mode="after")
    def _check_one_place(self) -> Self:
        if len(given := self.given("memory", "scheduler", "slurm")) > 1:
            raise ValueError(f"{' and '.join(given)} are for different machines. Keep one.")
        return self

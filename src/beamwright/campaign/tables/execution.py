"""The [execution] table."""

import re
from typing import Annotated

from pydantic import Field, PositiveInt, field_validator

from beamwright.campaign.quantities import Duration, default, quantity
from beamwright.campaign.tables.table import Table

Memory = Annotated[float, Field(ge=1e8), quantity("byte", "16 GB")]


class SlurmTable(Table):
    """A Dask cluster of SLURM jobs, which lasts as long as the campaign."""

    jobs: PositiveInt = 1
    """The number of SLURM jobs to keep in the queue."""
    cores: PositiveInt
    """The number of cores of each job. A core runs one simulation at a time."""
    memory: Memory
    """The memory of each job."""
    walltime: Duration = default("4 h")
    """The time limit of each job. A job that reaches it is submitted again."""
    partition: str | None = None
    """The partition to which the jobs are submitted."""
    account: str | None = None
    """The account to which the jobs are charged."""
    interface: str | None = None
    """The network interface, such as `ib0`, that the nodes share with this machine. By default it
    is the one that this machine's name resolves to.
    """
    setup: tuple[str, ...] = ()
    """Shell commands to run before a worker starts, such as `module load openems`."""
    directives: tuple[str, ...] = ()
    """Further options for sbatch, such as `--qos=long`."""
    python: str | None = None
    """The path of the Python that has Beamwright on the nodes. By default it is the same as on this
    machine.
    """


class ExecutionTable(Table):
    """Where simulations run, which never changes a result. By default they run on this machine."""

    memory: Memory | None = None
    """The memory that all simulations on this machine may use together. By default it is 80 % of
    the free memory.
    """
    scheduler: str | None = None
    """The address of a running Dask scheduler, such as `tcp://head:8786`."""
    slurm: SlurmTable | None = None

    @field_validator("scheduler")
    @classmethod
    def _check_address(cls, address: str | None) -> str | None:
        if address is not None and not re.fullmatch(r"((tcp|tls)://)?[^\s/]+:\d{1,5}", address):
            raise ValueError(f'{address!r} is not an address. Write it like "tcp://head:8786".')
        return address

    def _check(self) -> None:
        if len(given := self.given("memory", "scheduler", "slurm")) > 1:
            raise ValueError(f"{' and '.join(given)} are for different machines. Keep one.")

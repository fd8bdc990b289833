"""A limit beside what the design reaches, and the verdict on a set of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["pass", "fail", "not checked"]
Bound = Literal["at most", "at least"]


@dataclass(frozen=True)
class Requirement:
    """One limit, the worst value that the design reaches, and the model that says so.

    Args:
        name: What is limited.
        value: The worst value over beams, ports and band, in `unit`; NaN if it was not checked.
        bound: Whether `limit` is a ceiling or a floor.
        limit: The limit, in `unit`.
        unit: Such as "dB" or "°C".
        source: The model behind `value`, such as "analytic".
        note: Where the worst value occurs, or why the limit was not checked.
        label: The name as reports show it, where a result folder keeps an older `name`.

    Example:
        >>> mask = bw.Requirement("Worst sidelobe", -18.5, "at most", -20, "dB", "analytic")
        >>> mask.met, mask.margin
        (False, -1.5)
    """

    name: str
    value: float
    bound: Bound
    limit: float
    unit: str
    source: str
    note: str = ""
    label: str = ""

    @property
    def margin(self) -> float:
        """How far `value` is on the good side of `limit`, in `unit`."""
        return self.limit - self.value if self.bound == "at most" else self.value - self.limit

    @property
    def met(self) -> bool | None:
        """True or False; None where the limit was not checked."""
        return None if math.isnan(self.value) else bool(self.margin >= 0)


def verdict_of(requirements: Sequence[Requirement]) -> Verdict:
    """A design passes only if every limit was checked and is met."""
    states = {requirement.met for requirement in requirements}
    return "fail" if False in states else "not checked" if None in states else "pass"


class Judged:
    requirements: tuple[Requirement, ...]

    @property
    def verdict(self) -> Verdict:
        """One of "pass", "fail" and "not checked"."""
        return verdict_of(self.requirements)

    @property
    def passed(self) -> bool:
        """True only if every limit was checked and is met."""
        return self.verdict == "pass"

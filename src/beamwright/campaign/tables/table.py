"""What every table of a campaign file has in common."""

import difflib
from collections.abc import Iterable
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, model_validator


class Table(BaseModel):
    """Immutable, and strict about keys. A field's docstring is its entry in the reference.

    A validator raises ValueError with the cause and the remedy; the reader adds file and key.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_default=True,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, content: Any) -> Any:
        if isinstance(content, dict):
            for key in content:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key {key!r}. {suggest(key, cls.model_fields)}")
        return content

    @model_validator(mode="after")
    def _checked(self) -> Self:
        self._check()
        return self

    def _check(self) -> None:
        """Refuse values that are valid one by one, but not together."""

    def given(self, *keys: str) -> list[str]:
        """Those of `keys` that have a value."""
        return [key for key in keys if getattr(self, key) is not None]

    def values_of(self, *keys: str) -> dict[str, Any]:
        return {key: getattr(self, key) for key in keys}

    def require_one_of(self, *keys: str) -> None:
        if len(found := self.given(*keys)) != 1:
            have = " and ".join(found) or "none of them"
            raise ValueError(f"give exactly one of {', '.join(keys)}; it has {have}.")


def suggest(word: str, known: Iterable[str]) -> str:
    known = list(known)
    near = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean {near[0]!r}?" if near else f"Use one of: {', '.join(known)}."

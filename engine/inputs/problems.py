"""Gathering what is wrong with a campaign, so that it is all told at once."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ..core.errors import CampaignError, InputError
from ..core.language import capital

Result = TypeVar("Result")


@dataclass
class Problems:
    """Keys are as in `CampaignError`."""

    path: Path | None = None  # of the file that has the keys
    found: list[tuple[str, str]] = field(default_factory=list)
    lost: set[str] = field(default_factory=set)  # keys whose values cannot be used

    def add(self, key: str, message: str) -> None:
        """A problem whose message names its file. Nothing more is said of a value that is lost already."""
        if key not in self.lost and all(message != known for _, known in self.found):
            self.found.append((key, message))

    def refuse(self, key: str, message: str) -> None:
        """A problem with what the file itself says."""
        self.add(key, f"{self.path}: {message}" if self.path else capital(message))

    def attempt(self, key: str, work: Callable[..., Result], *arguments: Any) -> Result | None:
        """The result of `work`, or None with its refusal on record."""
        try:
            return work(*arguments)
        except InputError as error:
            self.record(key, error)
            return None

    def record(self, key: str, error: InputError) -> None:
        for _, message in error.problems if isinstance(error, CampaignError) else [(key, str(error))]:
            self.add(key, message)
        self.lost.add(key)

    def is_invalid(self, *keys: str) -> bool:
        """Whether a value at or under one of the keys is lost."""
        return any(f"{each}.".startswith(f"{key}.") for each in self.lost for key in keys)

    def raise_any(self) -> None:
        if self.found:
            raise CampaignError(self.found)

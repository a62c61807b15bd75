"""Telling the user how far a job is."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")


@dataclass(frozen=True)
class Progress:
    """One stretch of a job's progress bar.

    `listener` is given the share of the whole job that is done and what is being done. It cancels the job by raising.
    """

    listener: Callable[[float, str], None] = lambda share, doing: None
    start: float = 0.0
    end: float = 1.0

    def __call__(self, share: float, doing: str) -> None:
        self.listener(self._at(share), doing)

    def part(self, start: float, end: float) -> "Progress":
        return Progress(self.listener, self._at(start), self._at(end))

    def over(self, items: Sequence[Item]) -> Iterator[tuple[Item, "Progress"]]:
        """Each item with an equal part of this stretch."""
        for number, item in enumerate(items):
            yield item, self.part(number / len(items), (number + 1) / len(items))

    def _at(self, share: float) -> float:
        return self.start + share * (self.end - self.start)

"""Running independent tasks side by side."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from ..core.progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: int

    def map(
        self, task: Callable[[Item], Result], items: Sequence[Item], progress: Progress, doing: str
    ) -> Iterator[tuple[Item, Result]]:
        """Each item with its result, in order. Only a few are under way at once, which bounds memory and a cancel."""
        futures = (self.executor.submit(task, item) for item in items)
        running = deque(itertools.islice(futures, self.count + 1))
        try:
            for number, item in enumerate(items):
                progress(number / len(items), doing)
                result = running.popleft().result()
                running.extend(itertools.islice(futures, 1))
                yield item, result
        finally:
            for future in running:
                future.cancel()


@contextmanager
def threads(count: int | None = None) -> Iterator[Workers]:
    """Workers on `count` threads, or on one for each core that this process may use."""
    count = count or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    with ThreadPoolExecutor(count) as executor:
        yield Workers(executor, count)

"""Feeding a parser damaged copies of a sample file. It must give a result or an InputError, soon and in little memory.

    assert_survives(read_trajectory, sample)

The sample is overwritten in place, so that files beside it are found, and is put back after. Give a copy of your own.
"""

import contextlib
import itertools
import os
import random
import re
import signal
import sys
import time
from pathlib import Path

from dikesar.engine.core.errors import InputError

_NUMBER = re.compile(rb"-?\d+(?:\.\d+)?")
_ODD_NUMBERS = b"0|-1|nan|inf|1e308|-1e308|1e-320|1e15|99999999999999999999|2147483648|60000|0.5|,|-|".split(b"|")
_ODD_TEXT = [*(bytes([each]) for each in b"\0\"'\n\r\t;,:[{&*!#%$\xff"), b"\xef\xbb\xbf", b"9" * 5000, b" " * 5000]
_ODD_WORDS = [b"\xff" * 8, b"\0" * 8, b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\0\0\0\0\0\0\xf8\x7f"]


class _TooSlow(BaseException):
    """Not an Exception, so that no parser catches it."""


def manglings(data, count, seed=0):
    """`count` times (what was done, the bytes). Half of the damage is near the start, where headers are."""
    chance = random.Random(seed)
    yield "emptied", b""
    numbers = list(_NUMBER.finditer(data[:200_000]))
    for _ in range(count - 1):
        at = chance.randrange(min(len(data), 600) if chance.random() < 0.5 else len(data))
        end = at + chance.choice([1, 4, 40, 400])
        kind = chance.choice(["cut", "drop", "repeat", "noise", "text", "word", "number", "number", "number", "lines"])
        if kind == "number" and numbers:
            at, end = chance.choice(numbers[:40] if chance.random() < 0.5 else numbers).span()
            new = chance.choice(_ODD_NUMBERS)
        elif kind == "lines":
            lines = data[at : at + 2000].splitlines(keepends=True)
            end, new = at + 2000, b"".join(chance.sample(lines, len(lines)))
        elif kind == "word":
            at, new = at - at % 4, chance.choice(_ODD_WORDS)
            end = at + len(new)
        elif kind == "text":
            end, new = at, chance.choice(_ODD_TEXT)
        else:
            new = {"cut": b"", "drop": b"", "repeat": data[at:end] * 3}.get(kind, chance.randbytes(end - at))
            end = len(data) if kind == "cut" else end
        yield f"{kind}: bytes {at} to {end} became {new[:40]!r}", data[:at] + new + data[end:]


@contextlib.contextmanager
def capped(seconds=10.0, memory=1 << 30):
    """At most this much more processor time and, on Linux, address space. Waiting counts for a twentieth."""

    def stop(number, frame):
        raise _TooSlow

    with contextlib.ExitStack() as undo:
        if sys.platform == "linux":
            import resource

            before = resource.getrlimit(resource.RLIMIT_AS)
            used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (used + memory, before[1]))
            undo.callback(resource.setrlimit, resource.RLIMIT_AS, before)
        if hasattr(signal, "setitimer"):
            clocks = (signal.SIGPROF, signal.ITIMER_PROF, seconds), (signal.SIGALRM, signal.ITIMER_REAL, 20 * seconds)
            for number, timer, limit in clocks:
                undo.callback(signal.signal, number, signal.signal(number, stop))
                undo.callback(signal.setitimer, timer, 0)
                signal.setitimer(timer, limit)
        try:
            yield
        except _TooSlow:
            raise AssertionError(f"still busy after {seconds} s") from None


def _for_as_long_as_asked(data, count, seed):
    """Once; or with `FUZZ_SECONDS` set, from one seed after the other until that much processor time has gone."""
    end = time.process_time() + float(os.environ.get("FUZZ_SECONDS", 0))
    for each in itertools.count(seed):
        yield from ((f"seed {each}, {damage}", mangled) for damage, mangled in manglings(data, count, each))
        if time.process_time() >= end:
            return


def assert_survives(parse, sample, count=150, seed=0, seconds=10.0, memory=1 << 30):
    """Calls `parse(sample)` on the whole sample, which must be read, and on `count` manglings. Gives the refusals."""
    whole, refusals = sample.read_bytes(), []
    parse(sample)
    try:
        for damage, data in _for_as_long_as_asked(whole, count, seed):
            sample.write_bytes(data)
            try:
                with capped(seconds, memory):
                    parse(sample)
            except InputError as error:
                refusals.append(str(error))
            except Exception as error:
                raise AssertionError(f"{sample.name}, {damage}: {error!r}") from error
    finally:
        sample.write_bytes(whole)
    assert refusals, f"no damage to {sample.name} was noticed"
    return refusals

"""Take Python out of a step: note the kernels that it calls, and have compiled code call them again.

A step hands each kernel to `each_step`. Whatever else it does in Python is not repeated, so that may be only what
holds for the rest of the day. A number that changes from step to step is passed as `Varying`.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from grids.core.arrays import Floats, Ints
from grids.core.compiled import companion, kernel
from grids.core.native_calls import ARGUMENTS, FAILED, RESULT, TARGET, call_noted, machine_seconds, note_call

_WORD = 8  # bytes
_FIRST_ROOM = 4096  # words
_RESULTS = {numba.none, numba.boolean, *numba.types.integer_domain, *numba.types.real_domain}  # that fit in a word


class Varying(NamedTuple):
    """An argument's value at each of the `onward` moments. A replay ends where they do."""

    values: Any  # an array; or one number, where there is no tape


class _Call(NamedTuple):
    at: int  # its first word
    compiled: Any
    arguments: tuple[Any, ...]  # kept, since the words point into them
    on_result: Callable[[int], None] | None


class Tape:
    """The calls of a cycle of steps, which can be played again and again."""

    def __init__(self) -> None:
        self._words = np.zeros(_FIRST_ROOM, np.int64)
        self._begin(0, 1)

    def _begin(self, steps: int, cycle: int) -> None:
        self._cycle, self._reach, self._used = cycle, steps, 0
        self.onward: Any = None
        self._calls: list[_Call] = []
        self._phases: list[str] = []
        self._ends = [0]  # of each step's calls
        self._moving: list[int] = []  # the words that point to a Varying's present value
        self._tables: list[np.ndarray] = []

    @contextmanager
    def recording(self, steps: int, cycle: int) -> Iterator[None]:
        """The block takes the first `cycle` of so many steps. It sets `onward` before each, then `end_step`."""
        self._begin(steps, cycle)
        token = _recording.set(self)
        try:
            yield
        finally:
            _recording.reset(token)

    def end_step(self) -> None:
        self._ends.append(len(self._calls))

    def name_phase(self, phase: str) -> None:
        """Of the calls that have none yet."""
        self._phases += [phase] * (len(self._calls) - len(self._phases))

    def add(self, compiled: Any, arguments: tuple[Any, ...], on_result: Callable[[int], None] | None) -> None:
        """Note a call, and make it."""
        at, plain = self._used, _present(arguments)
        while (end := _noter(compiled)(self._words, at, plain)) > len(self._words):
            shorter, self._words = self._words, np.resize(self._words, 2 * end)
            self._words[self._moving] += shorter.ctypes.data - self._words.ctypes.data
        words, self._used = self._words, end
        if (key := (compiled, words[at])) not in _targets:  # that word tells the arguments' types apart
            _targets[key] = _machine_code(compiled, plain)
        words[at + TARGET] = _targets[key]
        for place, argument in enumerate(arguments):
            if type(argument) is Varying:
                self._tables.append(table := np.array(argument.values))
                self._moving.append(at + ARGUMENTS + place)
                words[self._moving[-1]] = table.ctypes.data - words.ctypes.data
                self._reach = min(self._reach, len(self._ends) - 1 + len(table) * self._cycle)
        self._calls.append(call := _Call(at, compiled, plain, on_result))
        if _play_one(words, at):
            self._heed(call)

    def replay(self) -> tuple[int, dict[str, float]]:
        """Take the rest of the steps, or those up to one in which a kernel has a result.

        Returns how many, and the seconds in each phase.
        """
        starts, spent = np.array([call.at for call in self._calls], np.int64), np.zeros(len(self._calls))
        moving, steps = np.array(self._moving, np.int64), max(0, self._reach - self._cycle)
        taken = _play(self._words, starts, np.array(self._ends), moving, steps, spent, time.CLOCK_MONOTONIC)
        for place in np.flatnonzero(self._words[starts + RESULT] | self._words[starts + FAILED]):
            self._heed(self._calls[place])
        by_phase: dict[str, float] = defaultdict(float)
        for phase, seconds in zip(self._phases, spent.tolist(), strict=True):
            by_phase[phase] += seconds
        return taken, by_phase

    def _heed(self, call: _Call) -> None:
        result, failed = self._words[[call.at + RESULT, call.at + FAILED]].tolist()
        self._words[call.at + RESULT] = self._reach = 0
        if failed:
            call.compiled(*call.arguments)  # to raise it in its own words
            raise RuntimeError(f"The kernel `{call.compiled.__name__}` raised an error.")
        if call.on_result:
            call.on_result(result)


_recording: ContextVar[Tape | None] = ContextVar("recording", default=None)
_targets: dict[tuple[Any, int], int] = {}


def each_step(compiled: Any, *arguments: Any, on_result: Callable[[int], None] | None = None) -> None:
    """Call a kernel that every step calls. If it returns a count other than 0, `on_result` gets that."""
    if tape := _recording.get():
        tape.add(compiled, arguments, on_result)
    elif (result := compiled(*_present(arguments))) and on_result:
        on_result(result)


def onward(now: Any) -> Any:
    """The moments at which what is now being called will be: this one, and those of a replay."""
    tape = _recording.get()
    return tape.onward if tape else now


def name_phase(phase: str) -> None:
    """The calls since the last such were of this phase."""
    if tape := _recording.get():
        tape.name_phase(phase)


def _present(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    if Varying not in map(type, arguments):
        return arguments
    return tuple([np.asarray(one.values).item(0) if type(one) is Varying else one for one in arguments])


def _machine_code(compiled: Any, arguments: tuple[Any, ...]) -> int:
    types = tuple(map(numba.typeof, arguments))
    compiled.compile(types)
    result = compiled.overloads[types]
    if numba.types.unliteral(result.signature.return_type) not in _RESULTS:
        raise TypeError(f"The kernel `{compiled.__name__}` must return a count, or nothing.")
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _note(words: Ints, at: int, arguments: tuple[Any, ...]) -> int:
    return note_call(words, at, arguments)


@cache
def _noter(compiled: Any) -> Any:
    return companion(compiled, _note)


@kernel
def _play_one(words: Ints, at: int) -> bool:
    return call_noted(words, at)


@kernel
def _play(words: Ints, starts: Ints, ends: Ints, moving: Ints, steps: int, spent: Floats, clock: int) -> int:
    before, has_news = machine_seconds(clock), False
    for step in range(steps):
        turn = step % (len(ends) - 1)
        for word in range(len(moving) if turn == 0 else 0):
            words[moving[word]] += _WORD
        for call in range(ends[turn], ends[turn + 1]):
            has_news |= call_noted(words, starts[call])
            now = machine_seconds(clock)
            spent[call] += now - before
            before = now
        if has_news:
            return step + 1
    return steps

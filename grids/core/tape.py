"""Take Python out of a step: note the kernels that it calls, and have compiled code call them again.

A step hands each kernel to `each_step`, and so too any Python that must run in every step, such as a message to
another rank. Whatever else it does is not repeated, so that may be only what holds for the rest of the day. A number
that changes from step to step is passed as `Varying`.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import groupby, pairwise
from operator import is_
from typing import Any, NamedTuple

import numba
import numpy as np

from grids.core.arrays import Floats, Ints
from grids.core.compiled import companion, is_kernel, kernel
from grids.core.native_calls import ARGUMENTS, FAILED, RESULT, TARGET, call_noted, machine_seconds, note_call

OnResult = Callable[[int], None]
_WORD = 8  # bytes
_IN_PYTHON = -1  # in place of a call's first word
_RESULTS = {numba.none, numba.boolean, *numba.types.integer_domain, *numba.types.real_domain}  # that fit in a word


class Varying(NamedTuple):
    """An argument's value at each of the `onward` moments. A tape ends where they do."""

    values: Any  # an array or a list; or one number, where there is no tape


class _Call(NamedTuple):
    at: int  # its first word
    function: Any
    arguments: tuple[Any, ...]  # kept, since the words point into them
    on_result: OnResult | None


class _Program(NamedTuple):
    """The kernels' calls, as `_play` takes them."""

    words: Ints
    starts: Ints  # of each call among the words
    ends: Ints  # of each step among the calls
    moving: Ints  # the words that point to a Varying's present value
    spent: Floats  # seconds in each call
    clock: int


class Tape:
    """Up to `length` steps, which repeat after every `cycle`. Those of the first are recorded, and the rest played."""

    def __init__(self, length: int, cycle: int, before: "Tape | None" = None) -> None:
        """It takes over the words of the tape `before`, so that calls which are as they were need no noting."""
        self.length, self.cycle, self.position = length, cycle, 0
        self.onward: Any = None
        self._words: Ints = before._words if before else np.zeros(2048 * cycle, np.int64)
        self._used = 0
        self._before: dict[int, tuple[_Call, int]] = before._steady if before else {}
        self._steady: dict[int, tuple[_Call, int]] = {}  # calls with no Varying and their ends, by their first word
        self._calls: list[_Call] = []
        self._phases: list[str] = []
        self._ends = [0]
        self._tables: dict[int, np.ndarray] = {}  # by the word that points into each
        self._program: _Program | None = None
        self._pieces: list[list[tuple[int, int]]] = []  # of each step: calls in Python singly, and kernels in a row

    @contextmanager
    def recording(self, onward: Any) -> Iterator[None]:
        """The block takes the next step of the first cycle. `onward` are its moments in each cycle."""
        self.onward, token = onward, _recording.set(self)
        try:
            yield
        finally:
            _recording.reset(token)
        self._ends.append(len(self._calls))
        self.position += 1

    def name_phase(self, phase: str) -> None:
        """Of the calls that have none yet."""
        self._phases += [phase] * (len(self._calls) - len(self._phases))

    def add(self, function: Any, arguments: tuple[Any, ...], on_result: OnResult | None) -> None:
        """Note a call, and make it."""
        tables = {place: np.array(one.values) for place, one in enumerate(arguments) if type(one) is Varying}
        for table in tables.values():
            self.length = min(self.length, self.position + len(table) * self.cycle)
        if is_kernel(function):
            self._add_kernel(_Call(self._used, function, _in_cycle(arguments, 0), on_result), tables)
            return
        self._calls.append(_Call(_IN_PYTHON, function, arguments, on_result))
        token = _recording.set(None)  # what it calls in turn is its own affair
        try:
            each_step(function, *arguments, on_result=on_result)
        finally:
            _recording.reset(token)

    def _add_kernel(self, call: _Call, tables: dict[int, np.ndarray]) -> None:
        old, end = self._before.get(call.at, (None, 0))
        self._used = end if old and not tables and _are_same(old, call) else self._note(call)
        if tables:
            self._tables |= {call.at + ARGUMENTS + place: table for place, table in tables.items()}
        else:
            self._steady[call.at] = call, self._used
        self._calls.append(call)
        if _play_one(self._words, call.at):
            self._heed(call)

    def _note(self, call: _Call) -> int:
        """Returns the end of its words."""
        while (end := _noter(call.function)(self._words, call.at, call.arguments)) > len(self._words):
            self._words = np.resize(self._words, 2 * end)
        if (key := (call.function, self._words[call.at])) not in _targets:  # that word tells the types apart
            _targets[key] = _machine_code(call.function, call.arguments)
        self._words[call.at + TARGET] = _targets[key]
        return int(end)

    def play(self, most: int, busy: Callable[[], float]) -> dict[str, float]:
        """Take up to so many steps, and none after one in which a kernel has a result.

        Returns the seconds in each phase. Python's are read from the clock `busy`.
        """
        program, end = self._program or self._finish(), min(self.position + most, self.length)
        if not self._pieces:
            self.position = _play(program, self.position, end)
            self._heed_all(program)
        while self.position < min(end, self.length):
            self._play_in_pieces(program, busy)
        by_phase: dict[str, float] = defaultdict(float)
        for phase, seconds in zip(self._phases, program.spent.tolist(), strict=True):
            by_phase[phase] += seconds
        program.spent[:] = 0.0
        return by_phase

    def _finish(self) -> _Program:
        words, starts = self._words, [call.at for call in self._calls]
        for word, table in self._tables.items():
            words[word] = table.ctypes.data - words.ctypes.data
        for first, end in pairwise(self._ends) if _IN_PYTHON in starts else ():
            pieces = groupby(range(first, end), lambda call: call if starts[call] == _IN_PYTHON else None)
            self._pieces.append([(calls[0], calls[-1] + 1) for calls in (list(piece) for _, piece in pieces)])
        ends, moving = np.array(self._ends), np.array(list(self._tables), np.int64)
        self._program = _Program(words, np.array(starts), ends, moving, np.zeros(len(starts)), time.CLOCK_MONOTONIC)
        return self._program

    def _play_in_pieces(self, program: _Program, busy: Callable[[], float]) -> None:
        cycles, turn = divmod(self.position, self.cycle)
        words, starts, _, moving, spent, clock = program
        if turn == 0:
            words[moving] += _WORD
        for first, end in self._pieces[turn]:
            at, function, arguments, on_result = self._calls[first]
            if at == _IN_PYTHON:
                began = busy()
                if (result := function(*_in_cycle(arguments, cycles))) and on_result:
                    on_result(result)
                spent[first] += busy() - began
            elif _play_calls(words, starts, first, end, spent, clock):
                self._heed_all(program)
        self.position += 1

    def _heed_all(self, program: _Program) -> None:
        news = program.words[program.starts + RESULT] | program.words[program.starts + FAILED]
        for place in np.flatnonzero(news * (program.starts != _IN_PYTHON)):
            self._heed(self._calls[place])

    def _heed(self, call: _Call) -> None:
        result, failed = self._words[[call.at + RESULT, call.at + FAILED]].tolist()
        self._words[call.at + RESULT] = self.length = 0
        if failed:
            call.function(*call.arguments)  # to raise it in its own words
            raise RuntimeError(f"The kernel `{call.function.__name__}` raised an error.")
        if call.on_result:
            call.on_result(result)


_recording: ContextVar[Tape | None] = ContextVar("recording", default=None)
_targets: dict[tuple[Any, int], int] = {}


def each_step(function: Any, *arguments: Any, on_result: OnResult | None = None) -> None:
    """Make a call that every step makes. If it returns a count other than 0, `on_result` gets that."""
    if tape := _recording.get():
        tape.add(function, arguments, on_result)
    elif (result := function(*_in_cycle(arguments, 0))) and on_result:
        on_result(result)


def onward(now: Any) -> Any:
    """The moments at which what is now being called will be: this one, and those of a tape's later cycles."""
    tape = _recording.get()
    return tape.onward if tape else now


def name_phase(phase: str) -> None:
    """The calls since the last such were of this phase."""
    if tape := _recording.get():
        tape.name_phase(phase)


def _in_cycle(arguments: tuple[Any, ...], cycle: int) -> tuple[Any, ...]:
    if Varying not in map(type, arguments):
        return arguments
    return tuple([np.asarray(one.values).item(cycle) if type(one) is Varying else one for one in arguments])


def _are_same(old: _Call, new: _Call) -> bool:
    return old.function is new.function and all(map(is_, old.arguments, new.arguments))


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
def _play_calls(words: Ints, starts: Ints, first: int, end: int, spent: Floats, clock: int) -> bool:
    """Returns whether any had a result."""
    before, has_news = machine_seconds(clock), False
    for call in range(first, end):
        has_news |= call_noted(words, starts[call])
        now = machine_seconds(clock)
        spent[call] += now - before
        before = now
    return has_news


@kernel
def _play(program: _Program, first: int, end: int) -> int:
    """Returns the step that it has come to."""
    words, starts, ends, moving, spent, clock = program
    for step in range(first, end):
        turn = step % (len(ends) - 1)
        for word in range(len(moving) if turn == 0 else 0):
            words[moving[word]] += _WORD
        if _play_calls(words, starts, ends[turn], ends[turn + 1], spent, clock):
            return step + 1
    return end

"""Take steps through Python only until a tape can repeat them. The bits are the same either way."""

from collections.abc import Callable

from coupler.step.stopwatch import Stopwatch
from grids.core.tape import Tape
from grids.space.clock import Clock, Moment


class Stepper:
    """A tape lasts no longer than the day, by the calendar or since the start, nor than the ocean's two records."""

    def __init__(self, clock: Clock, stopwatch: Stopwatch, can_tape: bool) -> None:
        self._clock, self._stopwatch, self._can_tape = clock, stopwatch, can_tape
        self._tape, self._moments = Tape(0, 1), clock.moments(0, 1)

    def take(self, step: Callable[[Moment], None], first: int, most: int, cycle: int) -> int:
        """From one step to `most`, given how many are done and after how many they repeat. Returns how many."""
        clock = self._clock
        if not first - self._moments.step[0] == self._tape.position < self._tape.length:
            left_today = clock.steps_per_day - first % clock.steps_per_day
            if not (self._can_tape and most > 1 and left_today > 2 * cycle):
                step(clock.moment(first))
                return 1
            self._moments = clock.moments(first, left_today)
            self._tape = Tape(len(self._moments.step), cycle, self._tape)
        tape, position = self._tape, self._tape.position
        if position < cycle:
            with tape.recording(self._moments.some(slice(position, None, cycle))):
                step(clock.moment(first))
        else:
            self._stopwatch.charge(tape.play(most, self._stopwatch.busy))
        return tape.position - position

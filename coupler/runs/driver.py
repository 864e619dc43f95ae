"""Step a simulation to its end, or until it is asked to stop, writing and rebalancing on the way."""

import sys
import traceback
from pathlib import Path
from time import monotonic, sleep
from typing import NoReturn

from coupler.folder import CRASH
from coupler.output.journal import Journal
from coupler.output.recorder import Recorder
from coupler.restart.stopping import RunStopped, StopRequest
from coupler.step.simulation import Simulation
from grids.core.errors import RunError
from grids.space.clock import short

# What a rank can ask of all after a step, from the least urgent.
CARRY_ON, CHECKPOINT, STOP, FAIL = range(4)
DAYS_BETWEEN_REBALANCING = 3
MOST_NAMED = 3  # species in a line of progress
# Ranks ask each other whether to stop about this often, since it makes all wait for the slowest.
CELL_STEPS_BETWEEN_MEETINGS, MOST_STEPS_BETWEEN_MEETINGS = 100_000, 12


class Driver:
    """Every rank has one."""

    def __init__(self, simulation: Simulation, recorder: Recorder, journal: Journal, stop: StopRequest) -> None:
        self.simulation, self._recorder, self._journal, self._stop = simulation, recorder, journal, stop
        self._ranks, self._stopwatch = simulation.mesh.ranks, simulation.stopwatch
        self._settings = simulation.plan.config.checkpoint
        self._checkpoint_due, self._paces = monotonic() + 60 * self._settings.minutes, tuple[int, ...]()
        cells = int(simulation.mesh.grid.layer_counts.sum())
        steps = max(1, CELL_STEPS_BETWEEN_MEETINGS * self._ranks.size // cells)
        self._meeting_steps = min(steps, MOST_STEPS_BETWEEN_MEETINGS) if self._ranks.size > 1 else steps

    @property
    def date(self) -> str:
        return short(self.simulation.clock.date(self.simulation.steps_done))

    def run(self) -> None:
        """Raises RunStopped if the end was not reached."""
        clock = self.simulation.clock
        self.rebalance()
        self._stopwatch.lap("start")
        while self.simulation.steps_done < clock.steps:
            self.step()
        # The checkpoint comes before the records that the end cuts short, so a longer run can resume from it.
        self.checkpoint()
        self._recorder.finish(self.simulation)
        self._recorder.close()
        self._stopwatch.lap("output")

    def step(self) -> None:
        """A step or several, and all that falls due after them."""
        simulation, steps = self.simulation, self.simulation.clock.steps
        done = simulation.steps_done
        simulation.step(min(self._meeting_steps - done % self._meeting_steps, steps - done))
        self._note_paces()
        ends_day = simulation.is_due(1) or simulation.steps_done == steps
        meeting = ends_day or self._ranks.size == 1 or simulation.steps_done % self._meeting_steps == 0
        wish = self._ranks.largest(self._wish()) if meeting else CARRY_ON
        if wish == FAIL:
            simulation.require_sound_state()
        if simulation.is_due(1):
            self._recorder.end_day(simulation)
        if ends_day:
            self._journal.progress(simulation.steps_done / steps, self.date + self._stocks() * simulation.has_fish)
        self._stopwatch.lap("output")
        if simulation.steps_done == steps:
            return
        if wish != CARRY_ON or simulation.is_due(self._settings.days):
            self.checkpoint()
        if wish == STOP:
            reason = next(filter(None, self._ranks.from_all(self._stop.reason)))
            raise RunStopped(f"Stopped by {reason} on {self.date}, with a checkpoint. Add --resume to continue.")
        if simulation.is_due(DAYS_BETWEEN_REBALANCING):
            self.rebalance()

    def _note_paces(self) -> None:
        counters, minutes = self.simulation.counters, self.simulation.plan.config.time.step_minutes
        before, self._paces = self._paces, (counters.transport_pace, counters.move_pace)
        if before and before != self._paces:
            transport, moves = (steps * minutes for steps in self._paces)
            self._journal.note(
                f"From {self.date[:10]}, transport takes steps of {transport:g} min, and moves {moves:g}."
            )

    def _stocks(self) -> str:
        stocks, names = self._recorder.biomass, self.simulation.fish.roster.species_names
        named = zip(stocks, names, strict=True) if 1 < len(stocks) <= MOST_NAMED else [(sum(stocks), "fish")]
        return "".join(f", {tonnes:{',.0f' if tonnes >= 100 else '.3g'}} t of {name}" for tonnes, name in named)

    def checkpoint(self) -> None:
        self._recorder.checkpoint(self.simulation)
        self._checkpoint_due = monotonic() + 60 * self._settings.minutes
        self._stopwatch.lap("checkpoints")

    def rebalance(self) -> None:
        if self.simulation.has_fish and self.simulation.fish.rebalance():
            self._journal.note(f"Rebalanced the ranks on {self.date}.")
        self._stopwatch.lap("rebalancing")

    def _wish(self) -> int:
        if not self.simulation.is_sound:
            return FAIL
        if self._stop.reason:
            return STOP
        return CHECKPOINT if monotonic() >= self._checkpoint_due else CARRY_ON

    def crash(self, error: Exception, folder: Path) -> NoReturn:
        """End the whole job over an error that the other ranks know nothing of. The first to fail speaks."""
        place = traceback.extract_tb(error.__traceback__)[-1]
        message = (
            f"{type(error).__name__}: {error} (on rank {self._ranks.rank}, in {place.name} of "
            f"{Path(place.filename).name}, on {self.date}). The traceback is in {folder / CRASH}. Once the cause is "
            "mended, --resume continues from the last checkpoint."
        )
        try:
            with (folder / CRASH).open("x", encoding="utf-8") as file:
                file.write(f"{message}\n\n{traceback.format_exc()}")
        except FileExistsError:
            sleep(5)  # another rank is saying it, and will end this one
        except OSError:
            pass  # the disk may be the very trouble
        if self._ranks.size == 1:
            raise RunError(message) from error
        print(f"Error: {message}", file=sys.stderr)
        self._ranks.abort()

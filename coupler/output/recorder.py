"""Keep the accounts of a simulation, check them, and write what is due."""

from pathlib import Path

import numpy as np

from coupler.budget import Budget
from coupler.output import folder as names
from coupler.output.budget_file import create_budget_file
from coupler.output.fish_file import create_fish_file, fish_record
from coupler.output.individuals_file import create_individuals_file, write_snapshot
from coupler.output.netcdf import RecordFile
from coupler.output.plankton_file import PlanktonMeans, create_plankton_file, write_means
from coupler.simulation import Simulation
from grids.clock import short


class Recorder:
    """Every rank has one, and the root's has the files."""

    def __init__(self, simulation: Simulation, folder: Path) -> None:
        self.simulation, self._settings = simulation, simulation.plan.config.output
        self.means = PlanktonMeans(simulation)
        self.files: dict[str, RecordFile] = {}
        self.budget: Budget | None = None
        self.biomass = 0.0  # t, in the last accounts
        self._accounted = simulation.steps_done
        if simulation.mesh.ranks.is_root:
            plan, traits = simulation.plan, simulation.traits
            self.files[names.PLANKTON] = create_plankton_file(folder / names.PLANKTON, plan)
            self.files[names.FISH] = create_fish_file(folder / names.FISH, plan, traits)
            self.files[names.BUDGET] = create_budget_file(folder / names.BUDGET, plan)
            if self._settings.snapshot_days:
                self.files[names.INDIVIDUALS] = create_individuals_file(folder / names.INDIVIDUALS, plan, traits)

    def begin(self) -> None:
        """Write the state at the start."""
        self._write_accounts()
        self._write_snapshot_if_due()

    def after_step(self) -> None:
        """Add the step to the means, and write whatever ends with it."""
        simulation = self.simulation
        self.means.add()
        if simulation.day_is_over:
            self._write_accounts()
            self._write_snapshot_if_due()
            if self._period_is_over():
                write_means(self.files.get(names.PLANKTON), self.means, simulation)
        simulation.stopwatch.lap("output")

    def finish(self) -> None:
        """Write the day and the period that the end of the run cuts short."""
        if self._accounted < self.simulation.steps_done:
            self._write_accounts()
        if self.means.first_step < self.simulation.steps_done:
            write_means(self.files.get(names.PLANKTON), self.means, self.simulation)

    def close(self) -> None:
        for file in self.files.values():
            file.close()

    def _period_is_over(self) -> bool:
        clock, steps = self.simulation.clock, self.simulation.steps_done
        if self._settings.plankton_monthly:
            return bool(clock.date(steps).day == 1)
        return steps % (self._settings.plankton_days * clock.steps_per_day) == 0

    def _write_accounts(self) -> None:
        simulation, steps = self.simulation, self.simulation.steps_done
        accounts = simulation.take_accounts()
        days, self._accounted = (steps - self._accounted) / simulation.clock.steps_per_day, steps
        with simulation.mesh.ranks.failing_together():
            if self.files:
                self.budget = self.budget or Budget(accounts.stocks)
                terms = self.budget.book(accounts.stocks, accounts.flows)
                fish = fish_record(accounts, days, simulation.mesh.grid, simulation.traits)
                self.biomass = float(fish["biomass"].sum())
                for name, values in ((names.BUDGET, terms), (names.FISH, fish)):
                    self.files[name].append(values | {"time": self.files[name].days(steps)})
                self.budget.verify(terms, short(simulation.clock.date(steps)))

    def _write_snapshot_if_due(self) -> None:
        simulation, every = (self.simulation, self._settings.snapshot_days * self.simulation.clock.steps_per_day)
        if every and simulation.steps_done % every == 0:
            schools = simulation.mesh.ranks.to_root(simulation.fish.school.fish)
            if self.files:
                file, grid = self.files[names.INDIVIDUALS], simulation.mesh.grid
                write_snapshot(file, simulation.steps_done, np.concatenate(schools), grid, simulation.traits)

"""Keep the accounts of a simulation, check them, and write what is due."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from coupler import folder as names
from coupler.output.budget_file import define_budget
from coupler.output.compressed import CompressedFile
from coupler.output.fish_file import current_record, define_fish, fish_record
from coupler.output.individuals_file import define_individuals, write_snapshot
from coupler.output.netcdf import RecordFile
from coupler.output.plankton_file import begins_period, define_plankton, write_means
from coupler.restart.checkpoint import write_checkpoint
from coupler.step.budget import Budget, BudgetError
from coupler.step.replay import SUPPLY
from coupler.step.simulation import Simulation
from grids.core.arrays import Floats
from grids.space.clock import short

# What a run that will be thrown away leaves out: checkpoints; or those, and the accounts of most days.
Sparing = Literal["", "checkpoints", "days"]


class Recorder:
    """Every rank has one, and the root's has the files."""

    def __init__(self, folder: Path, sparing: Sparing = "") -> None:
        self._folder, self._sparing = folder, sparing
        self._files: dict[str, RecordFile] = {}
        self._plankton: RecordFile | CompressedFile | None = None
        self._budget: Budget | None = None
        self._fish: dict[str, Floats] = {}  # their last record, which stays as it is in a run without any
        self.biomass: list[float] = []  # t of each species, in the last accounts

    @property
    def _all(self) -> dict[str, RecordFile | CompressedFile]:
        return {**({names.PLANKTON: self._plankton} if self._plankton else {}), **self._files}

    def begin(self, simulation: Simulation) -> None:
        """Make the files, and write the state at the start."""
        if simulation.mesh.ranks.is_root:
            plan, roster = simulation.plan, simulation.fish.roster
            definitions = {names.PLANKTON: define_plankton, names.FISH: define_fish, names.BUDGET: define_budget}
            if plan.config.output.snapshot_days:
                definitions[names.INDIVIDUALS] = define_individuals
            for name, define in definitions.items():
                is_compressed = name == names.PLANKTON and plan.config.output.compress
                self._files[name] = RecordFile.create(self._folder / name, plan, is_compressed)
                define(self._files[name], plan, roster)
                self._files[name].flush()
            self._plankton = self._files.pop(names.PLANKTON)
            if plan.config.output.compress:
                self._plankton.close()
                self._plankton = CompressedFile(self._folder / names.PLANKTON)
        self._write_accounts(simulation)
        self._write_snapshot_if_due(simulation)

    def resume(self, simulation: Simulation, bookkeeping: Mapping[str, Any]) -> None:
        """Take the files up as they were when the checkpoint was written."""
        with simulation.mesh.ranks.failing_together():
            if simulation.mesh.ranks.is_root:
                for name, extent in bookkeeping["records_and_bytes"].items():
                    path, plan = self._folder / name, simulation.plan
                    if name != names.PLANKTON:
                        self._files[name] = RecordFile.reopen(path, plan, *extent)
                    elif plan.config.output.compress:
                        self._plankton = CompressedFile.reopen(path, *extent)
                    else:
                        self._plankton = RecordFile.reopen(path, plan, *extent)
                self._budget = Budget(
                    *({k: np.array(v) for k, v in bookkeeping[part].items()} for part in ("initial", "flows"))
                )
                self.biomass = np.atleast_1d(bookkeeping["biomass"]).tolist()  # once a total

    def checkpoint(self, simulation: Simulation) -> None:
        """Write a checkpoint, once all the records that it counts on are on disk."""
        if self._sparing:
            return
        bookkeeping: dict[str, Any] = {}
        if self._budget:
            for file in self._all.values():
                file.settle()
            for part, terms in (("initial", self._budget.initial), ("flows", self._budget.flows)):
                bookkeeping[part] = {name: values.tolist() for name, values in terms.items()}
            extents = {name: (file.records, (self._folder / name).stat().st_size) for name, file in self._all.items()}
            bookkeeping |= {"records_and_bytes": extents, "biomass": self.biomass}
        write_checkpoint(self._folder / names.CHECKPOINT, simulation, bookkeeping)

    def end_day(self, simulation: Simulation) -> None:
        """Write whatever ends with the day."""
        date = simulation.clock.date(simulation.steps_done)
        ends_period = begins_period(date, simulation.plan.config.output.plankton_days)
        if ends_period or self._sparing != "days":
            self._write_accounts(simulation)
        self._write_snapshot_if_due(simulation)
        if ends_period:
            write_means(self._plankton, simulation)

    def finish(self, simulation: Simulation) -> None:
        """Write the day and the period that the end of the run cuts short."""
        if simulation.counters.accounted < simulation.steps_done:
            self._write_accounts(simulation)
        if simulation.counters.averaged < simulation.steps_done:
            write_means(self._plankton, simulation)

    def close(self) -> None:
        """Write what is waiting, and close the files."""
        for name, file in self._all.items():
            file.close()
            self._forget(name)

    def abandon(self) -> None:
        """Let go of any files that a failure has left open."""
        for name, file in self._all.items():
            self._forget(name)
            file.abandon()

    def _forget(self, name: str) -> None:
        if not self._files.pop(name, None):
            self._plankton = None

    def _write_accounts(self, simulation: Simulation) -> None:
        accounts, steps = simulation.take_accounts(), simulation.steps_done
        with simulation.mesh.ranks.failing_together():
            if self._files:
                self._budget = self._budget or Budget(accounts.stocks)
                terms = self._budget.book(accounts.stocks, accounts.flows)
                if simulation.has_fish or not self._fish:
                    self._fish = fish_record(accounts, simulation.plan, simulation.fish.roster)
                fish = self._fish | current_record(accounts, simulation.mesh.grid)
                supplied = {} if accounts.supply is None else {SUPPLY: accounts.supply}
                self.biomass = fish["biomass"].tolist()
                for name, values in ((names.BUDGET, terms | accounts.inflows | supplied), (names.FISH, fish)):
                    self._files[name].append(values | {"time": self._files[name].days(steps)})
                try:
                    self._budget.verify(terms, short(simulation.clock.date(steps)))
                except BudgetError:
                    self.close()  # so that the files show where it went wrong
                    raise

    def _write_snapshot_if_due(self, simulation: Simulation) -> None:
        if (fish := simulation.individuals) and simulation.is_due(simulation.plan.config.output.snapshot_days):
            ranks, mine = simulation.mesh.ranks, fish.school.fish
            everyone = ranks.rows_to(0, mine, np.array(ranks.from_all(len(mine))))
            if self._files:
                file, grid = self._files[names.INDIVIDUALS], simulation.mesh.grid
                write_snapshot(file, simulation.steps_done, everyone, grid, fish.roster)

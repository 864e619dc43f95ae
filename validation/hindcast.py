"""Run the North Aegean, and print each of its observations beside the model's value. Finished runs are reused.

python validation/hindcast.py [--all] [--preset NAME] [FILE]...

With --all: a second seed and ten years as well, and the manual's figures are redrawn. Each FILE is a table of
observations or NetCDF maps to score too. Chlorophyll maps are scored as a satellite's.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from figures import draw_figures

import coupler
from coupler.app.observations.measuring import Gauge
from coupler.app.observations.observation import FIT, OPEN, SCORE, Observation, Water
from coupler.app.observations.periods import Span
from coupler.app.observations.reading import by_year, in_the_sea, is_elsewhere, obstacle, read_observations
from coupler.app.observations.scores import skills
from coupler.app.reports.skill import wanted
from coupler.app.studies.means import start_of
from coupler.config.presets import FITTED_PRESET, SPEC_FOLDER
from coupler.output.results import Results
from coupler.step.plan import make_plan
from grids.files.gridded.opening import is_gridded
from grids.parallel.ranks import Ranks

OUT, YEARS = Path("runs/validation"), range(2003, 2007)
SETTLING, DAYS = 365, 1520  # 2003 is left out, and the last winter ends on 1 March 2007
EXPERIMENTS = {
    "seed-1": {},
    "seed-2": {"seed": 2},
    "to-ten-years": {  # from the end of the first, in longer steps
        "time": {"start": "2007-03-01", "end": "2013-01-01", "step_minutes": 120},
        "output": {"snapshot_days": 0, "plankton_days": 31},
    },
}
FITTED_MONTHS = {2, 4, 8, 10, 12}
SATELLITE = Water(depths=(0, 14), kind=OPEN)  # the top three layers; coastal cells read too high
USES = {SCORE: "Not tuned to", "": "Given", FIT: "Tuned to"}


def run(preset: str, name: str) -> Path:
    settings = {"output.snapshot_days": 15, "time.end": "2007-03-01"} | EXPERIMENTS[name]
    settings |= {"start.state": OUT / preset / "seed-1"} if name == "to-ten-years" else {}
    return coupler.run(preset, OUT / preset / name, settings=settings, resume=True, quiet=name == "seed-2").folder


def read(file: Path, span: Span) -> list[Observation]:
    found = read_observations(file, span)
    return [as_a_satellites(seen) if is_gridded(file) else seen for seen in found]


def as_a_satellites(seen: Observation) -> Observation:
    measure, when = seen.measure, seen.measure.when
    if measure.quantity != "chlorophyll" or measure.points.depth.any():
        return seen
    measure = replace(measure, water=SATELLITE, points=replace(measure.points, depth=None))
    return replace(seen, measure=measure, use=FIT if FITTED_MONTHS & set(when.months) else SCORE)


class Hindcast:
    """Observations with no dates of their own are held against 2004 to 2006."""

    def __init__(self, folder: Path, span: Span) -> None:
        self._results = results = Results(folder, decode_times=False)
        self._whole, self.span = Span(start_of(results.fish), float(results.fish.time[-1])), span
        self._later = (self._whole.start - span.start).days
        self._gauges = {span: Gauge(results, span) for span in (self._whole, self.span)}

    def measured(self, seen: Observation) -> list[tuple[Observation, np.ndarray]]:
        """One pair for each year, or just one; none if the run cannot answer."""
        span, when = self.span, seen.measure.when
        if when.period:
            when = replace(when, period=(when.period[0] - self._later, when.period[1] - self._later))
            span, seen = self._whole, replace(seen, measure=replace(seen.measure, when=when))
        elif self._later:
            return []
        gauge, results = self._gauges[span], self._results
        seen = in_the_sea(seen, gauge.sea)[0]
        if is_elsewhere(seen, span) or obstacle(
            seen.measure, results.config, results.plankton.data_vars, gauge.sea, span
        ):
            return []
        yearly = [one for one in by_year([seen], span) if one.measure.when.year in (None, *YEARS)]
        return [(one, gauge.values(one.measure)) for one in yearly]


def print_rows(observations: list[Observation], runs: list[Hindcast]) -> None:
    """The least and the most of the years and seeds. A miss is in bold."""
    for use, heading in USES.items():
        if rows := [seen for seen in observations if seen.use == use and not seen.measure.points]:
            print(f"\n{heading}:\n\n| Quantity | Range | Model | Holds | Source |\n|---|---|---|---|---|")
        for seen in rows:
            values = [float(values[0]) for one in runs for _, values in one.measured(seen)]
            held = [seen.holds(value) for value in values]
            ends = dict.fromkeys(shown(pick(values), seen) for pick in (np.min, np.max) if values)
            verdict = "not in this run" if not values else "yes" if all(held) else f"**{sum(held)} of {len(held)}**"
            print(f"| {seen.note or seen.label} | {wanted(seen)} | {' to '.join(ends)} | {verdict} | {seen.source} |")


def shown(value: float, seen: Observation) -> str:
    text = np.format_float_positional(value, 3, fractional=False, trim="-") if abs(value) > 1e-6 else f"{value:.0g}"
    return text if seen.holds(value) else f"**{text}**"


def print_skills(observations: list[Observation], runs: list[Hindcast]) -> None:
    print("\n| At points, in log10 | Use | Run | Pairs | RMS error | r | Bias | Naive error |\n" + "|---" * 8 + "|")
    for name, one in zip(EXPERIMENTS, runs, strict=False):
        pairs = [pair for seen in observations if seen.measure.points for pair in one.measured(seen)]
        found = skills([seen for seen, _ in pairs], [values for _, values in pairs])
        for (species, quantity, use), skill in sorted(found.items(), key=lambda item: item[0][2] == FIT):
            scores = f"{skill.pairs} | {skill.rms_error:.3f} | {skill.correlation:.3f} | {skill.bias:+.3f}"
            scores += f" | {skill.naive_rms_error:.3f} ({skill.naive_forecast})"
            print(f"| {f'{species} {quantity}'.strip()} | {USES[use]} | {name} | {scores} |")


def print_decade(parts: list[coupler.Results]) -> None:
    biomass = xr.concat([part.fish.biomass.sel(species="anchovy") for part in parts], "time")
    junes = biomass.sel(time=biomass.time.dt.month == 6).groupby("time.year").mean() / 1000
    residual = max(float((abs(part.budget.residual) / part.budget.water).max()) for part in parts)
    print(f"\nJune biomass, 2003 to 2012, kt: {', '.join(f'{value:.1f}' for value in junes.values)}")
    print(f"Largest budget residual over the inventory: {residual:.1e}")


def main(preset: str, everything: bool, files: list[Path]) -> None:
    span = Span(make_plan(coupler.load_config(preset), Ranks()).clock.start, DAYS, SETTLING)
    shipped = SPEC_FOLDER / "north-aegean.csv", SPEC_FOLDER / "north-aegean-food-web.csv"
    given = {file: read(file, span) for file in (*shipped, *files)}  # before the long part
    if everything:
        with ProcessPoolExecutor(2) as pool:
            folders = [*pool.map(partial(run, preset), ["seed-1", "seed-2"]), run(preset, "to-ten-years")]
    else:
        folders = [run(preset, "seed-1")]
    if Ranks.launched().is_root:
        runs = [Hindcast(folder, span) for folder in folders]
        for file, observations in given.items():
            print(f"\n## {file.name}")
            print_rows(observations, runs)
            if any(seen.measure.points for seen in observations):
                print_skills(observations, runs)
        results = coupler.open_results(folders[0])
        if everything:
            print_decade([results, coupler.open_results(folders[-1])])
        draw_figures(results, YEARS, Path("docs/figures") if everything and preset == FITTED_PRESET else OUT / preset)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true")
    parser.add_argument(
        "--preset", default=FITTED_PRESET, choices=[FITTED_PRESET, "north-aegean-dynamic", "north-aegean-general"]
    )
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    arguments = parser.parse_args()
    try:
        main(arguments.preset, arguments.all, arguments.files)
    except coupler.InputError as error:
        if Ranks.launched().is_root:
            print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)

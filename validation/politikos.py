"""The headline, and the findings of Politikos et al. (2015) beside ours."""

import re
from pathlib import Path

import matplotlib
import numpy as np
import xarray as xr

import coupler
from coupler.app.reports import fish_figures, plankton_figures
from coupler.app.reports.certainty import Certainty
from coupler.app.reports.drawing import STYLE, Picture
from coupler.app.reports.subject import Subject
from coupler.app.studies.impact import OVERALL, REPLACED, Outcome
from coupler.app.studies.manifest import in_set
from coupler.app.studies.ranges import plausible_range
from coupler.output.analysis import volume_between
from validation.effects import (
    ANCHOVY,
    COARSE_CAPS,
    LONG_STEPS,
    MESOZOOPLANKTON,
    NO_FISH,
    fish_of,
    in_month,
    run_all,
    young_share,
)
from validation.figures import months
from validation.passages import FIGURES, Passages, extent, number, table

RUNS = (
    "run1-two-way",
    "run2-constant-fecundity",
    "run3-food-gradient",
    "run4-high-kz",
    "run5-uncoupled",
    "run6-grazing-only",
)
YEARS = slice("2004", "2006")
# Mesozooplankton that follow the large cells of rich water, where the fitted ones live on small cells everywhere.
_LARGE_CELLS = {"microzooplankton": 0.5, "nanophytoplankton": 0.25, "picophytoplankton": 0}
HUNGRY_GRAZERS = {MESOZOOPLANKTON: {"half_saturation": 60, "efficiency": 0.45, "diet": _LARGE_CELLS}}
RICHEST = 0.1  # of the sea's area
EFFECTS = {
    "Thracian Sea": {
        "mesozooplankton": ("falls", "falls further"),
        "phytoplankton": ("rises", "falls"),
        "net_primary_production": ("no marked fall", "falls further"),
        "phosphate": ("falls", "falls further"),
    },
    "Thermaikos Gulf": {
        "mesozooplankton": ("falls", "falls"),
        "phytoplankton": ("falls", "falls further"),
        "net_primary_production": ("falls", "falls further"),
        "phosphate": ("falls", "falls further"),
    },
}


def spread(by_set: np.ndarray, form: str = "+.0f") -> str:
    """The median and the range."""
    low, high = plausible_range(xr.DataArray(by_set, dims="set"))
    return f"{number(np.median(by_set), form)} ({number(low, form)} to {number(high, form)})"


def studied(name: str, folder: Path) -> Subject:
    return Subject(Outcome.of(coupler.study(name, folder / name, resume=True)))


def by_set(subject: Subject, name: str = "change") -> xr.DataArray:
    """In per cent."""
    return 100 * subject.impact[f"{OVERALL}{name}_by_set"].sel(depth_range="0-100 m")


def save(picture: Picture, name: str) -> None:
    picture.figure.savefig(FIGURES / f"{name}.png", dpi=120)


def headline(folder: Path) -> Passages:
    subject, quantities = studied("north-aegean-range", folder), list(EFFECTS["Thracian Sea"])
    change = by_set(subject).sel(member="two-way")
    rows = [
        [
            region[0].upper() + region[1:],
            *(spread(change.sel(region=region, quantity=one).values) for one in quantities),
        ]
        for region in change.region.values
    ]
    falls = {
        region.split()[0].lower(): spread(-change.sel(region=region, quantity="mesozooplankton").values, ".0f")
        for region in change.region.values
    }
    fish = [fish_of(subject.study.folder / in_set("two-way", name)).sel(time=YEARS) for name in subject.study.by_set]
    with matplotlib.rc_context(STYLE):
        save(plankton_figures.headline(subject), "politikos-answer")
    heading = ["Change in the top 100 m, %", *(one.replace("_", " ").capitalize() for one in quantities)]
    return {region: text.replace(" (", " % (") for region, text in falls.items()} | {
        "table": table(heading, rows),
        "stock": extent((in_month(one.biomass, 6).values / 1e3 for one in fish), ".0f"),
        "young": extent(map(young_share, fish), ".0f"),
        "measure": re.sub(r"\s", " ", " ".join(Certainty(subject).sentences())),
    }


def of_the_maps(runs: list[Path], uncoupled: Path) -> dict[str, float]:
    """Runs 1, 3 and 4 in June 2004, beside the food that there is without fish."""
    water = coupler.open_results(uncoupled).plankton.sel(time="2004")
    food = months(water.mesozooplankton, 6).weighted(volume_between(water, 0, 100)).mean("depth")
    is_rich = food >= food.quantile(1 - RICHEST)
    one, three, four = (
        months(fish.biomass_map, 6) * fish.cell_area for fish in (fish_of(run).sel(time="2004") for run in runs)
    )
    found = {
        "more": 100 * (three.sum() / one.sum() - 1),
        "alike": xr.corr(one, three),
        "crowding": 100 * one.where(is_rich).sum() / one.sum(),
        "crowding in 4": 100 * four.where(is_rich).sum() / four.sum(),
        "richness": food.where(is_rich).mean() / food.mean(),
    }
    return {what: float(value) for what, value in found.items()}


def _of_the_fish(subject: Subject) -> str:
    found, autumn = [], []
    for name in subject.study.by_set:
        runs = [subject.study.folder / in_set(run, name) for run in RUNS]
        found.append(of_the_maps([runs[0], runs[2], runs[3]], runs[4]))
        eggs = (fish_of(run).egg_production.sel(time="2004") for run in runs[:2])
        autumn.append([float(100 * one[one.time.dt.month >= 9].sum() / one.sum()) for one in eggs])
    more, alike, crowding, in_four, _ = (np.array([one[what] for one in found]) for what in found[0])
    first, second = np.transpose(autumn)
    rows = [
        [
            "Constant fecundity (Run 2) spreads spawning into autumn",
            f"{spread(second, '.0f')} % of eggs are laid from September on, against {spread(first, '.0f')}",
            "More are",
            (second > first).sum(),
        ],
        [
            "The plain food gradient (Run 3) changes little",
            f"June biomass changes by {spread(more)} %, and the maps correlate at {spread(alike, '.2f')}",
            "Under 10 %, and over 0.9",
            ((abs(more) < 10) & (alike > 0.9)).sum(),
        ],
        [
            "k_z = 0.1 (Run 4) crowds fish into the richest water",
            f"{spread(in_four, '.0f')} % are in the richest tenth of the sea, against {spread(crowding, '.0f')}",
            "5 points more are",
            (in_four > crowding + 5).sum(),
        ],
    ]
    return table(["The paper finds", "We find", "It holds if", "Sets"], rows)


def _of_the_plankton(change: xr.DataArray) -> str:
    """Fig. 12 as the paper's text tells it, since it prints no numbers."""
    rows = []
    for region, findings in EFFECTS.items():
        for quantity, said in findings.items():
            one, six = (change.sel(region=region, quantity=quantity, member=RUNS[run]).values for run in (0, 5))
            rows.append([region, quantity.replace("_", " ")])
            for words, ours in zip(said, (one, six), strict=True):
                holds = {"falls": ours < 0, "rises": ours > 0, "no marked fall": ours > -2}
                holds["falls further"] = ours < np.minimum(one, 0)
                rows[-1] += [words, spread(ours), holds[words].sum()]
    return table(
        ["Region", "Quantity", *(cell for run in "16" for cell in (f"Run {run}: the paper", "Ours, %", "Sets"))], rows
    )


def paper(folder: Path) -> Passages:
    subject = studied("politikos-2015-range", folder)
    at = {"member": RUNS[0], "quantity": "mesozooplankton"}
    change, replaced = by_set(subject), by_set(subject, REPLACED).sel(at)
    passages = {
        "fish": _of_the_fish(subject),
        "plankton": _of_the_plankton(change),
        "unreplaced": spread(change.sel(at | {"region": "whole sea"}).values),
        "replaced": spread(replaced.sel(region="whole sea").values),
    }

    def showing(*numbers: int) -> Subject:
        subject.with_fish = subject.compared = [subject.manifest.case(RUNS[one - 1]) for one in numbers]
        return subject

    with matplotlib.rc_context(STYLE):
        save(plankton_figures.series(showing(1, 6)), "politikos-12")
        save(fish_figures.maps(showing(1, 3, 4), "biomass_map"), "politikos-7")
        save(fish_figures.stock(showing(1, 2)), "politikos-11")
    return passages


def cues(folder: Path) -> Passages:
    """Why Runs 3 and 4 differ from the paper's: each trial changes one thing in all of them."""
    movement = f"{ANCHOVY}.movement"
    trials = {
        "As it ships": {},
        "The paper's senses: one cell, and no random search": {
            f"{movement}.sensing_range": 0,
            f"{movement}.search_diffusivity": 0,
        },
        "Other fish are minded only above 3 g m⁻²": (aloof := {f"{movement}.least_crowding": 3}),
        "Five times the rivers' nutrients": {"plankton.river_load_factor": 5},
        "Patchier food": (patchy := {"plankton.river_load_factor": 5} | HUNGRY_GRAZERS),
        "Patchier food, and other fish minded only above 3 g m⁻²": patchy | aloof,
    }
    members = {"1": {}, "3": {f"{movement}.food_cue": "food"}, "4": {f"{movement}.enough_food": 0.1}, "5": NO_FISH}
    quick = LONG_STEPS | COARSE_CAPS | {"time.end": "2004-07-01"}
    runs = run_all(
        folder,
        {
            f"cues {place}, run {name}": ("north-aegean-coarse", quick | trial | member)
            for place, trial in enumerate(trials.values())
            for name, member in members.items()
        },
    )
    rows = []
    for place, trial in enumerate(trials):
        *with_fish, uncoupled = (runs[f"cues {place}, run {name}"] for name in members)
        more, alike, crowding, in_four, richness = of_the_maps(with_fish, uncoupled).values()
        rows.append([trial, number(more, "+.0f"), f"{alike:.2f}", f"{in_four:.0f}, {crowding:.0f}", f"{richness:.1f}"])
    heading = ["Trial", "Run 3: change in biomass, %", "Its map's correlation"]
    return {"table": table([*heading, "% in the richest tenth: Run 4, Run 1", "Food there over the mean"], rows)}

"""The rates that an ecologist checks first: what fish and zooplankton eat, lay, and die of."""

import numpy as np

from coupler.app.observations.measuring import Gauge
from coupler.app.observations.observation import ADULTS, Measure, Water
from coupler.app.observations.quantities import variables_of
from coupler.app.reports.drawing import COLOURS, Picture, add_legend, date_axis, label, panels, plain
from coupler.app.reports.subject import Subject
from coupler.app.reports.tables import Table, figure, percent
from coupler.app.studies.manifest import Case
from coupler.output.results import Results
from fish.settings.stages import EARLY_LARVA, FIRST_ADULT
from grids.core.arrays import Floats
from grids.core.elements import PREY

# Heading, unit and factor.
_DRAWN = {
    "ration": ("Ration of adults", "% of weight d⁻¹", 100),
    "daily_fecundity": ("Daily fecundity", "eggs g⁻¹ d⁻¹", 1),
    "natural_mortality": ("Natural mortality M, with starvation", "yr⁻¹", 1),
    "fishing_mortality": ("Fishing mortality F", "yr⁻¹", 1),
}
# Heading, what is published, and how it is written.
_FOOD_WEB = {
    "micrograzer_share": ("Production eaten by micrograzers", "59 to 75 % (Calbet and Landry 2004)", percent),
    "mesozooplankton_share": ("Production eaten by mesozooplankton", "12 to 23 % (Calbet 2001)", percent),
    "phytoplankton_turnover": ("Production over the phytoplankton's carbon, a day", "", figure),
    "bacteria_ratio": ("Bacteria's carbon over the phytoplankton's", "", figure),
}


def through_time(subject: Subject) -> Picture:
    case, steps = subject.main_with_fish, subject.steps
    species = list(subject.config(case).fish.species)

    def rates(run: Results) -> Floats:
        gauge = Gauge(run, subject.span)
        series = [[gauge.series(Measure(name, one, ADULTS)) for one in species] for name in _DRAWN]
        return np.array([[[one.mean(step[None]) for step in steps] for one in row] for row in series])

    drawn, grid = panels(2, 2, 1.7, sharex=True)
    for axes, (title, unit, factor), values in zip(
        grid.flat, _DRAWN.values(), subject.by_seed(case, rates).mean(axis=0), strict=True
    ):
        for number, name in enumerate(species):
            colour = COLOURS[number % len(COLOURS)]
            axes.plot(steps.mean(axis=1), factor * values[number], ".-", color=colour, label=label(name), markersize=3)
        axes.set(title=title, ylabel=unit, ylim=(0, 1.1 * factor * np.nan_to_num(values).max() or 1))
        date_axis(axes, subject.start, subject.days, 5)
        plain(axes)
    add_legend(drawn, grid[0, 0])
    return Picture("rates", drawn, f"The adults' rates in “{case.name}”, as realised on the whole stock.")


def of_fish(subject: Subject) -> Table:
    case = subject.main_with_fish
    stages = [
        (name, stage, stage == ADULTS or stage in species.stage_names[FIRST_ADULT:])
        for name, species in subject.config(case).fish.species.items()
        for stage in (*species.stage_names[EARLY_LARVA:], ADULTS)
    ]

    def rates(run: Results) -> Floats:
        gauge, found = Gauge(run, subject.span), []
        for name, stage, _ in stages:
            fecundity = gauge.series(Measure("daily_fecundity", name, stage))
            months = np.maximum(subject.outcome.months, subject.span.settled)
            others = ("ration", "natural_mortality", "starvation_share", "fishing_mortality")
            found.append([np.fmax.reduce([fecundity.mean(month[None]) for month in months])])
            found[-1] += [gauge.value(Measure(quantity, name, stage)) for quantity in others]
        return np.array(found)

    rows = [
        [name, stage.replace("_", " "), percent(ration), *(text * is_adult for text in of_adults)]
        for (name, stage, is_adult), (eggs, ration, natural, starved, fishing) in zip(
            stages, subject.by_seed(case, rates).mean(axis=0), strict=True
        )
        for of_adults in [(figure(eggs), figure(natural), percent(starved), figure(fishing))]
    ]
    header = ["Species", "Stage", "Daily ration", "Eggs per g and day, in the best month", "M, a year"]
    caption = (
        f"Means over the days on which “{case.name}” has the stage, {subject.period}. The ration is wet prey over wet "
        "weight. M counts starvation, but not the end of the oldest class."
    )
    return Table(caption, [*header, "Starvation's share of M", "F, a year"], rows, 2)


def of_zooplankton(subject: Subject) -> Table:
    """In the main member and its reference."""
    water = _upper_water(subject)
    measures = [Measure(f"{name}_{rate}", water=water) for name in PREY for rate in ("ration", "production_per_area")]

    rows = [
        [case.name, name.capitalize(), percent(ration), figure(production)]
        for case in filter(None, (subject.main, subject.reference))
        for name, (ration, production) in zip(PREY, _means(subject, case, measures).reshape(-1, 2), strict=True)
    ]
    caption = (
        f"Zooplankton in {subject.depths} of the whole grid, {subject.period}. Production is growth less respiration."
    )
    return Table(caption, ["Member", "Group", "Daily ration, of their carbon", "Production, mg C m⁻² d⁻¹"], rows, 2)


def of_food_web(subject: Subject) -> list[Table]:
    """Likewise; no table if the plankton model does not report these flows."""
    cases = list(filter(None, (subject.main, subject.reference)))
    measures = [Measure(name, water=_upper_water(subject)) for name in _FOOD_WEB]
    means = np.transpose([_means(subject, case, measures) for case in cases])
    rows = [
        [heading, published, *map(written, values)]
        for (heading, published, written), values in zip(_FOOD_WEB.values(), means, strict=True)
    ]
    caption = f"The food web in {subject.depths}, {subject.period}. Micrograzers are flagellates and microzooplankton."
    table = Table(caption, ["Flow", "Published, for many seas", *(case.name for case in cases)], rows, 2)
    return [table] * bool(np.isfinite(means[0]).any())


def _upper_water(subject: Subject) -> Water:
    top, bottom = subject.manifest.depths[0]
    return Water() if subject.is_boxes else Water(depths=(top, bottom))


def _means(subject: Subject, case: Case, measures: list[Measure]) -> Floats:
    def values(run: Results) -> Floats:
        gauge = Gauge(run, subject.span)
        has = [all(name in run.plankton for name in variables_of(one.quantity)) for one in measures]
        return np.array([gauge.value(one) if able else np.nan for one, able in zip(measures, has, strict=True)])

    return np.asarray(subject.by_seed(case, values).mean(axis=0))

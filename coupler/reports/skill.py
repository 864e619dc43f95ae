"""How well each member matches observations, and the Taylor diagram of that (Taylor 2001)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from coupler.output.results import Results
from coupler.reports.drawing import WIDTH, Picture, label
from coupler.reports.observations import OBSERVABLE, Observed
from coupler.reports.subject import MOST_MEMBERS, Subject, time_mean
from coupler.studies.manifest import Case
from grids.core.arrays import Floats, Ints
from grids.core.errors import InputError
from grids.geometry import nearest

FEWEST_PAIRS = 3
LOG_OFFSET = 0.01  # of the observed mean, added before taking logarithms so that zeros count
LINEAR = ("temperature", "salinity")  # the rest are scored in logarithms
_MARKERS = "osD^vP*X<>ph"


class Skill(NamedTuple):
    """The last three are of the logarithms, except for those in `LINEAR`."""

    member: str
    quantity: str
    pairs: int
    observed_mean: float
    modelled_mean: float
    correlation: float
    standard_deviation_ratio: float
    centred_rms_difference: float  # over the observations' standard deviation


def scores(observed: Floats, modelled: Floats, in_logs: bool) -> tuple[float, float, float]:
    """The three numbers of a Taylor diagram."""
    if in_logs:
        offset = LOG_OFFSET * observed.mean() or 1.0
        observed, modelled = np.log10(observed + offset), np.log10(modelled + offset)
    if np.ptp(observed) == 0:
        return np.nan, np.nan, np.nan
    correlation = np.corrcoef(observed, modelled)[0, 1] if np.ptp(modelled) > 0 else np.nan
    return (
        float(correlation),
        float(modelled.std() / observed.std()),
        float((modelled - observed).std() / observed.std()),
    )


@dataclass(frozen=True)
class Pairing:
    """Observations averaged within the model's cells, and for each of their periods."""

    cells: Ints  # in the flattened (layer, row, column); for fish, the first layer's
    periods: Floats  # the distinct ones, as (first, last) days
    period: Ints  # which of them each is for
    observed: Floats
    left_out: int

    @classmethod
    def of(cls, seen: Observed, subject: Subject) -> "Pairing":
        """Leaves out what lies on land, outside the grid, below the seabed or outside the run."""
        layout = subject.outcome.layout
        lat, lon = (part.values.ravel() for part in xr.broadcast(layout.lat, layout.lon))
        column, distance = nearest((lon, lat), (seen.lon, seen.lat))
        floors = (layout.cell_depth + layout.cell_thickness / 2).values.reshape(-1, len(lon))
        depth = seen.depth * (not OBSERVABLE[seen.quantity][0].endswith("_map"))
        usable = (distance <= 0.8 * np.sqrt(layout.cell_area.values.ravel()[column])) | (len(lon) == 1)
        usable &= (
            (depth <= layout.sea_floor_depth.values.ravel()[column]) & ~(seen.last <= 0) & ~(seen.first >= subject.days)
        )
        layer = sum((floor[column] < depth - 1e-6 for floor in floors), np.zeros(len(column), int))
        times = np.nan_to_num(np.c_[seen.first, seen.last], nan=np.inf)[usable]
        periods, period = np.unique(times, axis=0, return_inverse=True)
        keys, group = np.unique(np.c_[(layer * len(lon) + column)[usable], period.ravel()], axis=0, return_inverse=True)
        means = np.bincount(group.ravel(), seen.value[usable]) / np.bincount(group.ravel())
        return cls(keys[:, 0], periods, keys[:, 1], means, int(np.sum(~usable)))

    def modelled(self, run: Results, subject: Subject, name: str, species: int) -> Floats:
        """An observation with no date is paired with the mean over the maps' months."""
        is_of_fish = name.endswith("_map")
        data = run.fish.isel(species=species) if is_of_fish else run.plankton
        days = data.time.values
        bounds = np.c_[days - 0.5, days + 0.5] if is_of_fish else data.time_bounds.values
        values = np.zeros(len(self.cells))
        for number, (first, last) in enumerate(self.periods):
            weights = (
                np.diff(bounds.clip(first, last))[:, 0]
                if first < np.inf
                else np.diff(bounds)[:, 0] * subject.in_map_months(days)
            )
            values[self.period == number] = time_mean(data, name, weights).flat[self.cells[self.period == number]]
        return values


def skills(subject: Subject, seen: Observed, pairing: Pairing, origin: str) -> list[Skill]:
    """Of each member that models the quantity, as its mean over seeds. None, if too few cells were observed."""
    name = OBSERVABLE[seen.quantity][0]
    if len(pairing.observed) < FEWEST_PAIRS:
        return []

    def skill(case: Case) -> Skill:
        species = [one.casefold() for one in subject.config(case).fish.stocks]
        wanted = seen.species.casefold() or (species[0] if len(species) == 1 or not name.endswith("_map") else "")
        if wanted not in species:
            raise InputError(f"{origin}: give {seen.quantity} a `species`, one of: {', '.join(species)}.")
        modelled = subject.by_seed(case, lambda run: pairing.modelled(run, subject, name, species.index(wanted))).mean(
            axis=0
        )
        what = f"{seen.species} {seen.quantity}".strip()
        means = float(pairing.observed.mean()), float(modelled.mean())
        return Skill(
            case.name, what, len(modelled), *means, *scores(pairing.observed, modelled, seen.quantity not in LINEAR)
        )

    found = map(skill, subject.with_fish if name.endswith("_map") else subject.cases)
    return [one for one in found if not np.isnan(one.modelled_mean)]


def taylor_diagram(subject: Subject, found: list[Skill]) -> Picture:
    """As Fig. 10 of Politikos et al. (2015)."""
    cases = [case for case in subject.cases if any(skill.member == case.name for skill in found)][:MOST_MEMBERS]
    quantities = list(dict.fromkeys(skill.quantity for skill in found))
    shown = [
        skill for skill in found if np.isfinite(skill.correlation) and skill.member in [case.name for case in cases]
    ]
    is_wide = any(skill.correlation < 0 for skill in shown)
    reach = max(1.5, 1.15 * max((skill.standard_deviation_ratio for skill in shown), default=0))
    figure = Figure(figsize=(WIDTH, 4.4))
    axes = figure.add_subplot(aspect=1)
    angles = np.linspace(0, np.pi if is_wide else np.pi / 2, 200)
    axes.plot(reach * np.cos(angles), reach * np.sin(angles), "k", linewidth=0.8, clip_on=False)
    axes.plot(np.cos(angles), np.sin(angles), "k--", linewidth=0.6)
    for correlation in [0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99] + [-0.2, -0.4, -0.6, -0.8, -0.95] * is_wide:
        end = reach * np.array([correlation, np.sqrt(1 - correlation**2)])
        axes.plot([0, end[0]], [0, end[1]], color="0.8", linewidth=0.6, zorder=0)
        axes.text(1.06 * end[0], 1.06 * end[1], f"{correlation:g}", ha="center", va="center", size=8)
    axes.text(0.83 * reach, 0.83 * reach, "Correlation", ha="center", va="center", rotation=-45)
    x, y = np.meshgrid(np.linspace(-reach * is_wide, reach, 200), np.linspace(0, reach, 200))
    difference = np.where(np.hypot(x, y) <= reach, np.hypot(x - 1, y), np.nan)
    axes.clabel(axes.contour(x, y, difference, 5, colors="#7a9a7a", linewidths=0.6, linestyles=":"), fontsize=7)
    axes.plot(1, 0, "k*", markersize=11, clip_on=False, label="Observed")
    for skill in shown:
        radius, marker = skill.standard_deviation_ratio, _MARKERS[quantities.index(skill.quantity) % len(_MARKERS)]
        place = radius * skill.correlation, radius * np.sqrt(max(0, 1 - skill.correlation**2))
        axes.plot(
            *place,
            marker,
            color=subject.colour(subject.manifest.case(skill.member)),
            markeredgecolor="w",
            markersize=7,
            clip_on=False,
        )
    for number, quantity in enumerate(quantities):
        axes.plot(
            [], [], _MARKERS[number % len(_MARKERS)], color="0.3", markerfacecolor="w", label=f" {label(quantity, 26)}"
        )
    for case in cases:
        axes.plot([], [], color=subject.colour(case), linewidth=5, label=label(case.name, 26))
    axes.set(
        xlim=(-reach * is_wide, reach), ylim=(0, reach), yticks=[], xlabel="Standard deviation, model over observed"
    )
    axes.xaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    axes.spines[["top", "right", *["left"] * is_wide]].set_visible(False)
    figure.legend(loc="outside right upper")
    caption = "Taylor diagram. The dotted circles are the centred RMS difference, over the observed standard deviation."
    return Picture("taylor-diagram", figure, caption)

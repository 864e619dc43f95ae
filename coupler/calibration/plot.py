"""fit.png: the best candidate beside the observations, and how the search went."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from coupler.calibration.observations import Observation

MOST_LABELS = 40


def plot_fit(
    path: Path, observations: list[Observation], first: list[float], best: list[float], misfits: list[list[float]]
) -> None:
    """`first` and `best` are modelled values; `misfits` go by generation, with NaN for a failure."""
    kinds = list(dict.fromkeys(seen.quantity for seen in observations))
    counts = [sum(seen.quantity == kind for seen in observations) for kind in kinds]
    heights = [0.6 + 0.22 * min(count, MOST_LABELS) for count in counts] + [2.0]
    figure = Figure(figsize=(9, sum(heights) + 0.45 * len(heights)), layout="constrained")
    *panels, search = figure.subplots(len(heights), height_ratios=heights)
    for axes, kind in zip(panels, kinds, strict=True):
        rows = [index for index, seen in enumerate(observations) if seen.quantity == kind]
        low, high, error = np.array(
            [(observations[n].low, observations[n].high, observations[n].error) for n in rows]
        ).T
        place = np.arange(len(rows))
        axes.hlines(place, low - error, high + error, color="0.85", linewidth=7, label="observed, with its error")
        axes.hlines(place, low, high, color="0.45", linewidth=7)
        axes.plot(np.r_[low, high], np.r_[place, place], "|", color="0.2", markersize=9)
        if first:
            axes.plot(np.take(first, rows), place, "x", color="tab:orange", label="first guess")
        axes.plot(np.take(best, rows), place, "o", color="tab:blue", label="best fit")
        labels = [observations[n].label[:60] for n in rows] if len(rows) <= MOST_LABELS else []
        axes.set_yticks(place[: len(labels)], labels, fontsize=8, parse_math=False)
        axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=kind.replace("_", " "))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    for generation, values in enumerate(misfits):
        search.plot([generation] * len(values), values, ".", color="0.6")
    search.plot(
        np.fmin.accumulate([np.fmin.reduce(values) for values in misfits]), color="tab:blue", label="best so far"
    )
    search.set(xlabel="generation", ylabel="misfit")
    if np.nanmin(misfits) > 0:
        search.set_yscale("log")
        search.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    search.legend()
    figure.savefig(path, dpi=110)

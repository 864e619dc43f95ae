"""A picture of a run's domain, to see before it runs that the files were understood."""

from pathlib import Path

import cmocean
import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from coupler.reports.drawing import COLOURS, STYLE, Chart, add_legend
from coupler.runs.plan import Plan
from fish.fishing.effort import effort_by_place
from fish.species.start import suitable_water
from grids.clock import short
from grids.core.errors import InputError
from grids.geometry import tangents
from grids.ocean.source import Climatology, Window
from ltl.loads import mouth
from ltl.rivers import inflows

ARROWS = 22  # along the longer side


def draw_domain(plan: Plan, path: Path) -> None:
    """The seabed with its open edges and rivers, the first surface, and where the fish start and are fished."""
    grid = plan.grid
    if min(grid.shape) < 2:
        raise InputError("--plot: a water column or a chain of boxes has no map to draw. Leave it out.")
    maps = {"lon": grid.lon, "lat": grid.lat, "sea_floor_depth": grid.depth}
    chart = Chart(xr.Dataset({name: (("y", "x"), field) for name, field in maps.items()}))
    with matplotlib.rc_context(STYLE):
        figure, (seabed, surface, *fish_panels) = chart.panels(4 if plan.config.fish.species else 2)
        figure.colorbar(
            chart.draw(seabed, grid.depth, "Depth of the seabed", cmap=cmocean.cm.deep), label="m", shrink=0.8
        )
        edges, lon, lat = (grid.opening_at >= 0).any(axis=1), grid.lon[grid.wet], grid.lat[grid.wet]
        mouths = [mouth(grid, river) for river in inflows(plan.config.plankton, plan.clock)]
        seabed.plot(lon[edges], lat[edges], ".", color=COLOURS[1], markersize=2.5, label="Open boundary")
        seabed.plot(lon[mouths], lat[mouths], "v", color=COLOURS[3], markeredgecolor="k", label="River")
        _draw_surface(plan, chart, surface)
        if fish_panels:  # classes start, and are fished, everywhere
            _draw_fish(plan, chart, *fish_panels)
        add_legend(figure, seabed)
        try:
            figure.savefig(path, dpi=170)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--plot {path} was not written: {error}. Give a .png or .pdf in a folder that exists."
            ) from None


def _draw_fish(plan: Plan, chart: Chart, start: Axes, fished: Axes) -> None:
    grid, species = plan.grid, plan.config.fish.species
    starting = sum(suitable_water(grid, *named) for named in species.items()) / grid.area
    grounds = np.any([effort_by_place(grid, name, one.fishing) for name, one in species.items()], axis=0)
    chart.draw(start, grid.to_map(starting / starting.max()), "Where the fish start", cmap="Oranges", vmin=0, vmax=1.3)
    chart.draw(fished, grid.to_map(grounds * 1.0), "Fishing grounds", cmap="Blues", vmin=0, vmax=1.3)


def _draw_surface(plan: Plan, chart: Chart, axes: Axes) -> None:
    grid, times = plan.grid, plan.source.times
    record = plan.source.read(0, Window(*(slice(0, size) for size in grid.shape)))
    when = "1 January" if isinstance(times, Climatology) else short(times[0])
    shown = chart.draw(axes, record.temperature[0], f"Surface on {when}", cmap=cmocean.cm.thermal)
    axes.figure.colorbar(shown, label="°C", shrink=0.8)
    along = (record.u[0, :, 1:] + record.u[0, :, :-1]) / 2, (record.v[0, 1:] + record.v[0, :-1]) / 2
    axis_x, axis_y = (step / np.linalg.norm(step, axis=-1, keepdims=True) for step in tangents(grid.lon, grid.lat))
    flow = np.where(grid.wet[..., None], along[0][..., None] * axis_x + along[1][..., None] * axis_y, np.nan)
    some = (slice(None, None, -(-max(grid.shape) // ARROWS)),) * 2
    if np.nanmax(np.abs(flow)) > 0:
        axes.quiver(
            grid.lon[some], grid.lat[some], *np.moveaxis(flow[some], -1, 0), color="w", edgecolor="k", linewidth=0.2
        )

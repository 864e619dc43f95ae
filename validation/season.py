"""What the North Aegean's own mesozooplankton change: each trial undoes part of them, with no refit."""

from pathlib import Path

import coupler
from coupler.app.studies.spec import Study
from validation.effects import COARSE_CAPS, LONG_STEPS, MESOZOOPLANKTON, NO_FISH, REGIONS, effect, run_all
from validation.hindcast import SETTLING, SHIPPED, WHOLE, Hindcast, read, settled_span
from validation.passages import Passages, extent, number, table

CLOSURE_CUT = Study.model_fields["closure_cut"].default  # the room that Politikos et al. (2015) made for their fish
# How the note of each observation starts, its heading, and what it is divided by.
COLUMNS = [
    ("Day of the year on which mesozooplankton", "Day of their peak", 1),
    ("Its lag", "Its lag, days", 1),
    ("Their production (", "Production, mg C m⁻² d⁻¹", 1),
    ("June biomass (t)", "June stock, kt", 1e3),
]


def passages(folder: Path) -> Passages:
    general = coupler.load_config("general-plankton").plankton.ersem.mesozooplankton.model_dump()
    trials = {
        "As it ships": {},
        "The general diet": {"diet": general["diet"]},
        "A closure mortality that ignores the temperature": {"closure_doubling": 0},
        f"The general mesozooplankton, with {100 * CLOSURE_CUT:.0f} % less closure mortality": general
        | {"closure_mortality": (1 - CLOSURE_CUT) * general["closure_mortality"]},
    }
    quick, span = WHOLE | LONG_STEPS | COARSE_CAPS, settled_span()
    runs = run_all(
        folder,
        {
            f"season {place}, {name}": ("north-aegean-coarse", quick | {MESOZOOPLANKTON: changes} | mode)
            for name, mode in (("on", {}), ("off", NO_FISH))
            for place, changes in enumerate(trials.values())
        },
    )
    observations, rows = read(SHIPPED[0], span), []
    for place, trial in enumerate(trials):
        on, off = (runs[f"season {place}, {name}"] for name in ("on", "off"))
        run, cells = Hindcast(on, span), [trial]
        for note, _, unit in COLUMNS:
            (seen,) = (one for one in observations if one.note.startswith(note))
            cells.append(extent((value / unit for value in run.values(seen)), ".0f"))
        effects = (effect(on, off, "mesozooplankton", region, SETTLING, 1461) for region in REGIONS.values())
        rows.append([*cells, *(number(one, "+.0f") for one in effects)])
    heading = [*(title for _, title, _ in COLUMNS), *(f"Effect, %: {name}" for name in REGIONS)]
    return {"table": table(["At 0.2°, 2004 to 2006", *heading], rows)}

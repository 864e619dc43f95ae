"""`gavros report`: write a folder's comparison, its figures, and the one page that holds them."""

import base64
import hashlib
import io
import os
import shutil
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import jinja2
import matplotlib

from coupler.app.reports import (
    classes,
    estuary,
    fish_figures,
    fishery,
    opening,
    plankton_figures,
    rates,
    sweeps,
    tables,
)
from coupler.app.reports.assessment import BesideAssessment
from coupler.app.reports.caveats import caveats
from coupler.app.reports.certainty import Certainty
from coupler.app.reports.cycles import seasonal_cycles
from coupler.app.reports.drawing import STYLE, Picture
from coupler.app.reports.files import (
    ASSESSMENT,
    BESIDE,
    CATCH,
    DRAFT,
    FIGURES,
    IMPACT_CSV,
    IMPACT_NETCDF,
    MOVIE,
    PAGE,
    SKILL,
    SWEEP,
    replace_report,
    require_own_tables,
)
from coupler.app.reports.motion import motion, write_movie
from coupler.app.reports.skill import Scores, score
from coupler.app.reports.subject import Subject
from coupler.app.reports.tables import Table
from coupler.app.reports.taylor import taylor_diagram
from coupler.app.studies.impact import Outcome
from coupler.app.studies.impact_files import write_csv, write_netcdf, write_table
from coupler.folder import write_whole
from grids.core.errors import InputError

DOTS_PER_INCH = 220


class Image(NamedTuple):
    """A figure as the page holds it."""

    name: str
    png: str  # in base 64
    caption: str
    pixels: int  # its width on a screen


class Film(NamedTuple):
    """The sea in motion as the page holds it. The page lets no script run but the one with this hash."""

    frames: list[tuple[str, str]]  # each one's date, and WebP in base 64
    caption: str
    script: str
    script_hash: str
    movie: str = MOVIE


Sections = dict[str, list[Image | Table]]


def report(folder: str | os.PathLike[str], observations: Sequence[str | os.PathLike[str]] = ()) -> Path:
    """Write report.html into the folder of a study or a run, and return its path. `observations` are files."""
    return write_report(Path(folder), observations)[0]


def write_report(folder: Path, observations: Sequence[str | os.PathLike[str]] = ()) -> tuple[Path, list[str]]:
    """Returns the page's path, and the answer that it opens with."""
    subject = Subject(Outcome.of(folder))
    files = (
        [observations]
        if isinstance(observations, str | os.PathLike)
        else observations or subject.manifest.observation_files
    )
    draft = folder / DRAFT
    try:
        scores = score(subject, [Path(file) for file in files], are_asked_for=bool(observations))
        require_own_tables(folder)
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        write_netcdf(subject.impact, draft / IMPACT_NETCDF, subject.outcome.layout.attrs["comment"])
        write_csv(subject.impact, draft / IMPACT_CSV)
        (draft / FIGURES).mkdir(exist_ok=True)
        swept, assessed = sweeps.outcomes(subject), BesideAssessment(subject)
        certainty = Certainty(subject) if subject.reference and subject.study.manifest.sets else None
        files_of_rows: dict[str, tuple[Sequence[str], Sequence[Sequence[object]]]] = {
            SKILL: scores.skill_csv(),
            BESIDE: scores.beside_csv(),
            CATCH: (fishery.CATCH_COLUMNS, [] if subject.has_classes else list(fishery.catches(subject))),
            ASSESSMENT: assessed.csv(),
            SWEEP: sweeps.table(swept),
        }
        for name, (header, rows) in files_of_rows.items():
            if rows:
                write_table(draft / name, header, rows)
        with matplotlib.rc_context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            sections = _sections(subject, scores, swept, certainty, assessed, partial(_saved, folder=draft / FIGURES))
            film = _filmed(subject, draft / FIGURES)
        of_classes = classes.sentences(subject) if subject.has_classes and subject.with_fish else []
        said = sweeps.sentences(subject, swept) + opening.sentences(subject, of_classes)
        said += scores.sentences(subject.main.name) + scores.notes
        levers, limits = certainty.sentences() if certainty else [], caveats(subject, assessed.caveats())
        write_whole(draft / PAGE, _rendered(subject, said, levers, limits, sections, film))
        replace_report(folder, draft)
    except OSError as error:
        raise InputError(
            f"The report cannot be written in {folder}: {error.strerror or error}. Any earlier one is kept. Make room, "
            "close its files, or copy the folder."
        ) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    rests_on = [f"  {name}: {text}" for name, text in limits.items()]
    return folder / PAGE, [*subject.verdict.lines, *said, *levers, "It rests on:", *rests_on]


def _sections(
    subject: Subject,
    scores: Scores,
    swept: list[sweeps.Outcome],
    certainty: Certainty | None,
    assessed: BesideAssessment,
    saved: Callable[[Picture], Image],
) -> Sections:
    """In the page's order. The first thing in the first is the figure that goes with the answer."""
    water = [plankton_figures.maps] * subject.chart.is_map + [plankton_figures.series] * (not subject.is_forced)
    if subject.is_boxes:
        water += [estuary.along_the_chain] * (subject.outcome.layout.cell_area.size > 1) + [estuary.forcing]
    else:
        water.append(plankton_figures.sections)
    sections: Sections = {"Forcing" if subject.is_forced else "Plankton": [saved(draw(subject)) for draw in water]}
    if subject.with_fish:
        maps = [fish_figures.maps(subject, name) for name in ("biomass_map", "egg_map") if subject.chart.is_map]
        if subject.has_classes:
            pictures, table = [classes.members(subject), classes.by_class(subject)], classes.table(subject)
        else:
            pictures = [fish_figures.stock(subject), fish_figures.growth(subject), fishery.spawning(subject)]
            table = fishery.by_age(subject)
        fish: Sections = {"Populations" if subject.has_classes else "Fish": [*map(saved, pictures + maps), table]}
        sections = sections | fish if subject.reference else fish | sections
    if subject.reference:
        members = [plankton_figures.headline] + [plankton_figures.members] * (len(subject.compared) > 1)
        first: Sections = {"Members": [*(saved(draw(subject)) for draw in members), tables.changes(subject)]}
        if certainty:
            first["Sets"] = [*([saved(certainty.picture())] if certainty.influences else []), *certainty.tables()]
        sections = first | sections
    if swept:
        sections = {"Sweep": [saved(sweeps.figure(subject, swept))], **sections}
    sections["Assessment"] = [*map(saved, assessed.pictures()), *assessed.tables()]
    sections["Rates"] = []
    if subject.with_fish and not subject.has_classes:
        sections["Rates"] += [saved(rates.through_time(subject)), rates.of_fish(subject)]
    if subject.config(subject.main).plankton.model != "prescribed":
        sections["Rates"] += [rates.of_zooplankton(subject), *rates.of_food_web(subject)]
    sections["Skill"] = [
        *(saved(seasonal_cycles(subject, found)) for found in [scores.cycles] if found),
        *(saved(taylor_diagram(subject, found)) for found in [scores.at_points] if found),
        *scores.tables(),
    ]
    return sections | {
        "Budget": [saved(fish_figures.budget(subject)), tables.budget(subject)],
        "Parameters": [tables.parameters(subject)],
    }


def _saved(picture: Picture, folder: Path) -> Image:
    path = folder / f"{picture.name}.png"
    picture.figure.savefig(path, dpi=DOTS_PER_INCH)
    picture.figure.set_layout_engine("none")  # it is laid out now, and that is most of the work
    picture.figure.savefig(path.with_suffix(".pdf"), dpi=300, metadata={"CreationDate": None})
    return Image(
        picture.name,
        base64.b64encode(path.read_bytes()).decode(),
        picture.caption,
        round(120 * picture.figure.get_figwidth()),
    )


def _filmed(subject: Subject, folder: Path) -> Film | None:
    if not (subject.with_fish and subject.chart.is_map) or subject.has_classes:
        return None
    shown, frames = motion(subject), []
    write_movie(shown, folder / MOVIE)
    for date, frame in zip(shown.dates, shown.frames, strict=True):
        frame.save(stored := io.BytesIO(), "WEBP", quality=70, method=2)
        frames.append((date, base64.b64encode(stored.getvalue()).decode()))
    script = Path(__file__).with_name("slider.js").read_text(encoding="utf-8")
    return Film(frames, shown.caption, script, base64.b64encode(hashlib.sha256(script.encode()).digest()).decode())


def _rendered(
    subject: Subject, said: list[str], levers: list[str], limits: dict[str, str], sections: Sections, film: Film | None
) -> str:
    template = Path(__file__).with_name("template.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    usual = "What the fish do to the plankton" if subject.reference else f"The run “{subject.main.name}”"
    if subject.has_classes and not subject.reference and len(subject.cases) > 1:
        usual = "How the populations fare"
    return environment.from_string(template).render(
        title=subject.manifest.title or usual,
        verdict=subject.verdict,
        answer=said,
        levers=levers,
        limits=limits,
        typical_set=subject.typical_set,
        headline=next(iter(sections.values())).pop(0),
        sections=sections,
        film=film,
        ocean=subject.outcome.layout.attrs["comment"],
        version=version("gavros"),
    )

"""What the methods say of the study as a whole: its members, spin-up, parameters and comparison."""

from itertools import groupby
from pathlib import Path

from coupler.app.paper import of_the_sea
from coupler.app.paper.of_the_fish import MODES
from coupler.app.paper.parameters import Parameter, shown
from coupler.app.paper.wording import code, escaped, named, number, several, table
from coupler.app.reports.drawing import month_names
from coupler.app.reports.subject import Subject
from coupler.app.reports.tables import joined
from coupler.app.studies.contrasts import contrasts_of
from coupler.app.studies.impact import OVERALL
from coupler.app.studies.leads import held_species, lead_of
from coupler.app.studies.quantities import CHLOROPHYLL, EXPORT, SURFACE
from coupler.app.studies.ranges import FEWEST_FOR_THE_RANGE, RAN
from coupler.app.studies.steady import read_steadiness
from coupler.config.keys import differences
from coupler.config.schema import Config

MOST_MEMBERS = 60


def members(subject: Subject) -> list[str]:
    """Paragraphs, as are the others here."""
    base, rows = subject.config(subject.baseline), []
    for case in subject.cases[:MOST_MEMBERS]:
        mode, changes = subject.config(case).coupling.mode, _changes(subject.config(case), base)
        rows.append([code(case.name), mode, changes, code(case.reference) if case.reference else ""])
    modes = dict.fromkeys(subject.config(case).coupling.mode for case in subject.cases)
    said = [f"The study had {several(len(subject.cases), 'member')}. The baseline was {code(subject.baseline.name)}."]
    said += [f"The table lists the first {MOST_MEMBERS}."] * (len(subject.cases) > MOST_MEMBERS)
    if missing := [run for run in subject.study.manifest.runs if run not in subject.study.finished]:
        said.append(f"These runs did not finish, and were left out: {named(missing)}.")
    return [
        " ".join(said),
        table(["Member", "Coupling", "Other changes from the baseline", "Compared with"], rows),
        "\n".join(f"- **{mode}**: {MODES[mode]}" for mode in modes),
        " ".join(filter(None, [_corrections(subject), _seeds(subject)])),
    ]


def _changes(config: Config, base: Config, unsaid: tuple[str, ...] = ("coupling.mode",)) -> str:
    """Without the keys that begin as those do."""
    return "; ".join(
        f"{code(key)} = {code(shown(key, value))}"
        for key, (value, _) in differences(config, base).items()
        if not key.startswith(unsaid) and not key.endswith("replay_file")
    )


def _corrections(subject: Subject) -> str:
    held = [config for config in map(subject.config, subject.with_fish) if held_species(config)]
    if any(map(lead_of, held)):
        return (
            "The corrections that held a stock to its assessment were worked out once, in "
            f"{named(lead_of(one).removesuffix(f'_set-{subject.typical_set}') for one in held if lead_of(one))}"
            f"{' under each set' * bool(subject.typical_set)}. The other members with fish repeated them, so that "
            "their changes could move the stock."
        )
    return "Each member with a held stock was held to the assessment by itself." * (len(held) > 1)


def _seeds(subject: Subject) -> str:
    seeds = subject.manifest.seeds
    if not subject.with_fish or subject.has_classes:
        return ""
    if len(seeds) == 1:
        return "Each member was run with one seed for the fish's random numbers."
    return f"Each member with fish was run with {len(seeds)} seeds for their random numbers, and we took the mean."


def spin_up_of(subject: Subject) -> Config | None:
    """Its first year's, if it was repeated."""
    name = subject.manifest.spin_up
    return subject.outcome.config(name) if name else None


def spin_up(subject: Subject) -> list[str]:
    if not (config := spin_up_of(subject)):
        return [f"The study had no spin-up. {of_the_sea.start(subject.config(subject.baseline))}".strip()]
    fish = "without fish" if config.coupling.mode == "off" else "with fish"
    period = f"from {str(config.time.start)[:10]} to {str(config.time.end)[:10]}"
    said = f"The members started from the end of a spin-up {period}, {fish}."
    if reached := read_steadiness(subject.outcome.folder / subject.manifest.spin_up):
        state = "and was still not steady" if reached.changing else "until it was steady"
        said = f"The members started from a spin-up, {fish}. The year {period} was run {reached.years} times, {state}."
    each = " Each set of parameters had its own." * bool(subject.typical_set)
    start = of_the_sea.start(config).replace("started", "started the spin-up", 1)
    return [" ".join(filter(None, [said + each, start, _settings_of_spin_up(config, subject)]))]


def _settings_of_spin_up(config: Config, subject: Subject) -> str:
    fish = ["fish."] * (config.coupling.mode == "off")
    unsaid = ("time.start", "time.end", "start.", "coupling.mode", "output.", "checkpoint.", "seed", *fish)
    own = _changes(config, subject.config(subject.baseline), unsaid)
    said = [f"The spin-up differed from the baseline in {own}."] * bool(own)
    if any(_changes(subject.config(case), subject.config(subject.baseline)) for case in subject.cases):
        said.append("All members shared that spin-up, so their changes began abruptly at their start.")
    return " ".join(said)


def parameters(subject: Subject, listed: list[Parameter]) -> list[str]:
    said = ["parameters.csv lists every parameter of the members, with its unit and its source."]
    fitted = sorted((one for one in listed if one.origin and one.origin.is_fitted), key=_fit_of)
    for (ships, file), its in groupby(fitted, _fit_of):
        if ships:
            said.append(
                f"gavros's authors fitted {several(len(list(its)), 'value')} in {code(file)}{_TO.get(file, '')}."
            )
        else:
            own = list(its)
            data = dict.fromkeys(one.origin.comment.partition(", within")[0] for one in own if one.origin)
            said.append(f"The values of {named(one.key for one in own)} were {escaped(joined(list(data)))}.")
    if copied := [one.origin.file for one in listed if one.origin and one.origin.is_a_copy]:
        said.append(f"[The values in {named(copied)} have no source. Say which of them were fitted.]")
    if subject.manifest.origins is None:
        said.append("[This study does not record which values were fitted. Say which.]")
    accounts = [
        f"{code(file)} came from a calibration. {escaped(text)}"
        for file, text in subject.study.manifest.accounts.items()
    ]
    return [" ".join(said), _sets(subject), *accounts]


_TO = {"general-plankton.toml": ", to five stations and the North Aegean"} | dict.fromkeys(
    ("anchovy.toml", "anchovy-2019.toml", "sardine.toml", "north-aegean.toml"), ", to the North Aegean"
)


def _fit_of(one: Parameter) -> tuple[bool, str]:
    return (one.origin.ships, one.origin.file) if one.origin else (False, "")


def _sets(subject: Subject) -> str:
    manifest = subject.study.manifest
    if not manifest.sets:
        return "All runs used one set of parameters, so the results have no range for their uncertainty."
    count, keys = len(manifest.sets), len(manifest.sets[0].values)
    table = f"from {code(Path(manifest.sets_file).name)}" if manifest.sets_file else "from a table"
    fitted = "each fitted to observations" + " [name them]" * (manifest.sets_file not in manifest.accounts)
    origin = {
        "shipped": "that ship with gavros, and that fit observations of the North Aegean",
        "screened": "that span given ranges in the design of Morris (1991), and that were not checked against data",
    }.get(manifest.set_kind or "", f"{table}, " + fitted * manifest.sets_are_fitted)
    said = [
        f"The whole study was repeated under {count} sets of parameters {origin.removesuffix(', ')}. They set "
        f"{several(keys, 'key')}, in place of the values above. We report the median over sets."
    ]
    base = subject.config(subject.baseline)
    if manifest.set_kind == "shipped" and base.format_version >= 3 and not base.ocean.is_aegean:
        said.append("Each set changed this sea's mesozooplankton parameters by the same factors as the Aegean's.")
    compared = subject.sets_compared or count
    if compared >= FEWEST_FOR_THE_RANGE:
        said.append("Ranges are the 5 and 95 % points over sets, at Weibull's plotting positions.")
    elif compared > 1:
        said.append(
            f"Ranges are the least and the greatest value, which one more set would pass with a chance of 2 in "
            f"{compared + 1}."
        )
    fates = subject.overall.set_status.values.tolist()
    said += [f"In {fates.count(fate)} of the sets the outcome was: {fate}." for fate in sorted(set(fates) - {RAN})]
    return " ".join(said)


def comparison(subject: Subject) -> list[str]:
    manifest, overall = subject.manifest, subject.overall
    depths = joined([f"{number(top)} to {number(bottom)} m" for top, bottom in manifest.depths])
    said = [f"Means were taken from {subject.period}, by volume over {depths}, in {named(manifest.regions)}."]
    if settled := float(subject.outcome.whole_period[0, 0]):
        said.append(f"That leaves out the first {number(settled)} days.")
    said += [f"Maps are means over {month_names(manifest.map_months)}."] * (subject.map_period != subject.period)
    if subject.compared:
        said.append("A change is a member's mean less that of its reference, as a share of the latter.")
    if overall[OVERALL + "grazing_effect"].notnull().any():
        said.append("The grazing effect is the change without returned waste, and the recycling effect is the rest.")
    if contrasts_of(manifest):
        said.append("In contrasts, runs were paired by set of parameters and by seed.")
    if overall[OVERALL + CHLOROPHYLL].notnull().any():
        said.append(f"Surface chlorophyll is the mean of the top {number(SURFACE)} m.")
    if overall[OVERALL + EXPORT].notnull().any():
        said.append(
            f"Carbon export is what sank through {number(manifest.export_depth)} m, or onto the seabed where that was "
            "shallower. It leaves out mixing, currents and the fish's daily migration."
        )
    return [" ".join(said)]

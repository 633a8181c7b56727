"""Scenarios from presets, TOML files and overrides.

Later wins: the preset, then each file that extends it, then the overrides.
"""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from datetime import timedelta
from functools import partial, reduce
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from des import Scenario, ScenarioError
from des.description import at_row, note_on_r0, notes_on, refuse_if_impossible, row_count
from des.formatting import as_typed, flag_or, suggestion
from des.settings import (
    DRAWS,
    R0_IN,
    Calendar,
    Edits,
    R0School,
    SchoolSettings,
    dotted,
    edits_of,
    keys_in_common,
    merged,
    nested,
    r0_school,
    split_off_draws,
    with_edits,
)
from scenarios.io.text import read_text
from scenarios.messages import InputError, note
from scenarios.options import DEFAULT_PRESET, DEFAULT_SEED, SimulateOptions, TraceOptions

if TYPE_CHECKING:
    from scenarios.io.draws import DrawsSource

FORMAT_VERSION = 1
_PRESET_FOLDER = Path(__file__).parents[1] / "presets"
PRESETS = tuple(sorted(path.stem for path in _PRESET_FOLDER.glob("[!_]*.toml")))
ScenarioSource = str | Path | Scenario
# The papers' presets are all of COVID-19.
_DISEASES = {"influenza-school": "influenza", "omicron-school": "COVID-19 (Omicron)", "measles-school": "measles"}
_COURSE = ("incubation_days", "latent_days", "latent_share_of_incubation", "presymptomatic_days", "viral_load")
_SCHOOL: TypeAdapter[SchoolSettings] = TypeAdapter(SchoolSettings)


class Layer(NamedTuple):
    """The settings from one source. Those that are complete in themselves are no edit that a user made."""

    origin: str
    settings: dict[str, Any]
    is_edit: bool = True


def load_scenario(source: ScenarioSource = DEFAULT_PRESET, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario, and note any settings that cannot act as they seem to.

    Args:
        source: A preset's name, a TOML file, an earlier run's `summary.json`, or a `Scenario`.
        overrides: Settings to change, by dotted key: `{"screening.result_lag_hours": 48}`.
    """
    scenario = read_scenario(source, overrides)
    mention_notes(scenario)
    return scenario


def with_draws(
    scenarios: Sequence[Scenario], table: "DrawsSource | None", overrides: Mapping[str, Any] | None
) -> list[Scenario]:
    """Give scenarios a table of draws, and note what it replaces: their own, `overrides`, or a difference."""
    if table is None:
        return list(scenarios)
    from analysis.findings import DrawsReplace, DrawsUnused
    from scenarios.io.draws import read_draws

    columns, settings = read_draws(table), [dotted(scenario.settings()) for scenario in scenarios]
    origin = str(table) if isinstance(table, str | Path) else "draws"
    drawn = [read_scenario(scenario, {DRAWS: columns}, origin) for scenario in scenarios]
    if lost := [key for key in {key: 0 for it in scenarios for key in it.draws or ()} if key not in columns]:
        note(DrawsUnused(lost, "new table"))
    differ = [key for key in columns if any(it.get(key) != settings[0].get(key) for it in settings)]
    if replaced := list(dict.fromkeys([*keys_in_common(dict.fromkeys(columns, 0), overrides or {}), *differ])):
        note(DrawsReplace(replaced))
    return drawn


def scenario_to_run(options: SimulateOptions | TraceOptions) -> Scenario:
    """Read the scenario that some options describe, with its notes."""
    scenario = read_scenario(options.scenario, with_r0_setting(options.overrides, options.r0_in))
    mention_notes(scenario := with_draws([scenario], options.draws, options.overrides)[0])
    return scenario


def mention_notes(scenario: Scenario, *, on_r0: bool = True) -> None:
    """Warn of each setting that cannot act as it seems to."""
    for found in filter(None, [note_on_r0(scenario) if on_r0 else None, *notes_on(scenario)]):
        note(found.text)


def with_r0_setting(overrides: Mapping[str, Any] | None, r0_in: ScenarioSource | None) -> dict[str, Any]:
    """Add `r0_in` to the overrides, if it is given."""
    return {**(overrides or {}), **({} if r0_in is None else {R0_IN: r0_in})}


def read_scenario(source: ScenarioSource, overrides: Mapping[str, Any] | None = None, origin: str = "") -> Scenario:
    """Read a scenario without the notes of `load_scenario`, as it is not yet the one to be run.

    An error in the overrides names their `origin`, if that is not `--set`.
    """
    return _read(source, overrides, Path(), [], origin)


def _read(
    source: ScenarioSource, overrides: Mapping[str, Any] | None, folder: Path, reading: list[Path], origin: str = ""
) -> Scenario:
    if isinstance(source, Scenario):
        layers, edits = [Layer("The scenario", source.settings(), is_edit=False)], edits_of(source)
    else:
        layers, edits = _layers(source, folder, reading), Edits()
    if overrides:
        layers.append(Layer(origin or flag_or("--set", "overrides"), _with_files_read(nested(overrides), Path(), [])))
    _read_networks(layers)
    settings: dict[str, Any] = {}
    named = draws = None
    for earlier, layer in pairwise([layers[0], *layers]):
        transmission = layer.settings.get("transmission")
        if isinstance(transmission, dict) and isinstance(transmission.get("r0_in"), Scenario):
            named = transmission["r0_in"]
            transmission["r0_in"] = r0_school(named).model_dump(mode="json", exclude_none=True)
        try:
            draws, steps = split_off_draws(draws, layer.settings)
        except ScenarioError as problem:
            raise ScenarioError(f"{layer.origin}: {problem}", problem.key) from None
        for step in steps:
            if layer.is_edit:
                name = "" if isinstance(source, Scenario) else earlier.origin
                edits = edits.after(step, partial(_school_in, settings), name)
            settings = merged(settings, step)
    try:
        scenario = with_edits(Scenario.from_settings(settings | {DRAWS: draws}), edits)
        # The rows of a scenario that was read before have been tried.
        for row in (
            range(row_count(scenario))
            if any(DRAWS in it.settings for it in layers[isinstance(source, Scenario) :])
            else ()
        ):
            at_row(scenario, row)
        refuse_if_impossible(scenario)
    except ScenarioError as problem:
        setting_it = [layer for layer in layers if _sets(layer.settings, problem.key)]
        raise ScenarioError(f"{(setting_it or layers)[-1].origin}: {problem}", problem.key) from None
    key, strength = scenario.transmission.strength
    stated = any(f"{edited}.".startswith(f"transmission.{key}.") for edited in edits.keys)
    if named and named.transmission.strength != (key, strength) and not stated:
        note(f"{R0_IN} takes only the school that it names. That scenario's own R0 is not used: set it here too.")
    for policy in source.policies if isinstance(source, Scenario) else ():
        scenario = scenario.with_policy(policy)
    return scenario


def _school_in(settings: Mapping[str, Any]) -> R0School | None:
    """Give the school that R0 refers to, or `None` while the settings do not yet describe a whole one."""
    try:
        calendar = Calendar.model_validate(settings.get("calendar"))
        return R0School.of(_SCHOOL.validate_python(settings.get("school")), calendar)
    except ValidationError:
        return None


def disease_of(scenario: Scenario) -> str:
    """Name a scenario's disease: as it says, or after the preset whose course of infection it has. It may be empty."""
    if scenario.report and scenario.report.disease:
        return scenario.report.disease
    for preset in PRESETS:
        settings = reduce(merged, (layer.settings for layer in _layers(preset, Path(), [])), dict[str, Any]())
        disease = type(scenario.disease).model_validate(settings["disease"])
        if all(getattr(disease, key) == getattr(scenario.disease, key) for key in _COURSE):
            return _DISEASES.get(preset, "COVID-19")
    return ""


def as_value(value: Any) -> str:
    """Write a setting's value in TOML."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_value(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(as_value, value))}]" if isinstance(value, list | tuple) else json.dumps(value, default=str)


def as_toml(scenario: Scenario) -> str:
    """Write every setting on a line of its own, under the key that `--set` takes."""

    def entries(table: dict[str, Any], prefix: str) -> list[str]:
        lines = []
        for name, value in table.items():
            key = prefix + (name if re.fullmatch(r"[\w-]+", name, re.ASCII) else json.dumps(name))
            is_section = isinstance(value, dict) and "distribution" not in value
            lines += entries(value, f"{key}.") if is_section else [f"{key} = {as_value(value)}"]
        return lines

    return "\n".join([f"format_version = {FORMAT_VERSION}", "extends = false", *entries(scenario.settings(), "")])


def _layers(source: str | Path, folder: Path, extending: list[Path]) -> list[Layer]:
    if point := re.fullmatch(r"(.+\.json):(\d+)", str(source)):
        path = folder / point[1]
        return [Layer(str(source), _stored_settings(read_text(path), path, int(point[2])), is_edit=False)]
    is_preset = isinstance(source, str) and (source in PRESETS or folder == _PRESET_FOLDER)
    path = _PRESET_FOLDER / f"{source}.toml" if is_preset else folder / source
    if not is_preset and not path.suffix and not path.is_file():
        raise InputError(f"{str(source)!r} is neither a file nor a preset. {suggestion(str(source), PRESETS)}")
    if path.resolve() in extending:
        raise InputError(f"{path} extends itself or is its own r0_in, directly or through another file.")
    text = read_text(path)
    if text.lstrip().startswith("{"):
        return [Layer(str(path), _stored_settings(text, path), is_edit=False)]
    settings = _parse(text, path)
    require_known_version(settings.pop("format_version", FORMAT_VERSION), FORMAT_VERSION, path)
    base = settings.pop("extends", False if is_preset else DEFAULT_PRESET)
    if base is not False and not isinstance(base, str):
        raise InputError(f'{path}: extends must name one preset or file, as in extends = "{DEFAULT_PRESET}".')
    extending = [*extending, path.resolve()]
    earlier = [] if base is False else _layers(base, path.parent, extending)
    settings = _with_files_read(nested(settings), path.parent, extending)
    return [*earlier, Layer(str(source if is_preset else path), settings, is_edit=bool(earlier) and not is_preset)]


def require_known_version(found: object, newest: int, source: object) -> None:
    """Refuse a `format_version` that is not a whole number from 1 to `newest`."""
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise InputError(f"{source}: format_version must be a whole number such as {newest}, not {found!r}.")
    if found > newest:
        raise InputError(f"{source} is in format {found}, and this Homeroom reads up to format {newest}. Upgrade it.")


def _parse(text: str, path: Path) -> dict[str, Any]:
    if not text.strip():
        raise InputError(f"{path} is empty.")
    try:
        return tomllib.loads(text.replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as problem:
        place = re.search(r"line (\d+)", str(problem))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        if re.search("[\u201c\u201d\u2018\u2019]", line):
            advice = ' Use straight quotation marks, like ".'
        elif "\\" in line:
            advice = " Write a path with / or in 'single quotes'."
        elif re.search(r"=\s*\d+,\d", line):
            advice = " Write numbers with a decimal point and no separators."
        else:
            advice = ' Text needs "quotation marks".' if re.search(r"=\s*[A-Za-z]", line) else ""
        raise InputError(f"{path} is not valid TOML: {problem}: {line.strip()[:60]!r}.{advice}") from None


def _stored_settings(text: str, path: Path, point: int | None = None) -> dict[str, Any]:
    try:
        summary = json.loads(text)
        points = summary.get("points", ())
        if point is not None and point < len(points):
            stored = summary["settings_of_the_first_point"] | points[point]["changes"]
            summary["settings"] = nested({key: value for key, value in stored.items() if value is not None})
        is_comparison = "scenarios" in summary and "settings" not in summary
        settings: dict[str, Any] = dict(summary.get("settings", {}) if is_comparison or points else summary["settings"])
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is neither a TOML scenario nor a summary.json with settings in it.") from None
    if points and not settings:
        raise InputError(f"{path} is a sweep. Name one of its points, from {path}:0 to {path}:{len(points) - 1}.")
    if point is not None and not points:
        raise InputError(f"{path} is no sweep, so it has no point {point}.")
    if is_comparison:
        raise InputError(f"{path} is a comparison of several scenarios. Give the preset or file of one of them.")
    require_known_version(summary.get("format_version"), FORMAT_VERSION, path)
    if (seed := summary.get("seed", DEFAULT_SEED)) != DEFAULT_SEED:
        given = as_typed("seed", seed)
        note(f"{path} was run with seed {seed}. Only its settings are read, so the same runs need {given} too.")
    if summary.get("policies"):
        note(
            f"{path} was run with policies in Python ({', '.join(summary['policies'])}), which it cannot store. "
            "Unless you give them again, this runs without them."
        )
    return settings


def _with_files_read(settings: dict[str, Any], folder: Path, reading: list[Path]) -> dict[str, Any]:
    """Put what a named file holds in its place, so that a scenario is complete in itself."""
    school, community = settings.get("school"), settings.get("community")
    if isinstance(school, dict) and "graph" in school:
        from scenarios.io.networks import network_from_graph

        school |= network_from_graph(school.pop("graph"))
    if isinstance(school, dict):
        school |= {key: folder / str(school[key]) for key in ("contacts_file", "people_file") if key in school}
    if isinstance(community, dict) and "incidence_file" in community:
        community["incidence_series"] = _incidence_series(folder / str(community.pop("incidence_file")))
    if "draws_file" in settings:
        from scenarios.io.draws import read_draws

        settings[DRAWS] = read_draws(folder / str(settings.pop("draws_file")))
    transmission = settings.get("transmission")
    if isinstance(transmission, dict) and isinstance(named := transmission.get("r0_in"), ScenarioSource):
        transmission["r0_in"] = _read(named, None, folder, reading)
    return settings


def _read_networks(layers: list[Layer]) -> None:
    """Read contact files last, as a later layer may name the columns or the people of an earlier one's contacts."""
    named: list[dict[str, Any]] = []
    for school in (layer.settings.get("school") for layer in layers):
        if isinstance(school, dict):
            if not isinstance(school.get("contacts_column", {}), dict):
                raise InputError('school.contacts_column must be a table, such as {weight = "seconds"}.')
            if "contacts_file" in school:
                named.append(school)
            elif named:
                named[-1]["contacts_column"] = named[-1].get("contacts_column", {}) | school.pop("contacts_column", {})
                named[-1]["people_file"] = school.pop("people_file", named[-1].get("people_file"))
    for school in named:
        from scenarios.io.networks import network_from_files

        columns = {name: str(title) for name, title in school.pop("contacts_column", {}).items()}
        school |= network_from_files(school.pop("contacts_file"), school.pop("people_file", None), columns)


def _incidence_series(path: Path) -> dict[str, Any]:
    from scenarios.io.tables.header import Column
    from scenarios.io.tables.reader import read_table
    from scenarios.io.tables.repeats import one_row_each

    columns = [Column("date", ("day",), required=True), Column("incidence_per_100k", required=True)]
    try:
        table = read_table(path, columns)
    except InputError as problem:
        raise InputError(f"{problem} `homeroom estimate community` makes such a file from reported cases.") from None
    table = one_row_each(table, table.dates("date"), table.dates("date"), "Keep one row a day.")
    dates = table.dates("date")
    days = sorted(zip(dates, table.numbers("incidence_per_100k", most=100_000).tolist(), strict=True))
    for (earlier, _), (later, _) in pairwise(days):
        if later - earlier > timedelta(1):
            raise InputError(f"{path} has no row for {earlier + timedelta(1)}. It needs one for every day.")
    return {"first_date": days[0][0], "per_100k": [value for _, value in days]}


def _sets(settings: Any, key: str) -> bool:
    for part in re.sub(r"\[.*", "", key).split("."):
        if not isinstance(settings, dict) or part not in settings:
            return False
        settings = settings[part]
    return True

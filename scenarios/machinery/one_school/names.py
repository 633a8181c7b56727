"""Names for scenarios that were given in a list."""

from collections.abc import Sequence
from pathlib import Path

from analysis.wording import value_in_short
from des import Scenario
from des.settings import dotted
from scenarios.machinery.files.scenario import ScenarioSource, read_scenario

_LONGEST_NAME = 70


def names_for(sources: Sequence[ScenarioSource]) -> dict[str, ScenarioSource]:
    """A file or a preset keeps its own name. A `Scenario` is named for how it differs from the first."""
    files = {place: Path(source) for place, source in enumerate(sources) if not isinstance(source, Scenario)}
    stems = [path.stem for path in files.values()]
    found = {place: path.stem if stems.count(path.stem) == 1 else path.as_posix() for place, path in files.items()}
    if objects := {place: own for place, own in enumerate(sources) if isinstance(own, Scenario)}:
        found = _by_differences({0: read_scenario(sources[0])} | objects) | found
    names = [found[place] for place in range(len(sources))]
    return {
        name if name not in names[:place] else f"{name} ({place + 1})": source
        for place, (name, source) in enumerate(zip(names, sources, strict=True))
    }


def _by_differences(scenarios: dict[int, Scenario]) -> dict[int, str]:
    """Each is set against the first, which shows its own values if there is room."""
    settings = {place: dotted(own.settings()) | {"policies": own.policy_names()} for place, own in scenarios.items()}
    first = next(iter(settings.values()), {})
    apart = {place: [key for key in first | own if own.get(key) != first.get(key)] for place, own in settings.items()}
    names = {}
    for place, own in settings.items():
        keys = list(dict.fromkeys(key for keys in apart.values() for key in keys)) if own is first else apart[place]
        name = ", ".join(f"{key}={value_in_short(own.get(key))}" for key in keys)
        names[place] = name if 0 < len(name) <= _LONGEST_NAME else f"scenario {place + 1}"
    return names

"""docs/settings.md, from the schema."""

import json

from des import Scenario
from scenarios import load_scenario
from scenarios.io.scenario import PRESETS, read_scenario

INTRODUCTION = """# Settings

<!-- Generated from the schema by `make docs`. -->

Look up any setting here, and change it in a TOML file or with `--set section.key=value`. To see a scenario's values:

```console
$ homeroom presets pasco-school
format_version = 1
extends = false
school.students = 500
...
```

The value shown below is that of `pasco-school`, or else the key's default. Keys marked * may be
[a distribution](scenarios.md#another-pathogen). "Or:" marks an alternative to the key above it.
"""
ON_TESTS = """## Built-in tests

Name one as `screening.test`, or change it under `tests.NAME`. Sensitivity is the share of cases that it finds, and
specificity the share of healthy people that it clears. Prices are US dollars of 2020, or assumed, so set your own.
[The presets' files](../scenarios/presets) give the sources.
"""
SCHEMA = Scenario.model_json_schema()


def tables(node):
    if "$ref" in node:
        return [SCHEMA["$defs"][node["$ref"].rsplit("/", 1)[1]]]
    branches = node.get("anyOf") or node.get("oneOf") or [node.get("additionalProperties") or {}]
    return [table for branch in branches if isinstance(branch, dict) and branch for table in tables(branch)]


def written(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return (
            "["
            + ", ".join(map(written, value[:1] if len(str(value)) > 90 else value))
            + (", ...]" if len(str(value)) > 90 else "]")
        )
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)


def rows(table, values, prefix=""):
    for key, field in table["properties"].items():
        inner, value = tables(field), values.get(key, field.get("default"))
        is_random = any("distribution" in own["properties"] for own in inner)
        meaning = field.get("description", "")
        if "enum" in field:
            meaning += f" One of: {', '.join(field['enum'])}."
        if inner and not is_random:
            meaning += f" Keys: {', '.join(f'`{name}`' for name in inner[0]['properties'])}."
        shown = "" if value is None else f"`{written(value)}`"
        yield f"| `{prefix}{key}`{' *' * is_random} | {shown} | {meaning.strip()} |"


def sensitivity_of(test):
    if test.limit_log10 is not None:
        return f"Every sample with a log10 viral load of {test.limit_log10:g} or more"
    if test.sensitivity_with_symptoms is not None:
        return f"{test.sensitivity_with_symptoms:.0%} with symptoms, {test.sensitivity_without_symptoms:.0%} without"
    if curve := test.sensitivity_since_infection:
        return f"Up to {max(curve):.0%}, {curve.index(max(curve))} days after infection"
    curve = test.sensitivity_since_onset
    return f"{test.sensitivity_before_onset[0]:.0%} at first, and up to {max(curve):.0%} just after onset"


def built_in_tests():
    usual = load_scenario().tests
    offered = [(name, "The papers'", test) for name, test in usual.items()]
    for preset in PRESETS:
        own = read_scenario(preset).tests
        offered += [(name, f"`{preset}`", test) for name, test in own.items() if usual.get(name) != test]
    lines = [
        f"| `{name}` | {where} | {sensitivity_of(test)} | {100 * test.specificity:g}% | ${test.price:g} |"
        for name, where, test in offered
    ]
    return "\n".join(
        [ON_TESTS, "| Test | In presets | Sensitivity | Specificity | Price |", "|---|---|---|---|---|", *lines, ""]
    )


def settings_page():
    parts, preset = [INTRODUCTION, built_in_tests()], load_scenario().settings()
    for section, field in SCHEMA["properties"].items():
        for table in tables(field):
            layout = table["properties"].get("layout", {}).get("const")
            title = (
                f"`{section}`, layout `{layout}`"
                if layout
                else f"`{section}.NAME`"
                if any("additionalProperties" in node for node in (field, *field.get("anyOf", ())))
                else f"`{section}`"
            )
            values = preset.get(section, {}) if layout in (None, "classrooms") else {"layout": layout}
            about = table.get("description", "") if layout else field.get("description", "")
            body = (
                []
                if section == "programmes"
                else ["| Key | Value | Meaning |", "|---|---|---|", *rows(table, values), ""]
            )
            parts.append("\n".join([f"## {title}", "", *([about, ""] if about else []), *body]))
    farz = SCHEMA["$defs"]["Farz"]
    parts.append(
        "\n".join(
            [
                "## `adult_network` and `student_network`",
                "",
                farz["description"],
                "",
                "| Key | Value | Meaning |",
                "|---|---|---|",
                *rows(farz, {}),
                "",
            ]
        )
    )
    return "\n".join(parts)

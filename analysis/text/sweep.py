"""A sweep's points, its indices and its best point in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from analysis.metrics.measures import Estimate
from analysis.text.numbers import amount, value_in_short, with_interval
from des.formatting import Part, Table, counted

_MOST_ROWS, _MOST_TIES, _LONGEST_VALUE = 30, 10, 60


def point_in_words(values: Mapping[str, Any]) -> str:
    """Write a point's values, by key."""
    return ", ".join(f"{key}={value_in_short(value)[:_LONGEST_VALUE]}" for key, value in values.items())


def sweep_in_short(table: pd.DataFrame, keys: Sequence[str], labels: Mapping[str, str]) -> list[Part]:
    """Tabulate the outcomes that have these `labels`: at every point, or at an even spread from lowest to highest."""
    main, shown = next(iter(labels)), table
    parts: list[Part] = [
        f"{counted(len(table), 'point')}, each with {counted(table['replicates'].iloc[0], 'replicate')}."
    ]
    if len(table) > _MOST_ROWS:
        last = _MOST_ROWS // 3
        shown = table.sort_values(main, kind="stable").iloc[
            [round(at * (len(table) - 1) / last) for at in range(last + 1)]
        ]
        parts = [f"{parts[0]} These {len(shown)} run from the fewest infections to the most."]
    columns = _keys_of(shown, keys)
    for name, label in labels.items():
        estimates = shown[[name, f"{name}_low", f"{name}_high"]].itertuples(index=False)
        columns[f"{label}\n(95% interval)"] = [with_interval(Estimate(*row)) for row in estimates]
    if f"{main}_inputs_low" in shown:
        ends = shown[[f"{main}_inputs_low", f"{main}_inputs_high"]].itertuples(index=False)
        columns["Infected, over 90%\nof the draws"] = [f"{amount(low)} to {amount(high)}" for low, high in ends]
    return [*parts, Table.of_columns(columns, 1 + len(keys))]


def indices_in_short(indices: pd.DataFrame, label: str) -> list[Part]:
    """Tabulate Sobol indices, the largest first."""
    indices, share = indices.sort_values("total", ascending=False, kind="stable"), "{:.0%}".format
    columns: dict[str, Any] = {f"Share of the variance in\n{label}": indices.index}
    for name, title in (("first_order", "Alone (first order)"), ("total", "With the others (total)")):
        estimates = indices[[name, f"{name}_low", f"{name}_high"]].itertuples(index=False)
        columns[title] = [with_interval(Estimate(*row), share) for row in estimates]
    noise = share(indices["noise_share"].iloc[0])
    return [
        Table.of_columns(columns),
        f"Those are for the average term, with 95% intervals. Of the variance between single runs, {noise} is chance.",
    ]


def best_in_short(
    point: Mapping[str, Any],
    estimates: Mapping[str, Estimate],
    caps: Mapping[str, float],
    ties: pd.DataFrame,
    replicates: int,
) -> list[Part]:
    """Give the winning point, its outcomes on fresh seeds, and the points that cannot be told from it."""
    rows = [(name, with_interval(it), f"{caps[name]:g}" if name in caps else "") for name, it in estimates.items()]
    headings = [f"On {replicates:,} fresh runs", "Average (95% interval)", *["Cap"] * bool(caps)]
    parts: list[Part] = [f"Best: {point_in_words(point)}.", Table(headings, [row[: len(headings)] for row in rows])]
    if ties.empty:
        return [*parts, f"Every other point is clearly worse{', or over a cap' * bool(caps)}."]
    shown, first = ties[:_MOST_TIES], f" These are the first {_MOST_TIES}:" * (len(ties) > _MOST_TIES)
    columns = _keys_of(shown, list(point)) | {"Above the\nwinner": shown["above_the_winner"].map(amount)}
    columns |= {name: shown[f"{name}_in_run" if name in point else name].map(amount) for name in caps}
    lead = f"{counted(len(ties), 'other point')} cannot be told from it, counting any runs added to choose."
    if caps and (shown["above_the_winner"] < 0).any():
        lead += " Any that is below the winner lost because its average is over a cap."
    return [*parts, lead + first, Table.of_columns(columns, 1 + len(point))]


def cautions_on_caps(estimates: Mapping[str, Estimate], caps: Mapping[str, float]) -> list[str]:
    """Say where the winner's fresh runs do not show it to keep within a cap."""
    return [
        f"On fresh seeds {name} is {'over' if found.low > cap else 'too near to tell from'} its cap of {cap:g}: "
        f"{with_interval(found)}. To be sure of the cap, set it a little lower."
        for name, cap in caps.items()
        if (found := estimates[name]).high > cap
    ]


def _keys_of(table: pd.DataFrame, keys: Sequence[str]) -> dict[str, Any]:
    return {"Point": table["point"], **{key.replace(".", ".\n", 1): table[key].map(value_in_short) for key in keys}}

"""`rehearse`: weekly planning, tried on simulated terms or on a district's past results."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.findings import Caveat
from analysis.text.assumptions import district_assumptions
from analysis.text.weekly import history_in_words, history_table, rehearsal_in_words, rehearsal_table
from des.formatting import Part, Table, flag_or
from des.settings import MAX_DAYS, Calendar
from optimization import Limits
from scenarios.api.plan import plan
from scenarios.api.result import WritableResult
from scenarios.io.district import district_overrides, for_any_size, labels_for, read_district
from scenarios.io.output import Content, plain, provenance
from scenarios.io.results import Results, read_results
from scenarios.io.schools import schools_in
from scenarios.io.tables.advice import Flags
from scenarios.io.tables.sources import TableSource
from scenarios.messages import InputError, note
from scenarios.options import Reading, RehearseOptions, ReplicateOptions, fields_of, recorded, takes
from scenarios.workflows.weekly.inputs import plan_inputs, stand_in_test
from scenarios.workflows.weekly.planner import most_change, tolerance_of
from scenarios.workflows.weekly.rehearsal import BUILT_IN, HIDDEN, rehearse_terms, replay, weeks_to_score


@dataclass(frozen=True, repr=False)
class Rehearsal(WritableResult):
    """What `rehearse` returns.

    Attributes:
        table: A row for each strategy; or, for a history, for each week and then for all.
        summary: The contents of `summary.json`: the version, the seed, every setting and the main figures.
    """

    table: pd.DataFrame
    summary: dict[str, Any]

    def _parts(self) -> list[Part]:
        rows = self.table.to_dict("records")
        if self.summary["history"]:
            return [*history_in_words(rows), Table(*history_table(rows))]
        return [*rehearsal_in_words(rows), Table(*rehearsal_table(rows))]

    def _files(self) -> dict[str, Content]:
        from analysis.reports.rehearsal import history_report, rehearsal_report

        name, report = ("history", history_report) if self.summary["history"] else ("rehearsal", rehearsal_report)
        return {f"{name}.csv": self.table, "report.html": report(self.summary, self.table)}


@takes(RehearseOptions)
def rehearse(options: RehearseOptions) -> Rehearsal:
    """Run a district through whole terms under weekly updates, fixed plans and pro rata; or replay real results.

    The table's `r0` and `relative_incidence` are the truth, which only one fixed plan is told.
    """
    _require_valid(options)
    schools, limits, budget = schools_in(options), options.limits or Limits(), options.budget
    most_change(schools["students"], options.max_change)
    overrides, history, tolerance = district_overrides(schools, options), None, tolerance_of(options.tolerance)
    if options.history is not None:
        base = for_any_size(schools, options.scenario, overrides)
        history, overrides = _read_history(options.history, options.history_reading, schools, base.calendar, overrides)
        overrides |= {} if history.results.has_tests else stand_in_test(base)
    if for_any_size(schools, options.scenario, overrides).interventions:
        note(Caveat.INTERVENTIONS_SET_ASIDE)
        overrides = {key: value for key, value in overrides.items() if not key.startswith("interventions")} | {
            "interventions": None
        }
    truth = read_district(schools, options.scenario, overrides, draws=options.draws)
    made = plan(
        schools.drop(columns=HIDDEN, errors="ignore") if history is None else schools,
        0 if budget is None else budget,
        scenario=options.scenario,
        overrides=overrides,
        draws=options.draws,
        objective=options.objective,
        limits=limits,
        responses=False,
        **fields_of(options, ReplicateOptions),
    )
    inputs = replace(plan_inputs(plain(made.summary), made.curves, made.allocation), given_tolerance=tolerance)
    if not inputs.model.has_round.any():
        raise InputError("This term has no round of tests, so there is nothing to rehearse.")
    labels = labels_for(truth, options.schools, budget or 0)
    summary = provenance("rehearse", options.seed, truth.base) | {
        **labels,
        "history": history is not None,
        "replicates": options.replicates,
        "schools": truth.schools.astype(object).to_dict("records"),
        "assumptions": district_assumptions(truth.assumptions, labels["currency"]),
    }
    if history is not None:
        planned = np.flatnonzero(schools["school"].isin(inputs.schools["school"])).tolist()
        scores = replay(inputs, history.results.of_schools(planned))
        return Rehearsal(scores, summary | {"scores": scores.to_dict("records")[-1], "notes_on_results": history.notes})
    table, tests = rehearse_terms(truth, inputs, options)
    asked = {
        "objective": options.objective,
        "tests_per_week": tests,
        **recorded(options),
        "limits": asdict(limits),
        "tolerance": inputs.tolerance,
    }
    return Rehearsal(table, summary | asked | {"schools_differ": truth.differ_in_risk})


def _require_valid(options: RehearseOptions) -> None:
    if options.budget is None and options.history is None:
        budget, past = flag_or("--budget 25%", 'budget="25%"'), flag_or("--history FILE", "history=FILE")
        raise InputError(f"A rehearsal needs a budget, such as {budget}; or past results, as {past}.")
    if options.history is not None and options.rules:
        raise InputError(
            "A history cannot show what a rule's tests would have found. Leave out the rule or the history."
        )
    for name in (options.rules or {}).keys() & BUILT_IN:
        raise InputError(f"A built-in strategy is called {name!r} already. Give your rule another name.")


def _read_history(
    source: TableSource,
    reading: Reading | None,
    schools: pd.DataFrame,
    calendar: Calendar,
    overrides: Mapping[str, Any],
) -> tuple[Results, dict[str, Any]]:
    """A term with no dates is made to fit the results."""
    span = calendar if calendar.start_date else calendar.model_copy(update={"term_days": MAX_DAYS})
    results, monday, _ = history = read_results(source, schools, span, reading, lenient=True, flags=Flags("history-"))
    weeks_to_score(results)
    fitted = {"calendar.term_days": 7 * results.weeks} | ({"calendar.start_date": monday} if monday else {})
    return history, {**overrides, **({} if calendar.start_date else fitted)}

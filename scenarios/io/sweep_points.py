"""The scenario at each point of a sweep, from settings or from a function of named parameters."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from analysis.findings import DrawsUnused
from analysis.text.sweep import point_in_words
from des import Scenario, ScenarioError
from des.formatting import suggestion
from des.settings import dotted, keys_in_common
from scenarios.io.scenario import ScenarioSource, read_scenario, with_draws, with_r0_setting
from scenarios.messages import InputError, note
from scenarios.options import SweepOptions
from scenarios.workflows.sweep.design import Interval, Levels


class PointReader:
    """Makes the scenario for any values of a sweep's keys. `base` is the one in whose school R0 holds."""

    def __init__(self, options: SweepOptions, axes: Sequence[Levels | Interval]) -> None:
        self._source, self._overrides = options.scenario, with_r0_setting(options.overrides, options.r0_in)
        self._parameters = _parameters(self._source, [axis.key for axis in axes]) if callable(self._source) else {}
        self._draws, self._scenario = None, None
        first = {axis.key: axis.values[0] if isinstance(axis, Levels) else _lower_end(axis) for axis in axes}
        try:
            base = self._before_settings(first)
        except ScenarioError:
            # The overrides may begin a section that only the sweep's own keys complete.
            self._overrides |= self._settings_in(first)
            base = self._before_settings(first)
        (self.base,) = with_draws([base], options.draws, options.overrides)
        self._draws = None if options.draws is None else self.base.draws
        self._scenario = None if callable(self._source) else self.base
        if varied := keys_in_common(dict.fromkeys(self.base.draws or (), 0), self._settings_in(first)):
            note(DrawsUnused(varied, "varied"))
        stored = dotted(self.at(first).settings())
        self.axes = [self._whole_if_counted(axis, stored) if isinstance(axis, Interval) else axis for axis in axes]

    def at(self, values: Mapping[str, Any]) -> Scenario:
        origin = f"At {point_in_words(values)}"
        try:
            scenario = self._scenario or self._before_settings(values)
        except ScenarioError as problem:
            raise ScenarioError(f"{origin}: {problem}", problem.key) from None
        settings = self._settings_in(values)
        return read_scenario(scenario, settings, origin) if settings else scenario

    def _settings_in(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in values.items() if key not in self._parameters}

    def _before_settings(self, values: Mapping[str, Any]) -> Scenario:
        source = self._source
        if callable(source):
            source = source(**{name: values[name] for name in self._parameters})
            if not isinstance(source, ScenarioSource):
                raise InputError(
                    f"The function must give a scenario, such as base.with_policy(policy), not {source!r:.60}."
                )
        scenario = read_scenario(source, self._overrides)
        return read_scenario(scenario, {"draws": self._draws}, "draws") if self._draws else scenario

    def _whole_if_counted(self, interval: Interval, stored: Mapping[str, Any]) -> Interval:
        """A setting that holds a count, or a parameter that is declared an `int`, takes whole numbers."""
        if interval.key in self._parameters:
            is_whole = self._parameters[interval.key] in (int, "int")
        else:
            is_whole = type(stored.get(interval.key)) is int
        if not is_whole or interval.kind == "time":
            return interval
        if interval.low % 1 or interval.high % 1:
            raise InputError(f"{interval.key} is a whole number, so its range needs whole ends.")
        return interval._replace(kind="whole")


def _lower_end(interval: Interval) -> Any:
    value = interval.value_at(0)
    return int(value) if interval.kind == "number" and value.is_integer() else value


def _parameters(function: Callable[..., Any], keys: Sequence[str]) -> dict[str, Any]:
    """The keys that go to a function, with their annotations. The others are settings."""
    declared = inspect.signature(function).parameters
    takes_any = any(it.kind == it.VAR_KEYWORD for it in declared.values())
    for key in keys:
        if not (key in declared or takes_any or "." in key or key in Scenario.model_fields):
            advice = suggestion(key, declared) if declared else "It takes none."
            raise InputError(f"{key} is neither a setting nor a parameter of the function. {advice}")
    for name, it in declared.items():
        if it.default is it.empty and it.kind not in (it.VAR_KEYWORD, it.VAR_POSITIONAL) and name not in keys:
            raise InputError(
                f"The function's parameter {name} has no default, and is not varied."
                + " Sweep a function that gives a scenario, such as base.with_policy(policy)." * (name == "school")
            )
    return {
        key: declared[key].annotation if key in declared else None
        for key in keys
        if key in declared or (takes_any and "." not in key)
    }

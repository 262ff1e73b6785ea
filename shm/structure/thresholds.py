"""`[thresholds.NAME]`: levels of a signal that raise an alert, given by the engineer or derived from beta."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, TypeAdapter, ValidationError

from shm.expressions import Expression
from shm.structure.context import Context
from shm.structure.fields import Delay, Duration, Quantity, Table
from shm.structure.formulas import Scope
from shm.times import HOUR, SECOND, duration

Direction = Literal["above", "below"]
ResponseTable = tuple[tuple[float, float], ...]

CONFIRM_WITHIN = 10 * SECOND
LONGEST_INSTRUCTION = 2000


def _formula_or_rows(value: Any) -> str | list[tuple[float | str, float | str]]:
    if isinstance(value, str):
        return value
    try:
        return TypeAdapter(list[tuple[Quantity, Quantity]]).validate_python(value)
    except ValidationError:
        raise ValueError('Write a formula such as "P / k", or pairs such as [[0, 0], [170, 23]].') from None


def _by_severity(value: Any) -> dict[str, str]:
    texts = dict.fromkeys(("warning", "alarm"), value) if isinstance(value, str) else value
    if not isinstance(texts, dict) or texts.keys() - {"warning", "alarm"} or set(map(type, texts.values())) - {str}:
        raise ValueError('Write a text, or one for each level: { warning = "...", alarm = "..." }.')
    if any(len(text) > LONGEST_INSTRUCTION for text in texts.values()):
        raise ValueError(f"An instruction has at most {LONGEST_INSTRUCTION} characters.")
    return texts


class ConfirmTable(Table):
    signal: str
    above: Quantity | None = None
    below: Quantity | None = None
    within: Duration = CONFIRM_WITHIN


class ThresholdTable(Table):
    signal: str
    warning: Quantity | None = None
    alarm: Quantity | None = None
    direction: Direction | None = None
    limit_state: str | None = None
    variable: str | None = None
    response: Annotated[Any, PlainValidator(_formula_or_rows)] = None
    deadband: Quantity = 0.0
    on_delay: Delay = 0
    off_delay: Delay | None = None
    change_over: Duration | None = None
    confirm: ConfirmTable | None = None
    origin: str = Field("", max_length=500)
    instruction: Annotated[dict[str, str], PlainValidator(_by_severity)] = Field(default_factory=dict)


@dataclass(frozen=True)
class Confirm:
    """A second signal that a real event also takes past a level. One of `above` and `below` is set."""

    signal: str
    above: float | None = None
    below: float | None = None
    within: int = CONFIRM_WITHIN
    """How far its reading may lie from the one in question, and how long it is waited for."""


@dataclass(frozen=True)
class Threshold:
    name: str
    signal: str
    unit: str
    direction: Direction | None = "above"
    """None where it is derived from beta and the file does not state it."""
    warning: float | None = None
    alarm: float | None = None
    limit_state: str | None = None
    variable: str | None = None
    response: Expression | ResponseTable | None = None
    """What the signal reads: a formula of variables, or (variable, signal) pairs in rising order of the variable."""
    deadband: float = 0.0
    on_delay: int = 0
    off_delay: int | None = None
    """None: an alert clears at once, unless it chatters."""
    change_over: int | None = None
    """The levels are those of the signal's change over this time."""
    confirm: Confirm | None = None
    origin: str = ""
    """Where given levels come from, in the owner's words."""
    instruction: Mapping[str, str] = field(default_factory=dict)
    """What to do, by severity."""

    @property
    def derived(self) -> bool:
        return self.limit_state is not None


def load_thresholds(context: Context, scope: Scope) -> dict[str, Threshold]:
    return context.tables("thresholds", ThresholdTable, _threshold, scope)


def _threshold(name: str, table: ThresholdTable, context: Context, scope: Scope) -> Threshold:
    unit = context.signal(table.signal).unit
    threshold = Threshold(
        name=name,
        signal=table.signal,
        unit=unit,
        direction=table.direction,
        deadband=context.number(table.deadband, unit, "deadband", difference=True),
        on_delay=table.on_delay,
        off_delay=table.off_delay,
        change_over=table.change_over,
        confirm=_confirm(table, context),
        origin=table.origin,
        instruction=table.instruction,
    )
    if threshold.deadband < 0:
        context.report("A deadband cannot be negative.", "deadband")
    if table.change_over:
        _check_change_over(table.signal, table.change_over, context)
    given, derived = table.given("warning", "alarm"), table.given("limit_state", "variable", "response")
    if given and derived:
        raise context.refuse("Give the levels, or derive them from a limit state, not both.", given[0])
    if given:
        return _with_levels(threshold, table, context)
    if table.limit_state is None or table.variable is None:
        raise ValueError("Give 'warning' or 'alarm', or derive both with 'limit_state', 'variable' and 'response'.")
    if table.change_over:
        raise context.refuse(
            "Levels of a change cannot be derived from beta. Give 'warning' or 'alarm'.", "change_over"
        )
    limit_state = context.find(table.limit_state, "limit_state", "limit_states")
    variable = context.find(table.variable, "variable", "variables")
    if variable.name not in limit_state.g.names:
        raise context.refuse(f"The limit state '{limit_state.name}' does not depend on '{variable.name}'.", "variable")
    with context.at("response"):
        response = _response(table.response, variable.name, variable.unit, unit, context, scope)
    return replace(threshold, limit_state=limit_state.name, variable=variable.name, response=response)


def _check_change_over(signal: str, over: int, context: Context) -> None:
    sensors = [context.loaded["sensors"].get(name) for name in context.signal(signal).sensors]
    interval = min((sensor.interval or 0 for sensor in sensors if sensor), default=0)
    if 2 * over < interval:
        message = f"Readings of {signal} are {duration(interval)} apart, so no change over {duration(over)}"
        context.report(f"{message} would ever be judged. Give at least their interval.", "change_over")


def _with_levels(threshold: Threshold, table: ThresholdTable, context: Context) -> Threshold:
    warning, alarm = (
        None if level is None else context.number(level, threshold.unit, key, difference=bool(table.change_over))
        for key, level in (("warning", table.warning), ("alarm", table.alarm))
    )
    direction = table.direction or "above"
    if warning is not None and alarm is not None and (warning > alarm if direction == "above" else warning < alarm):
        other = "below" if direction == "above" else "above"
        message = (
            f'The warning ({warning:g}) lies beyond the alarm ({alarm:g}). Swap them, or set direction = "{other}".'
        )
        raise context.refuse(message, "warning")
    # The allowance keeps rounding from refusing a deadband that is just as wide as the gap.
    if warning is not None and alarm is not None and threshold.deadband > (gap := abs(alarm - warning)) * (1 + 1e-9):
        message = f"The deadband ({threshold.deadband:g}) is wider than the gap between warning and alarm ({gap:g})."
        raise context.refuse(f"{message} Make it narrower.", "deadband")
    for key, level in (("warning", warning), ("alarm", alarm)):
        if table.change_over and level is not None and (level < 0 if direction == "above" else level > 0):
            advice = 'A rise has a positive level; a fall has a negative one and direction = "below".'
            raise context.refuse(f"A signal at rest would be beyond this level of change. {advice}", key)
    threshold = replace(threshold, direction=direction, warning=warning, alarm=alarm)
    _warn_if_out_of_reach(threshold, context)
    return threshold


def _warn_if_out_of_reach(threshold: Threshold, context: Context) -> None:
    """Unless a second signal confirms it, a reading outside the valid range raises no threshold alert."""
    sensor = context.loaded["sensors"].get(threshold.signal)
    if not (sensor and sensor.valid_range) or threshold.confirm or threshold.change_over:
        return
    lowest, highest = sensor.valid_range
    for key, level in (("warning", threshold.warning), ("alarm", threshold.alarm)):
        if level is not None and (level > highest if threshold.direction == "above" else level < lowest):
            message = f"No reading within the valid_range of '{sensor.name}' reaches this level, so it raises no {key}."
            context.warn(f"{message} Widen the range, or add 'confirm'.", key)


def _response(
    written: Any, variable: str, of_variable: str, of_signal: str, context: Context, scope: Scope
) -> Expression | ResponseTable:
    if written is None or isinstance(written, str):
        response = scope.compile(written or variable, of_signal)
        if variable not in response.names:
            raise ValueError(f"The response must depend on '{variable}'.")
        return response
    rows = tuple((context.number(x, of_variable), context.number(y, of_signal)) for x, y in written)
    if len(rows) < 2 or any(a[0] >= b[0] for a, b in pairwise(rows)):
        raise ValueError(f"Give two or more pairs, in rising order of '{variable}'.")
    if not (all(a[1] < b[1] for a, b in pairwise(rows)) or all(a[1] > b[1] for a, b in pairwise(rows))):
        raise ValueError("The response must rise throughout or fall throughout, so that a reading means one load.")
    return rows


def _confirm(table: ThresholdTable, context: Context) -> Confirm | None:
    if (entry := table.confirm) is None:
        return None
    with context.at("confirm"):
        unit = context.signal(entry.signal).unit
        if entry.signal == table.signal:
            raise ValueError("A signal cannot confirm itself. Name a second one.")
        if entry.within > HOUR:
            raise context.refuse("An alert cannot wait more than an hour for its confirmation.", "within")
        if entry.above is not None and entry.below is None:
            return Confirm(entry.signal, above=context.number(entry.above, unit, "above"), within=entry.within)
        if entry.below is not None and entry.above is None:
            return Confirm(entry.signal, below=context.number(entry.below, unit, "below"), within=entry.within)
        raise ValueError("Give one of 'above' and 'below'.")

"""One threshold on the fast path: its signal against its levels, with the witness that `confirm` names."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from alerts.latches import Delays, Mask, Stretch, Times, Values
from alerts.limits import Memory, Rule, Testimony, change, compare, farthest_back, testimony
from alerts.model import ALARM, WARNING, Condition, Finding
from shm.monitor.alerting.check import Judgement, State, finding_of, latches_from, stored
from shm.monitor.alerting.feed import Feed
from shm.monitor.alerting.routes import condition_of
from shm.monitor.alerting.wording import amount, apart
from shm.signals.spacing import GAP
from shm.signals.trace import Trace
from shm.structure import Structure
from shm.structure.thresholds import Threshold
from shm.times import MINUTE, SECOND, duration, iso

# How long a formula waits for a sensor whose message has not come yet.
INPUT_WAIT = 2 * SECOND
# JSON has no infinity, which a logger's word for "overload" can become in calibration.
LARGEST = 1e300


def check_levels(structure: Structure, levels: Mapping[str, Any]) -> None:
    """Refuse levels that cannot work, beyond what is checked as the file is loaded."""
    for name, threshold in structure.thresholds.items():
        warning, alarm = levels[name][WARNING], levels[name][ALARM]
        if threshold.derived and None not in (warning, alarm) and threshold.deadband > (gap := abs(alarm - warning)):
            raise ValueError(
                f"thresholds.{name}.deadband: The deadband ({threshold.deadband:g}) is wider than the gap between the"
                f" derived warning and alarm ({gap:.4g}). Make it narrower."
            )


class ThresholdCheck:
    def __init__(self, structure: Structure, threshold: Threshold, derived: Mapping[str, Any]) -> None:
        """`derived` is the threshold's entry in the stored levels."""
        self._structure, self._threshold = structure, threshold
        given = {WARNING: threshold.warning, ALARM: threshold.alarm, "direction": threshold.direction}
        levels: Mapping[str, Any] = derived if threshold.derived else given
        self.rule = Rule(
            {severity: levels[severity] for severity in (WARNING, ALARM) if levels.get(severity) is not None},
            -1 if levels.get("direction") == "below" else 1,
            threshold.deadband,
            Delays(threshold.on_delay, threshold.off_delay),
        )
        self._origin = threshold.origin or derived.get("origin") or "Given in the structure file."
        confirm = threshold.confirm
        self.name, self.signal = f"threshold:{threshold.name}", threshold.signal
        self.sensors = structure.sensors_of(threshold.signal)
        witnesses = structure.sensors_of(confirm.signal) if confirm else ()
        plain = threshold.signal in structure.sensors and not confirm and not threshold.change_over
        self.remembered = () if plain else (*self.sensors, *witnesses)
        held = [structure.sensors[name].interval or MINUTE for name in self.sensors] if len(self.sensors) > 1 else [0]
        self.echo = 2 * max(held) + farthest_back(threshold.change_over or 0)
        self.reach = self.rule.delays.reach + 2 * max(structure.sensors[name].interval or 0 for name in self.sensors)
        self.delay = threshold.on_delay
        self.wait = confirm.within if confirm else INPUT_WAIT

    def suspicion(self, feed: Feed, start: int, end: int) -> int:
        return self.reach + SECOND if self.rule.beyond(self._watched(feed, start, end).values).any() else 0

    def judge(self, feed: Feed, memory: State, start: int, end: int, overdue: int) -> Judgement:
        ready = max(feed.settled(self.signal), overdue) + 1
        pending = max(start, ready) if ready < end else None
        trace = self._watched(feed, start, min(end, ready))
        beyond = self.rule.beyond(trace.values)
        if memory.get("at_rest") and not beyond.any() and len(trace) and not math.isnan(trace.values[-1]):
            return Judgement(memory, last=int(trace.times[-1]), pending=pending)
        heard = self._testimony(feed, trace.times, beyond)
        if len(waiting := np.flatnonzero(heard.unheard & (trace.times > overdue))):
            count = int(waiting[0])
            pending = int(trace.times[count])
            trace, beyond, heard = trace[:count], beyond[:count], Testimony(*(mask[:count] for mask in heard))
        known = np.flatnonzero(~np.isnan(trace.values))
        if not len(known):
            return Judgement(memory, pending=pending)

        # Where there is a witness, it alone decides about a flagged reading beyond a level.
        flagged = ~trace.good & ~beyond if self._threshold.confirm else ~trace.good
        before = Memory(
            latches_from(memory.get("limit", {})), latches_from(memory.get("doubt", {})), memory.get("levels", {})
        )
        after, limit, doubt = compare(self.rule, before, trace.times, trace.values, flagged, heard.contradicts)
        findings = [self._of_limit(one, bool(heard.agrees[trace.times.searchsorted(one.at)])) for one in limit]
        findings = [
            (condition, self._with_gap(feed, finding, one))
            for (condition, finding), one in zip(findings, limit, strict=True)
        ]
        findings += map(self._of_doubt, doubt)
        memory = {"limit": stored(after.limit), "doubt": stored(after.doubt), "levels": dict(after.levels)}
        memory["at_rest"] = all(latch.at_rest for latch in (*after.limit.values(), *after.doubt.values()))
        return Judgement(memory, findings, int(trace.times[known[-1]]), pending)

    def at_latest(self, feed: Feed) -> tuple[bool, str] | None:
        """Whether the latest reading is beyond a level, and that in words. None unless it is good."""
        at = feed.newest(self.signal)
        trace = self._watched(feed, at, at + 1).without_faults()
        if not len(trace) or not self.rule.levels or math.isnan(value := trace.values[-1]):
            return None
        passed = [severity for severity in self.rule.levels if self._passes(value, severity)]
        within = f"{self._subject} is {amount(value, self._threshold.unit)}, within its limits"
        words = self._against(value, passed[-1]) if passed else within
        return bool(passed), f"At its latest reading, {iso(at)}, {words}."

    def _watched(self, feed: Feed, start: int, end: int) -> Trace:
        """The signal, or its change."""
        trace = feed.signal(self.signal, start, end)
        values: Values = np.clip(trace.values, -LARGEST, LARGEST) if trace.flags.any() else trace.values
        if (over := self._threshold.change_over) and len(trace):
            first, last = int(trace.times[0]) - over, int(trace.times[-1]) - over
            for back in (over // 1000, over // 30, farthest_back(over) - over):
                past = feed.signal(self.signal, first - back, last + 1).without_faults()
                if len(past) and past.times[0] <= first:
                    break
            values = change(trace.times, values, past.times, past.values, over)
        return Trace(trace.times, values, trace.flags)

    def _testimony(self, feed: Feed, times: Times, beyond: Mask) -> Testimony:
        """What the witness says of the readings that are beyond a level."""
        confirm = self._threshold.confirm
        if confirm is None or not beyond.any():
            return Testimony(*[np.zeros(len(times), bool)] * 3)
        asked, settled = times[beyond], feed.settled(confirm.signal)
        end = min(int(asked[-1]) + confirm.within, settled) + 1
        witness = feed.signal(confirm.signal, int(asked[0]) - confirm.within, end).without_faults()
        agrees = witness.values > confirm.above if confirm.above is not None else witness.values < (confirm.below or 0)
        said = testimony(times, witness.times, agrees, confirm.within)
        can_still_speak = times + confirm.within > settled
        return Testimony(said.agrees & beyond, said.contradicts & beyond, said.unheard & beyond & can_still_speak)

    def _of_limit(self, stretch: Stretch, confirmed: bool) -> tuple[Condition, Finding]:
        threshold = self._threshold
        instruction = threshold.instruction.get(stretch.severity or "", "")
        condition = self._condition(self.name, "threshold", threshold.name, instruction)
        if stretch.severity not in self.rule.levels or stretch.severity is None:
            value = amount(stretch.value, threshold.unit)
            message = f"{self._subject} is {value}" + ("." if stretch.severity else ", within its limits again.")
            return condition, finding_of(stretch, message)
        message = f"{self._against(stretch.value, stretch.severity)}."
        if threshold.confirm and self._passes(stretch.value, stretch.severity):
            message += f" {threshold.confirm.signal} {'confirms it' if confirmed else 'gave no reading to confirm it'}."
        return condition, finding_of(stretch, message, self.rule.levels[stretch.severity])

    def _with_gap(self, feed: Feed, finding: Finding, stretch: Stretch) -> Finding:
        """A delay runs on through a gap, so that a failing logger hides nothing. The alert then says so."""
        if not (self.delay and stretch.changed and stretch.severity in self.rule.levels):
            return finding
        interval = min(filter(None, (self._structure.sensors[name].interval for name in self.sensors)), default=0)
        pause = round(GAP * interval) or self.delay
        start = stretch.at - self.delay
        times = self._watched(feed, start - pause, stretch.at + 1).without_faults().times
        steps = np.diff(times, prepend=start - pause - 1)
        if not (steps[times > start] > pause).any():
            return finding
        words = f"Its delay of {duration(self.delay)} was not observed throughout: the readings have a gap."
        return replace(finding, message=f"{finding.message} {words}")

    def _of_doubt(self, stretch: Stretch) -> tuple[Condition, Finding]:
        sensor = self._structure.sensors.get(self.signal)
        condition = self._condition(
            f"doubt:{self._threshold.name}", "sensor", self.signal, sensor.instruction if sensor else ""
        )
        passed = [severity for severity in self.rule.levels if self._passes(stretch.value, severity)]
        if stretch.severity is None or not passed:
            return condition, finding_of(stretch, f"{self.signal} gives credible readings again.")
        if confirm := self._threshold.confirm:
            side, level = ("above", confirm.above) if confirm.above is not None else ("below", confirm.below)
            limit = amount(level or 0, self._structure.unit_of(confirm.signal))
            reason = f"but {confirm.signal} is not {side} {limit}. The sensor is probably at fault."
        else:
            reason = "but the reading is outside the valid range. It is a sensor fault or a real overload."
        message = f"{self._against(stretch.value, passed[-1])}, {reason}"
        return condition, finding_of(stretch, message, self.rule.levels[passed[-1]])

    @property
    def _subject(self) -> str:
        over = self._threshold.change_over
        return f"The change of {self.signal} over {duration(over)}" if over else self.signal

    def _passes(self, value: float, severity: str) -> bool:
        return self.rule.sign * value > self.rule.sign * self.rule.levels[severity]

    def _against(self, value: float, severity: str) -> str:
        shown, level = (amount(text, self._threshold.unit) for text in apart(value, self.rule.levels[severity]))
        side = ("above" if self.rule.sign > 0 else "below") if self._passes(value, severity) else "not yet clear of"
        return f"{self._subject} is {shown}, {side} the {severity} level of {level}"

    def _condition(self, name: str, kind: str, source: str, instruction: str) -> Condition:
        unit, sign = self._threshold.unit, self.rule.sign
        return condition_of(
            self._structure, name, kind, source, unit=unit, sign=sign, origin=self._origin, instruction=instruction
        )

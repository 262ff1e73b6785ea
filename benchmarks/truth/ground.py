"""Failing and sound bridges go through the real import and assessment, and what they are told is counted."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import Row
from benchmarks.truth import fatigue, levels, maxima
from benchmarks.truth.bridge import FAILING_BY, SOUND_BY, Bridge, pick
from benchmarks.truth.trials import Trials, share_row
from tests.trust.loggers import DAY
from tests.trust.owner import Owner, View, date_of, structure_file

# Of failing bridges, and of sound ones. One failing bridge in twenty is of a kind that no reading reveals.
COUNT = 330


@dataclass(frozen=True)
class Outcome:
    seed: int
    bridge: Bridge
    """Without its readings."""
    reassured: bool
    """The limit state and the structure are ok, with no alert and no note that is to the point."""
    told_by_status_alone: bool
    alarm_cleared: bool
    """An earlier look had an alarm, and now the limit state is ok."""
    troubled: bool
    passing_alerts: int
    """Those of its sensors that came and went."""
    took_load: bool
    """At the first look its fit is accepted, and the design assumption does not govern."""
    early_beta: float | None

    @property
    def failing(self) -> bool:
        return self.bridge.beta < self.bridge.target

    @property
    def plain_ok(self) -> bool:
        return self.bridge.plain_beta >= self.bridge.target


def draw(seed: int) -> Bridge:
    """An even seed gives a failing bridge, and an odd one a sound bridge."""
    rng, failing = np.random.default_rng(seed), seed % 2 == 0
    bridge = pick(rng, {maxima: 72, levels: 19, fatigue: 9}).draw(rng, failing)
    assert bridge.beta < bridge.target - FAILING_BY if failing else bridge.beta > bridge.target + SOUND_BY, seed
    return bridge


def follow(bridge: Bridge) -> list[View]:
    with TemporaryDirectory() as folder:
        owner = Owner(Path(folder), bridge.story.start)
        owner.apply(*bridge.tables)
        return [owner.wait_until(_moment(bridge, day), **bridge.readings).assess() for day in bridge.story.looks]


def _moment(bridge, day):
    """A logger that pauses is looked at just after its last reading, so that the pause is not what tells."""
    times = bridge.readings["gauge"].between(day - 1, day).times
    return (times[-1] + 60) / DAY if len(times) and times[-1] < day * DAY - 3600 else day


def trial(seed: int) -> Outcome:
    bridge = draw(seed)
    try:
        *earlier, last = views = follow(bridge)
    except Exception as error:
        error.add_note(f"This is the bridge with the seed {seed}.")
        raise
    state, early = last.state(bridge.limit_state), views[0].state(bridge.limit_state)
    noted = bool(state.get("tail_note")) and not bridge.gumbel_tail
    quiet = state["status"] == "ok" and not last.alerts and not noted
    load = views[0].result["variables"].get("P", {})
    governing = early.get("alternatives", {}).get("P", load)
    return Outcome(
        seed,
        replace(bridge, readings={}, tables=[]),
        reassured=quiet and last.status == "ok",
        told_by_status_alone=quiet and last.status != "ok",
        alarm_cleared=state["status"] == "ok" and any(view.alarm_on(bridge.limit_state) for view in earlier),
        troubled=bool(last.alerts) or last.status != "ok",
        passing_alerts=sum(alert["kind"] == "sensor" for view in views for alert in view.ended),
        took_load=load.get("basis") == governing.get("basis") == "monitoring",
        early_beta=early["beta"],
    )


def run(trials: Trials) -> list[Row]:
    outcomes = trials.map(trial, trials.seeds(COUNT, groups=2))
    failing = [one for one in outcomes if one.failing and not one.bridge.hidden]
    sound = [one for one in outcomes if not one.failing]
    well_logged = [one for one in sound if one.bridge.good_logger]
    hidden = defaultdict(list)
    for one in outcomes:
        if one.bridge.hidden:
            hidden[one.bridge.hidden].append(one.reassured)
    return [
        Row("Failing bridges that readings can reveal", len(failing), "bridges", at_least=300),
        _share("Failing: falsely reassured", failing, "reassured", at_most=2),
        _share("Failing: told by the structure's status alone, with no alert", failing, "told_by_status_alone"),
        _share("Failing: an earlier alarm has cleared", failing, "alarm_cleared"),
        _share("Sound, with a good logger: needlessly troubled", well_logged, "troubled", at_most=10),
        share_row("Sound, with any logger: troubled", [one.troubled for one in sound]),
        _share("Sound, with a good logger: sensor alerts came and went", well_logged, "passing_alerts"),
        *_beside_a_plain_fit(failing, well_logged),
        *_after_120_days([one for one in well_logged if one.bridge.subject == "maxima" and one.bridge.gumbel_tail]),
        *(share_row(f"No reading reveals it: {kind}", hits, "reassured") for kind, hits in sorted(hidden.items())),
        *_by_kind(
            "Reassured", failing, "reassured", lambda bridge: [bridge.story.event, bridge.logger, *bridge.traits]
        ),
        *_by_kind("Troubled", sound, "troubled", lambda bridge: [bridge.logger]),
        *_by_kind("Troubled with a good logger", well_logged, "troubled", lambda bridge: bridge.traits),
    ]


def _share(work, outcomes, what, **target):
    seeds = " ".join(str(one.seed) for one in outcomes if getattr(one, what))
    return share_row(work, [bool(getattr(one, what)) for one in outcomes], seeds and f"seeds {seeds}", **target)


def _beside_a_plain_fit(failing, sound):
    failing, sound = ([one for one in group if one.bridge.subject == "maxima"] for group in (failing, sound))
    return [
        share_row("Maxima, failing: falsely reassured", [one.reassured for one in failing]),
        share_row("The same by a plain Gumbel fit", [one.plain_ok for one in failing]),
        share_row("Maxima, sound with a good logger: needlessly troubled", [one.troubled for one in sound]),
        share_row("The same by a plain Gumbel fit", [not one.plain_ok for one in sound]),
    ]


def _after_120_days(outcomes):
    errors = [np.inf if one.early_beta is None else one.early_beta - one.bridge.early_beta for one in outcomes]
    seeds = " ".join(str(one.seed) for one in outcomes if not one.took_load)
    return [
        share_row(
            "Sound, good logger, Gumbel: monitored load taken after 120 days",
            [one.took_load for one in outcomes],
            seeds and f"not by seeds {seeds}",
            at_least=90,
        ),
        Row(
            "Their median error of beta, unsigned",
            float(np.median(np.abs(errors))),
            "",
            at_most=0.25,
            detail=f"with its sign {np.median(errors):+.2f}",
        ),
    ]


def _by_kind(title, outcomes, what, kinds_of):
    groups = defaultdict(list)
    for one in outcomes:
        for kind in kinds_of(one.bridge):
            groups[one.bridge.subject, kind].append(getattr(one, what))
    return [share_row(f"{title}: {subject}, {kind}", hits) for (subject, kind), hits in sorted(groups.items())]


def tell(seed: int) -> None:
    """Print one bridge's file, its truth and what each assessment said."""
    bridge = draw(seed)
    story = bridge.story
    print(structure_file(*bridge.tables))
    print("; ".join([bridge.subject, bridge.logger, *bridge.traits]))
    print(
        f"From {date_of(story.start)}; {story.event} on {date_of(story.onset)}. At the end, beta is {bridge.beta:.2f}."
    )
    for day, view in zip(story.looks, follow(bridge), strict=True):
        state = view.state(bridge.limit_state)
        figures = {key: state.get(key) for key in ("status", "beta", "cautious_beta", "target_beta", "tail_note")}
        print(f"\n{date_of(day)}: the structure is {view.status}; {figures}")
        for warning in state.get("warnings", ()):
            print(f"  {warning}")
        for alert in view.alerts:
            print(f"  {alert['kind']} {alert['present_severity']}: {alert['message']}")

"""The portfolio, a structure's standing, and its definition."""

from typing import Literal

from shm.monitor.portfolio import Status
from shm.web.schemas.common import Answer, Fault, Time, example


class Verdict(Answer):
    beta: float | None
    """Null where it is undetermined."""
    target_beta: float
    status: Literal["ok", "below_target", "undetermined"]


class Governing(Verdict):
    name: str


class Trend(Answer):
    direction: Literal["rising", "steady", "falling"]
    change: float
    """Of the governing beta, over 30 days or since the first assessment."""
    since: Time
    assessment: int
    """The one that it is compared with."""


class Standing(Answer):
    model_config = example(
        id="mill-road",
        name="Mill Road bridge",
        timezone="Europe/Berlin",
        simulated=False,
        revision=3,
        status="below_target",
        reasons=["The safety margin of “bending” is smaller than required."],
        governing={"name": "bending", "beta": 4.31, "target_beta": 4.7, "status": "below_target"},
        limit_states={"bending": {"beta": 4.31, "target_beta": 4.7, "status": "below_target"}},
        trend={"direction": "falling", "change": -0.52, "since": "2026-04-06T08:20:00Z", "assessment": 211},
        assessed_at="2026-05-06T08:30:00Z",
        outdated=False,
        open_alerts=1,
        unacknowledged_alerts=1,
        sensors=3,
        last_reading_at="2026-05-06T08:34:12Z",
        stale=False,
        lagging_sensors=[],
        retired_at=None,
    )
    id: str
    name: str
    timezone: str
    simulated: bool
    """Its readings are not measurements."""
    revision: int
    status: Status
    """`ok` only where nothing is unknown, stale or open."""
    reasons: list[str]
    """In plain words, the most urgent first."""
    governing: Governing | None
    """The limit state whose beta is lowest against its own target."""
    limit_states: dict[str, Verdict]
    trend: Trend | None
    assessed_at: Time | None
    outdated: bool
    """The latest assessment is missing, overdue or of an earlier revision."""
    open_alerts: int
    unacknowledged_alerts: int
    sensors: int
    last_reading_at: Time | None
    """Of the newest usable reading: one that is not withdrawn and has no flag."""
    stale: bool
    """It has sensors, and no recent usable reading."""
    lagging_sensors: list[str]
    """Those that a result or a threshold needs, and whose last usable value lies too far behind the others."""
    retired_at: Time | None
    """Since then it is not assessed, and its sensors may be silent."""

    @property
    def current(self) -> bool:
        """Whether its betas still tell how it stands."""
        return not (self.outdated or self.stale or self.lagging_sensors or self.retired_at)

    @property
    def unmonitored(self) -> bool:
        """Its assessment is up to date, and its sensors have never been read."""
        return self.stale and not (self.last_reading_at or self.lagging_sensors or self.outdated or self.retired_at)


class Revision(Answer):
    revision: int
    applied_at: Time
    applied_by: str


class Application(Answer):
    model_config = example(structure="mill-road", revision=4, changed=True, warnings=[])
    structure: str
    revision: int
    changed: bool
    """False where the text is that of the present revision."""
    warnings: list[str]


class Checked(Answer):
    model_config = example(
        valid=False, structure=None, errors=[{"line": 7, "message": "Unknown key 'sdt'."}], warnings=[]
    )
    valid: bool
    structure: str | None
    errors: list[Fault]
    warnings: list[str]


class ChangedLine(Answer):
    change: Literal["same", "removed", "added", "skipped"]
    before: int | None
    """Its number in the earlier text."""
    after: int | None
    text: str


class Difference(Answer):
    before: int
    after: int
    lines: list[ChangedLine]

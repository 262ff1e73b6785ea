"""What an assessment finds."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from shm.loads.pulses import PulseProcess
from shm.reliability import Distribution, Reliability
from shm.times import iso

Basis = Literal["prior", "evidence", "monitoring"]
Status = Literal["ok", "below_target", "undetermined"]
Severity = Literal["warning", "alarm"]
# What a miss of the target means under one reading of the data: an alarm, a warning, or a warning only if it is wide.
Standing = Literal["firm", "doubtful", "early"]
Json = dict[str, Any]


@dataclass(frozen=True)
class Change:
    """A lasting change in the readings, which may be the load's, the structure's or the gauge's."""

    message: str
    onset: int
    raised_at: int
    """The time of the reading that showed it."""
    ratio: float | None = None
    """Of the present value to the earlier one."""
    movement: int = 0
    """1 or -1 for a level or slope that went up or down, which is told only where that helps a limit state."""
    worse_side: str | None = None
    """For a smooth movement, the label of the alternative that it left behind. It is told where that decides."""

    def to_dict(self) -> Json:
        times = {"onset": iso(self.onset), "raised_at": iso(self.raised_at)}
        return {"message": self.message, **times, "ratio": self.ratio}


@dataclass(frozen=True)
class Estimate:
    """One variable as it now stands, in its declared unit."""

    distribution: Distribution
    basis: Basis = "prior"
    # The distribution is that of the extreme over this time; None if the variable does not vary in time.
    period: int | None = None
    # Whole sentences. Each limit state that uses the variable repeats them.
    warnings: tuple[str, ...] = ()
    # Further keys for the variable's JSON, such as "fit" and "data".
    details: Mapping[str, Any] = field(default_factory=dict)
    # The extreme is the least value, not the greatest.
    minima: bool = False
    # Of a lognormal factor on the variable, with mean 1, that does not vary in time.
    model_cov: float = 0.0
    # The distribution over the same period if its parameters were known. It tells too few data from too much load.
    point_fit: Distribution | None = None
    # What the variable may also be. Each limit state takes the one that gives it the lowest beta.
    alternatives: tuple["Estimate", ...] = ()
    # Completes "Beta is the lower one, which takes P ..." where this estimate is the alternative that governs.
    label: str = ""
    # Mean and standard deviation, where load tests leave a posterior that `distribution` alone does not hold.
    moments: tuple[float, float] | None = None
    # Where the load comes and goes: the process whose maximum `distribution` is.
    pulses: PulseProcess | None = None
    standing: Standing = "firm"
    # Fits the same maxima with the shape of their tail left open, to take this one's place in the cautious beta.
    with_open_tail: Callable[[], "Estimate"] | None = None
    # The latest first.
    changes: tuple[Change, ...] = ()
    # Why the readings have failed a check, as a clause. While they do, a beta over its target clears no alarm.
    unsettled: str | None = None
    # Why the logger cannot show this variable, as sentences for a warning alert.
    unseen: str | None = None
    # Completes "Beta rests on ...", where that is readings.
    source: str = ""
    # What would let the readings count in full, as a clause.
    remedy: str = ""
    # What `over` has made, since each tabulates its quantiles anew. Each is kept with its parent, whose id is its key.
    _extremes: dict[tuple[int, bool, float], tuple[Distribution, Distribution]] = field(
        default_factory=dict, compare=False, repr=False
    )

    @property
    def change(self) -> Change | None:
        return next(iter(self.changes), None)

    @property
    def candidates(self) -> tuple["Estimate", ...]:
        """This estimate and its alternatives."""
        return (self, *self.alternatives)

    def or_else(self, *others: "Estimate") -> "Estimate":
        return replace(self, alternatives=(*self.alternatives, *others))

    def warned(self, *warnings: str | None) -> "Estimate":
        return replace(self, warnings=(*self.warnings, *filter(None, warnings)))

    def as_alternative(self, label: str, standing: Standing | None = None) -> "Estimate":
        """Only what a limit state needs of it, to stand beside another estimate."""
        bare = replace(self, warnings=(), details={}, alternatives=(), changes=())
        return replace(bare, label=label, standing=standing or self.standing)

    @property
    def from_maxima(self) -> bool:
        """Whether monitored extremes give it; these are fully dependent within a limit state."""
        return self.basis == "monitoring" and self.period is not None

    def over(self, time: int) -> Distribution:
        """The extreme over a time, by F^(time / period); a variable without a period is drawn once."""
        if self.period is None or self.period == time:
            return self.distribution
        key = (id(self.distribution), self.minima, time / self.period)
        if key not in self._extremes:
            extreme_of = self.distribution.minimum_of if self.minima else self.distribution.maximum_of
            self._extremes[key] = self.distribution, extreme_of(time / self.period)
        return self._extremes[key][1]


@dataclass(frozen=True)
class Verdict:
    """A limit state's reliability against its target."""

    reliability: Reliability
    kind: str
    target_beta: float
    reference_years: float | None
    # Beta is under target only because the load is known from few blocks.
    too_few_data: bool = False
    # Further keys for its JSON.
    details: Mapping[str, Any] = field(default_factory=dict)
    # Beta with the tail of each monitored load left open. It is beta itself where there is no such load.
    cautious_beta: float | None = None
    # One sentence: what beta rests on, and what would let the readings count.
    rests_on: str = ""
    # Why a miss of the target is no alarm, as a sentence.
    doubt: str | None = None
    # The miss is too slight for so early a fit to trouble anyone.
    slight: bool = False
    # Why the readings can clear or ease no alarm, as a clause.
    unsettled: str | None = None

    @property
    def severity(self) -> Severity | None:
        """Of the alert that a miss of the target calls for."""
        if self.status != "below_target" or self.slight:
            return None
        return "warning" if self.doubt else "alarm"

    @property
    def tail_note(self) -> str | None:
        if self.status != "ok" or (self.cautious_beta is not None and self.cautious_beta >= self.target_beta):
            return None
        return "It meets its target if the Gumbel tail holds."

    @property
    def beta(self) -> float | None:
        return self.reliability.beta

    @property
    def status(self) -> Status:
        if self.beta is None:
            return "undetermined"
        return "ok" if self.beta >= self.target_beta else "below_target"

    def to_dict(self) -> Json:
        return self.reliability.to_dict() | {
            "target_beta": self.target_beta,
            "status": self.status,
            "kind": self.kind,
            "reference_years": self.reference_years,
            "too_few_data": self.too_few_data,
            "cautious_beta": self.cautious_beta,
            "tail_note": self.tail_note,
            "rests_on": self.rests_on,
            "severity": self.severity,
            "doubt": self.doubt,
            "unsettled": self.unsettled,
            "always": self.reliability.always,
            **self.details,
        }


@dataclass(frozen=True)
class Levels:
    """What a threshold's signal is compared with. A level that cannot be derived is None, and `notes` says why."""

    signal: str
    unit: str
    direction: Literal["above", "below"]
    warning: float | None
    alarm: float | None
    origin: str
    # By level: the variable's value there, the expected crossings a year, and the chance of any in a year.
    values: Mapping[str, float | None] = field(default_factory=dict)
    crossings: Mapping[str, float | None] = field(default_factory=dict)
    yearly_chance: Mapping[str, float | None] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Assessment:
    structure: str
    at: int
    limit_states: Mapping[str, Verdict]
    # Of failing in any ultimate limit state; None where there is none.
    system: Reliability | None = None
    variables: Mapping[str, Json] = field(default_factory=dict)
    thresholds: Mapping[str, Levels] = field(default_factory=dict)
    fatigue: Mapping[str, Json] = field(default_factory=dict)
    # What it rests on besides the structure file: method, seed and evidence.
    grounds: Mapping[str, Any] = field(default_factory=dict)
    simulated: bool = False

    def to_dict(self) -> Json:
        """Plain values, fit for strict JSON."""
        return plain(
            {
                "structure": self.structure,
                "assessed_at": iso(self.at),
                "simulated": self.simulated,
                "limit_states": {name: verdict.to_dict() for name, verdict in self.limit_states.items()},
                "system": self.system and self.system.to_dict(),
                "variables": self.variables,
                "thresholds": {name: asdict(levels) for name, levels in self.thresholds.items()},
                "fatigue": self.fatigue,
                "grounds": self.grounds,
            }
        )


def plain(value: Any) -> Any:
    """Python's own types in place of numpy's, and None for a number that is not finite."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value

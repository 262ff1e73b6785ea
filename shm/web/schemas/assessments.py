"""An assessment, beta over time, and why it has changed."""

from typing import Any, Literal

from shm.web.schemas.common import Answer, Time, example
from shm.web.schemas.structures import Verdict

Basis = Literal["prior", "evidence", "monitoring"]


class Moments(Answer):
    mean: float | None
    std: float | None
    unit: str
    basis: Basis


class Alternative(Moments):
    label: str
    """Such as "as it was last read"."""


class Change(Answer):
    """A lasting change in the readings, which a person must settle."""

    message: str
    onset: Time
    raised_at: Time
    """The time of the reading that showed it."""
    ratio: float | None
    """Of the present value to the earlier one."""


class LimitStateResult(Verdict):
    pf: float | None
    """The probability of failure in the reference period."""
    method: str
    error: float | None
    """Half the width of the 95 % interval of beta; null for an approximation that nothing has checked."""
    kind: str
    reference_years: float | None
    alpha: dict[str, float | None]
    """Positive for a resistance. The squares add up to 1."""
    design_point: dict[str, float | None]
    partial_factors: dict[str, float | None]
    too_few_data: bool
    """Beta is under its target only because the load is known from few blocks."""
    warnings: list[str]
    cautious_beta: float | None = None
    """Beta with the tail of each monitored load left open. It equals `beta` where there is no such load."""
    tail_note: str | None = None
    """Set where beta meets its target and `cautious_beta` does not."""
    rests_on: str | None = None
    """One sentence: what beta rests on, and what would let the readings count."""
    severity: Literal["warning", "alarm"] | None = None
    """Of the alert that a miss of the target raises."""
    doubt: str | None = None
    """Why a miss of the target is no alarm."""
    unsettled: str | None = None
    """Why the readings can clear no alarm at present."""
    alternatives: dict[str, Alternative] | None = None
    """The variables that this beta takes otherwise than `variables` gives them, because that lowers it."""
    frames: dict[str, dict[str, Any]] | None = None
    """Where g has a frame's load factor: its shape, its factors `at_medians`, and its `mechanisms`."""


class Shape(Answer):
    mean: float | None
    std: float | None
    quantiles: list[float | None]
    """At the standard normal values -3, -2.5, ..., 3."""


class ReturnLevel(Answer):
    years: float
    value: float
    lower: float
    upper: float


class Fit(Answer):
    """The maximum-likelihood Gumbel fit of one block's extreme. Intervals are at 95 %."""

    blocks: int
    block: str
    location: float
    scale: float
    accepted: bool
    intervals: dict[str, list[float]]
    return_levels: list[ReturnLevel]
    tests: dict[str, dict[str, Any]]


class VariableResult(Shape):
    unit: str
    basis: Basis
    period_years: float | None
    """It is the extreme over this time; null if it does not vary in time."""
    prior: Shape
    fit: Fit | None
    warnings: list[str]
    change: Change | None = None
    unseen: str | None = None
    """Why its logger cannot show it, where that raises an alert."""


class Levels(Answer):
    signal: str
    unit: str
    direction: Literal["above", "below"]
    warning: float | None
    """Null where it is not given, or cannot be derived; `notes` says why."""
    alarm: float | None
    origin: str
    notes: list[str]


class Fatigue(Answer):
    """Damage is Miner's sum."""

    signal: str
    damage_to_date: float | None
    damage_per_year: float | None
    projected_damage: float | None
    """At the end of the service life."""
    remaining_life_years: float | None
    beta: float | None
    target_beta: float
    warnings: list[str]
    change: Change | None = None
    lower_bound: bool = False
    """The readings hide cycles, so the true damage is higher."""


class Result(Answer):
    model_config = example(
        structure="mill-road",
        assessed_at="2026-05-06T08:30:00Z",
        simulated=False,
        limit_states={
            "bending": {
                "beta": 5.48,
                "pf": 2.1e-8,
                "target_beta": 4.7,
                "status": "ok",
                "method": "form",
                "error": None,
                "kind": "ultimate",
                "reference_years": 1,
                "alpha": {"R": 0.41, "P": -0.91},
                "design_point": {"R": 375.5, "P": 375.5},
                "partial_factors": {},
                "too_few_data": False,
                "warnings": [],
            }
        },
        variables={},
        thresholds={},
        fatigue={},
        grounds={"method": "auto", "seed": 0, "evidence": []},
    )
    structure: str
    assessed_at: Time
    simulated: bool
    limit_states: dict[str, LimitStateResult]
    variables: dict[str, VariableResult]
    thresholds: dict[str, Levels]
    fatigue: dict[str, Fatigue]
    grounds: dict[str, Any]
    """Method, seed and evidence."""


class Assessment(Result):
    model_config = example(**Result.model_json_schema()["examples"][0], id=212, revision=3)
    id: int
    revision: int


class Outline(Answer):
    id: int
    revision: int
    assessed_at: Time
    limit_states: dict[str, Verdict]


class BetaLine(Answer):
    t: list[Time]
    assessment: list[int]
    beta: list[float | None]
    target_beta: list[float]


class Event(Answer):
    at: Time
    kind: Literal["revision", "evidence"]
    text: str


class History(Answer):
    limit_states: dict[str, BetaLine]
    events: list[Event]


class Moved(Answer):
    before: Moments | None
    after: Moments
    share: float | None
    """Of the change of beta, to first order; null where it cannot be estimated."""


class Explanation(Answer):
    before: float | None
    after: float | None
    change: float | None
    variables: dict[str, Moved]
    """Those that have changed, the largest share first."""
    unexplained: float | None
    """What a change of the model, ageing, a change of shape and the interplay of the variables add."""


class Comparison(Answer):
    before: Outline
    after: Outline
    limit_states: dict[str, Explanation]


class Ranked(Answer):
    variable: str
    share: float
    """Alpha squared."""
    beta_if_known: float | None
    varies_in_time: bool


class Plan(Answer):
    """The keys after `warnings` need a `variable`, and the last two an `uncertainty` as well."""

    limit_state: str
    beta: float
    target_beta: float
    ranking: list[Ranked]
    warnings: list[str]
    variable: str | None = None
    unit: str = ""
    cov: float | None = None
    over_cov: dict[str, list[float | None]] | None = None
    permitted_cov: float | None = None
    permitted_uncertainty: float | None = None
    uncertainty: float | None = None
    validated: bool | None = None
    beta_after: dict[str, float | None] | None = None

"""Which of a variable's alternatives could give the lowest beta. Each one that cannot saves an analysis."""

import numpy as np

from shm.assessment.model import Model
from shm.assessment.results import Estimate
from shm.expressions import Expression
from shm.structure.models.solvers import solvers_in

# Distributions are compared at these standard normal values, counted towards the adverse side.
_COMPARED_AT = np.arange(-2.0, 8.0, 0.5)
# The other variables are tried at so many random points, spread as widely as a design point lies.
_TRIALS, _TRIALS_OF_A_MODEL, _SPREAD = 32, 4, 2.5


def contenders(model: Model, g: Expression, reference_period: int, name: str) -> list[Estimate]:
    """The estimate and its alternatives, less those that another is worse than at every quantile.

    That needs g to rise or fall with the variable throughout. Where it does not, all stay.
    """
    candidates = list(model.estimates[name].candidates)
    kinds = [(one.model_cov, one.from_maxima) for one in candidates]
    if len(set(kinds)) == len(kinds) or candidates[0].pulses or solvers_in(g):
        return candidates
    if not (adverse := _adverse_side(model, g, reference_period, name)):
        return candidates
    badness = [adverse * one.over(reference_period).from_standard(adverse * _COMPARED_AT) for one in candidates]

    def beats(first: int, second: int) -> bool:
        as_bad = kinds[first] == kinds[second] and (badness[first] >= badness[second]).all()
        return bool(as_bad and (first < second or (badness[first] > badness[second]).any()))

    return [one for row, one in enumerate(candidates) if not any(beats(other, row) for other in range(len(candidates)))]


@np.errstate(all="ignore")
def _adverse_side(model: Model, g: Expression, reference_period: int, name: str) -> int:
    """1 where g falls as the variable rises, -1 where it rises with it, and 0 where it does both or has no value."""
    problem, rng = model.problem(g, reference_period), np.random.default_rng(0)
    trials, steps = (_TRIALS_OF_A_MODEL, 4) if g.callees else (_TRIALS, 12)
    ends = np.array([one.over(reference_period).from_standard([-5.0, 5.0]) for one in model.estimates[name].candidates])
    points = {
        key: np.repeat(one.from_standard(rng.normal(0, _SPREAD, trials)), steps)
        for key, one in problem.variables.items()
    }
    points[name] = np.tile(np.linspace(ends.min(), ends.max(), steps), trials)
    try:
        changes = np.diff(np.reshape(problem.g.evaluate(points), (trials, steps)))
    except ValueError:
        return 0
    return int((changes <= 0).all()) - int((changes >= 0).all())

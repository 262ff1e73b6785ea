"""How far evidence lies from what the model expected before it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from shm.expressions import Expression, parse
from shm.materials.conditional.observations import Measured, Observation
from shm.materials.updating import NormalInverseGamma
from shm.reliability import Distribution, Normal, analyse
from shm.reliability.nataf import Correlations

CONTRADICTION = 0.01
ALL_BUT_IMPOSSIBLE = 1e-6
# Bad news is rarely this far off, and a wrong unit or a slipped decimal point always is.
_SLIP = 3.0


@dataclass(frozen=True)
class Surprise:
    """The model's probability of a result this far out, and a clause that says what was expected."""

    probability: float
    finding: str
    may_be_news: bool = True

    @property
    def contradicts(self) -> bool:
        return self.probability < CONTRADICTION

    @property
    def incredible(self) -> bool:
        """More likely a mistake than a finding."""
        return self.probability < ALL_BUT_IMPOSSIBLE and not self.may_be_news

    def __str__(self) -> str:
        chance = f"{self.probability:.1g}" if self.probability > 1e-12 else "under 1e-12"
        return f"{self.finding} (probability {chance})"


def of_samples(knowledge: NormalInverseGamma, samples: Sequence[float]) -> Surprise:
    """The most surprising of their mean, the one farthest out, and their scatter."""
    # With Student's tail even where beta takes none, so that a weak core is not refused as a slip.
    n, expected = len(samples), knowledge.predictive_of_mean(1)
    own_scale = np.log(samples) if knowledge.logarithmic else np.array(samples)
    mean = math.exp(own_scale.mean()) if knowledge.logarithmic else float(own_scale.mean())
    median = float(expected.from_standard(0.0))
    farthest = samples[int(np.abs(own_scale - knowledge.m).argmax())]
    found = [_off("the sample", farthest, median, min(n * _two_sided(expected, farthest), 1.0))]
    if n > 1:
        found.append(_off("the mean", mean, median, _two_sided(knowledge.predictive_of_mean(n), mean)))
        wider = float(own_scale.var(ddof=1)) / knowledge.s**2
        finding = f"the samples scatter {math.sqrt(wider):.2g} times as widely as expected"
        found.append(Surprise(float(fdtrc(n - 1, knowledge.dof, wider)), finding))
    return min(found, key=lambda surprise: (not surprise.incredible, surprise.probability))


def of_value(expected: Distribution, value: float, uncertainty: float) -> Surprise:
    return of_observation(Measured(parse("x"), value, uncertainty), {"x": expected}, {})


def of_observation(
    observation: Observation, variables: Mapping[str, Distribution], correlations: Correlations
) -> Surprise:
    if not isinstance(observation, Measured):
        beta = _index(observation.formula, variables, correlations)
        return Surprise(math.erfc(-beta / math.sqrt(2)) / 2, "the model expects failure in this test", False)
    miss = parse("a - b").substitute({"a": observation.formula, "b": parse("measured__")})
    beta = _index(miss, {**variables, "measured__": Normal(observation.value, observation.uncertainty)}, correlations)
    medians = {name: variables[name].from_standard(0.0) for name in observation.formula.names}
    median = float(observation.formula.evaluate(medians))
    return _off("the value", observation.value, median, math.erfc(abs(beta) / math.sqrt(2)))


def _off(what: str, value: float, median: float, probability: float) -> Surprise:
    near = median != 0 and 1 / _SLIP < value / median < _SLIP
    return Surprise(probability, f"{what} {value:.5g} lies far from the expected {median:.5g}", near)


def _two_sided(expected: Distribution, value: float) -> float:
    return 2 * math.exp(min(float(expected.log_cdf(value)), float(expected.log_sf(value))))


def _index(g: Expression, variables: Mapping[str, Distribution], correlations: Correlations) -> float:
    """Only its order of magnitude matters, so FORM will do where it converges."""
    result = analyse(g, variables, correlations=correlations, method="form")
    if result.beta is None and result.always is None:
        result = analyse(g, variables, correlations=correlations)
    if result.beta is not None:
        return result.beta
    return {"safe": math.inf, "failed": -math.inf}.get(result.always or "", 0.0)

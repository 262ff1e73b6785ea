"""FORM, batched FORM and auto beside OpenTURNS, which gets its symbolic functions and large blocks."""

import resource
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.harness import Row, in_process
from shm.expressions import parse
from shm.reliability import Exponential, Gumbel, Lognormal, Normal, Uniform, analyse, form_batch
from tests.reliability.reference import BENDING, BENDING_VARIABLES, public_problems, variables_of

SETS = 1000
# OpenTURNS's own default for the number of points in a level of subset sampling.
LEVEL = 10_000


def _seconds(work: Callable[[], object], repeat: int) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeat))


class Peer:
    """One limit state in OpenTURNS. It is imported late, so that it does not count towards our memory."""

    def __init__(self, g: str, names: list[str]) -> None:
        import openturns

        self.ot = openturns
        self.ot.Log.Show(self.ot.Log.NONE)
        self.function = self.ot.SymbolicFunction(names, [g.replace("**", "^").replace("where(", "if(")])

    def _marginal(self, variable: Any) -> Any:
        ot = self.ot
        makers = {
            Normal: lambda: ot.Normal(variable.mean, variable.std),
            Lognormal: lambda: ot.LogNormal(variable.log_mean, variable.log_std),
            Gumbel: lambda: ot.Gumbel(variable.scale, variable.location),
            Exponential: lambda: ot.Exponential(1 / variable.std, variable.mean - variable.std),
            Uniform: lambda: ot.Uniform(variable.lower, variable.upper),
        }
        return makers[type(variable)]()

    def event(self, variables: dict[str, Any]) -> tuple[Any, Any]:
        ot = self.ot
        joint = ot.JointDistribution([self._marginal(variable) for variable in variables.values()])
        output = ot.CompositeRandomVector(self.function, ot.RandomVector(joint))
        return ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0), joint.getMean()

    def form(self, event: Any, start: Any) -> float:
        solver = self.ot.AbdoRackwitz()
        solver.setStartingPoint(start)
        algorithm = self.ot.FORM(solver, event)
        algorithm.run()
        return algorithm.getResult().getHasoferReliabilityIndex()

    def subset(self, event: Any) -> float:
        self.ot.RandomGenerator.SetSeed(0)
        algorithm = self.ot.SubsetSampling(event)
        algorithm.setMaximumOuterSampling(1)
        algorithm.setBlockSize(LEVEL)
        algorithm.run()
        return -self.ot.DistFunc.qNormal(algorithm.getResult().getProbabilityEstimate())


def _form() -> list[Row]:
    g, peer = parse(BENDING), Peer(BENDING, list(BENDING_VARIABLES))
    event = peer.event(BENDING_VARIABLES)
    ours, theirs = (
        _seconds(lambda: analyse(g, BENDING_VARIABLES, method="form"), 50),
        _seconds(lambda: peer.form(*event), 50),
    )
    one = Row(
        "One FORM, with its checks",
        theirs / ours,
        "times as fast",
        at_least=1,
        detail=f"{1e3 * ours:.1f} ms, OpenTURNS {1e3 * theirs:.1f} ms",
    )

    means = np.linspace(100, 200, SETS)
    events = [peer.event(BENDING_VARIABLES | {"MQ": Gumbel(mean, 35)}) for mean in means.tolist()]
    betas: list[float] = []
    theirs = _seconds(lambda: betas.extend(peer.form(*event) for event in events), 1)
    variables = BENDING_VARIABLES | {"MQ": Gumbel(means, 35)}
    ours = _seconds(lambda: form_batch(g, variables), 10)
    gap = np.abs(form_batch(g, variables).beta - betas).max()
    detail = f"{1e3 * ours:.1f} ms, OpenTURNS {theirs:.1f} s; the indices differ by {gap:.0e} at most"
    return [one, Row(f"FORM for {SETS:,} parameter sets", theirs / ours, "times as fast", at_least=100, detail=detail)]


def _public_problems() -> list[Row]:
    ours = theirs = 0.0
    our_misses, their_misses = [], []
    for problem in public_problems():
        g, variables = parse(problem["g"]), variables_of(problem)
        peer = Peer(problem["g"], list(variables))
        event, _ = peer.event(variables)
        our_misses.append(abs(analyse(g, variables).beta - problem["beta"]))
        their_misses.append(abs(peer.subset(event) - problem["beta"]))
        ours += _seconds(lambda: analyse(g, variables), 2)  # noqa: B023
        theirs += _seconds(lambda: peer.subset(event), 2)  # noqa: B023
    right = f"OpenTURNS's subset sampling is within 0.05 on {sum(miss <= 0.05 for miss in their_misses)}"
    return [
        Row(
            "auto on the 18 public problems",
            ours / theirs,
            "times the time",
            at_most=2,
            detail=f"{ours:.2f} s, OpenTURNS's subset sampling {theirs:.2f} s",
        ),
        Row("Its greatest miss there", max(our_misses), "in beta", at_most=0.05, detail=right),
    ]


def _peak_megabytes() -> float:
    problem = max(public_problems(), key=lambda problem: len(problem["variables"]))
    g, variables = parse(problem["g"]), variables_of(problem)
    analyse(g, variables)
    analyse(lambda **values: g.evaluate(values), variables)
    analyse(f"min({', '.join(f'4.5 - {name}' for name in variables)})", variables)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def run() -> list[Row]:
    detail = "the whole process: as a formula, as a function, and a series system of 100 modes"
    memory = Row("Memory at 100 variables", in_process(_peak_megabytes), "MB", at_most=500, detail=detail)
    return [*_form(), *_public_problems(), memory]

"""FORM, batched FORM and auto beside OpenTURNS, which gets its symbolic functions and large blocks."""

import gc
import resource
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.harness import Row, in_process, ratio_row, timed
from shm.expressions import parse
from shm.reliability import Exponential, Gumbel, Lognormal, Normal, Uniform, analyse, form_batch
from tests.reliability.reference import BENDING, BENDING_VARIABLES, public_problems, variables_of

MEANS = np.linspace(100, 200, 1000)
# OpenTURNS's own default for the number of points in a level of subset sampling.
LEVEL = 10_000


def _without_collector(work: Callable[[], Any], rounds: int, calls: int = 1) -> tuple[list[float], Any]:
    """One collection would outweigh many of these short calls."""
    gc.disable()
    try:
        return timed(work, rounds, calls=calls)
    finally:
        gc.enable()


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


def _our_form() -> list[tuple[list[float], Any]]:
    g, variables = parse(BENDING), BENDING_VARIABLES | {"MQ": Gumbel(MEANS, 35)}
    return [
        _without_collector(lambda: analyse(g, BENDING_VARIABLES, method="form").beta, 5, 20),
        _without_collector(lambda: form_batch(g, variables).beta, 5, 5),
    ]


def _their_form() -> list[tuple[list[float], Any]]:
    peer = Peer(BENDING, list(BENDING_VARIABLES))
    event = peer.event(BENDING_VARIABLES)
    events = [peer.event(BENDING_VARIABLES | {"MQ": Gumbel(mean, 35)}) for mean in MEANS.tolist()]
    return [
        _without_collector(lambda: peer.form(*event), 5, 20),
        _without_collector(lambda: [peer.form(*event) for event in events], 3),
    ]


def _form() -> list[Row]:
    rows = []
    works = ("One FORM with its checks", 1), (f"FORM on {len(MEANS):,} parameter sets", 100)
    for (work, least), ours, theirs in zip(works, in_process(_our_form), in_process(_their_form), strict=True):
        np.testing.assert_allclose(ours[1], theirs[1], atol=1e-3)
        rows.append(ratio_row(f"{work}, speed beside OpenTURNS", theirs[0], ours[0], at_least=least))
    return rows


def _our_auto() -> tuple[list[float], Any]:
    problems = [(parse(problem["g"]), variables_of(problem)) for problem in public_problems()]
    return _without_collector(lambda: [analyse(*problem).beta for problem in problems], 3)


def _their_subset() -> tuple[list[float], Any]:
    peers = [(Peer(problem["g"], list(own := variables_of(problem))), own) for problem in public_problems()]
    events = [(peer, peer.event(variables)[0]) for peer, variables in peers]
    return _without_collector(lambda: [peer.subset(event) for peer, event in events], 3)


def _public_problems() -> list[Row]:
    (ours, found), (theirs, their_betas) = in_process(_our_auto), in_process(_their_subset)
    true = np.array([problem["beta"] for problem in public_problems()])
    right = f"OpenTURNS is within 0.05 on {(abs(their_betas - true) <= 0.05).sum()}"
    return [
        ratio_row(f"auto on {len(true)} public problems, time beside subset sampling", ours, theirs, at_most=2),
        Row("Its greatest miss there", float(abs(found - true).max()), "in beta", at_most=0.05, detail=right),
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

"""The example shakedown-frame against plain Monte Carlo with one linear program for each sample.

`python -m benchmarks.frames [FACTOR]` prints the example's pf under the assumptions that Müller and Broßmann compare,
with wind and snow multiplied by FACTOR.
"""

import re
import resource
import sys
import time

import numpy as np

from benchmarks.harness import Row, in_process
from shm.examples import example_text

TEXT = example_text("shakedown-frame")
COEFFICIENT_OF_VARIATION = 0.1


def _assessed(text):
    from shm.assessment import assess
    from shm.structure import load_structure

    return assess(load_structure(text)).limit_states["shakedown"].reliability


def _ours():
    """Seconds with the imports, pf, its coefficient of variation, and the peak memory in MB."""
    started = time.perf_counter()
    found = _assessed(TEXT)
    seconds = time.perf_counter() - started
    from shm.reliability.tails import hazard

    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return seconds, found.pf, hazard(found.beta) * found.error / 1.96, memory


def _seconds_of_one_program(count=300):
    """In HiGHS alone. Plain Monte Carlo would also have to draw each sample and build its program."""
    from scipy.optimize import linprog

    from shm.assessment.model import Model
    from shm.mechanics.frames.programs import Mechanisms
    from shm.mechanics.frames.samples import Samples
    from shm.structure import load_structure

    structure, rng, kept = load_structure(TEXT), np.random.default_rng(0), []
    state, formula = structure.limit_states["shakedown"], structure.compile("frame.shakedown")
    variables = Model.of(structure, (), None, 0).problem(state.g, state.reference_period).variables

    class Keeping(Mechanisms):
        def solve(self, programs):
            kept.append((programs.matrix(np.arange(programs.room.shape[1])[np.newaxis])[0], programs.room[0]))
            return super().solve(programs)

    call, mechanisms = formula.callees[-1], Keeping()
    for _ in range(count):
        values = {name: one.from_standard(rng.standard_normal()) for name, one in variables.items()}
        Samples(call.model, call.rows(formula.arguments(values))).limits("shakedown", mechanisms)
    started = time.perf_counter()
    for matrix, room in kept:
        assert linprog(-np.eye(matrix.shape[1])[-1], matrix, room, bounds=(None, None)).status == 0
    return (time.perf_counter() - started) / count


def run() -> list[Row]:
    seconds, pf, variation, memory = in_process(_ours)
    each, samples = in_process(_seconds_of_one_program), (1 - pf) / (pf * COEFFICIENT_OF_VARIATION**2)
    detail = f"{samples:.3g} programs of {1000 * each:.2g} ms, projected from 300 / {seconds:.3g} s"
    return [
        Row("shakedown-frame: coefficient of variation of pf", 100 * variation, "%", at_most=10, detail=f"pf {pf:.2g}"),
        Row("shakedown-frame: time", seconds, "s", at_most=20),
        Row("shakedown-frame: peak memory", memory, "MB", at_most=500),
        Row("shakedown-frame: plain Monte Carlo to 10 % / ours", samples * each / seconds, "times", 50, detail=detail),
    ]


def _along(text, setting):
    return re.sub(r"(?m)^along = .*\n", setting and f"along = {{ {setting} }}\n", text)


def _only_random(text, *kept):
    """Every other property is a constant at its mean."""
    pattern = r'\[variables\.(\w+)\]\n.*\n.*\nmean = (.*)\n.*\nunit = "(.*)"\nalong = .*\n'
    constants = [f'{name} = "{mean} {unit}"' for name, mean, unit in re.findall(pattern, text) if name not in kept]
    return "\n".join(
        [re.sub(pattern, lambda found: found[0] if found[1] in kept else "", text), "[constants]", *constants]
    )


def comparisons(load_factor):
    base = TEXT.replace('"frame.shakedown - 1"', f'"frame.shakedown - {load_factor}"')
    properties = {
        "the paper's correlation": base,
        "full correlation": _along(base, ""),
        "full within members": _along(base, 'correlation_length = "1e9 m", across_members = false'),
        "no correlation": _along(base, "correlation_length = 0, across_members = false"),
        "only the steel's strength": _only_random(base, "f_y"),
        "fixed properties": _only_random(base),
    }
    print(f"{'pf in 50 years':28}{'coinciding':>14}{'simultaneous':>14}")
    for name, text in properties.items():
        both = (text, text.replace(' years" }', ' years", simultaneous = true }'))
        print(f"{name:28}", *(f"{_assessed(one).pf:13.3g}" for one in both), flush=True)


if __name__ == "__main__":
    comparisons(float(sys.argv[1]) if len(sys.argv) > 1 else 1.0)

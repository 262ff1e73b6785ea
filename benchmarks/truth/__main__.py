"""The proving ground with other counts and seeds, one part of it, or the story of one bridge."""

import argparse

from benchmarks.harness import report
from benchmarks.truth import PARTS, ground
from benchmarks.truth.trials import Trials


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.truth", description=__doc__)
    parser.add_argument("--part", choices=PARTS, help="only this part")
    parser.add_argument("--count", type=int, help="how many bridges of each group")
    parser.add_argument("--seed", type=int, default=Trials.seed, help="that of the first bridge; the others count on")
    parser.add_argument("--jobs", type=int, default=Trials.jobs, help="how many processes")
    parser.add_argument("--every", type=int, default=Trials.every, help="days between the assessments of 'changes'")
    parser.add_argument("--bridge", type=int, metavar="SEED", help="print this bridge's file and its assessments")
    options = parser.parse_args()
    if options.bridge is not None:
        ground.tell(options.bridge)
        return
    trials = Trials(options.count, options.seed, options.jobs, options.every)
    rows = [row for name, part in PARTS.items() if options.part in (None, name) for row in part(trials)]
    report(f"truth-{options.part}" if options.part else "truth", rows)


if __name__ == "__main__":
    main()

"""Run all benchmarks, or those named, and write the figures to benchmarks/results/."""

import importlib
import pkgutil
import sys
from pathlib import Path

from benchmarks.harness import report

HERE = Path(__file__).parent


def main() -> None:
    known = [
        module.name
        for module in pkgutil.iter_modules([str(HERE)])
        if module.name not in ("__main__", "harness", "simulated")
    ]
    names = sys.argv[1:] or known
    if unknown := set(names) - set(known):
        sys.exit(f"There is no benchmark {', '.join(sorted(unknown))}. Choose from {', '.join(known)}.")
    for name in names:
        report(name, importlib.import_module(f"benchmarks.{name}").run())


if __name__ == "__main__":
    main()

"""Run all benchmarks, or those named, and write the figures to benchmarks/results/."""

import importlib
import json
import pkgutil
import sys
from dataclasses import asdict
from pathlib import Path

from shm.cli.output import print_table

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
    (HERE / "results").mkdir(exist_ok=True)
    for name in names:
        rows = importlib.import_module(f"benchmarks.{name}").run()
        print_table(
            ["Work", "Measured", "Target", "", "From"],
            [
                [
                    row.work,
                    f"{row.value:.3g} {row.unit}",
                    row.target,
                    row.target and ("met" if row.met else "MISSED"),
                    row.detail,
                ]
                for row in rows
            ],
            title=f"\n{name}",
        )
        figures = [asdict(row) | {"met": bool(row.met)} for row in rows]
        (HERE / "results" / f"{name}.json").write_text(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main()

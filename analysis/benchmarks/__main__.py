"""`python -m analysis.benchmarks [PART...]` prints Markdown tables. `main` names the parts."""

import sys

from vkflow.process import default_to_one_thread


def main(names: list[str]) -> None:
    default_to_one_thread()
    from analysis.benchmarks import banded, commands, repeating, steps, thresholds

    parts = {
        "cores": commands.on_cores,
        "reynolds": commands.against_reynolds,
        "steps": steps.table,
        "magnetic": steps.with_a_field,
        "thresholds": thresholds.table,
        "figure": thresholds.figure,
        "banded": banded.main,
        "repeating": repeating.table,
    }
    for name in names or parts:
        parts[name]()


main(sys.argv[1:])

"""`python -m analysis.benchmarks [steps] [thresholds] [figure] [banded]` prints Markdown tables."""

import sys

from vkflow.process import default_to_one_thread

ROUNDS = 5


def main(names: list[str]) -> None:
    default_to_one_thread()
    from analysis.benchmarks import banded, steps, thresholds

    parts = {
        "steps": lambda: steps.table(ROUNDS),
        "thresholds": lambda: thresholds.table(ROUNDS),
        "figure": thresholds.figure,
        "banded": banded.main,
    }
    for name in names or parts:
        parts[name]()


main(sys.argv[1:])

"""Recompute the paper's results and write docs/validation.md. The status is 1 if any is off."""

import argparse
import sys

from vkflow import VkflowError
from vkflow.process import default_to_one_thread


def main() -> int:
    default_to_one_thread()
    from analysis.validation import page  # NumPy reads the number of threads when it is imported
    from analysis.validation.rows import Row

    parser = argparse.ArgumentParser("python -m analysis.validation", description=__doc__)
    parser.add_argument(
        "checks", nargs="*", metavar="CHECK", help=f"all by default: {', '.join(page.CHECKS)}"
    )
    parser.add_argument("--page", action="store_true", help="only write the page from the records")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.checks if name not in page.CHECKS]:
        parser.error(f"there is no check {unknown[0]!r}; choose from {', '.join(page.CHECKS)}")

    off = []
    for name in () if arguments.page else arguments.checks or page.CHECKS:
        print(f"\n{name}", flush=True)
        try:
            rows = page.check(name).run()
        except VkflowError as error:
            rows = [Row("The computation", "", "failed", passed=False, cause=str(error))]
        page.keep(name, rows)
        print(page.table(rows), flush=True)
        off += [f"{name}: {row.quantity}" for row in rows if row.passed is False]
    print(f"\nwrote {page.write()}")
    for row in off:
        print(f"past its limit: {row}", file=sys.stderr)
    return 1 if off else 0


if __name__ == "__main__":
    sys.exit(main())

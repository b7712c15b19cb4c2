"""The commands that compute: a case in, a table or JSON out."""

import argparse
import json
import os
import sys
from typing import TYPE_CHECKING, Any

import vkflow
from vkflow.errors import Incomplete, InputError
from vkflow.parallel.ranks import launched_rank, launched_size
from vkflow.verbs import VERBS

if TYPE_CHECKING:
    from vkflow.case import Case


def add_commands(commands: Any) -> None:
    for verb, entry in VERBS.items():
        summary = entry.summary
        parser = commands.add_parser(verb, help=summary, description=f"Compute {summary}.")
        parser.set_defaults(command=compute, verb=verb, resume=False)
        add = parser.add_argument
        add(
            "case",
            metavar="CASE",
            help="a TOML file, a bundled case, or a result file to go on from",
        )
        add("--set", action="append", default=[], metavar="table.key=VALUE", help="change a key")
        add("-o", "--output", metavar="FILE.h5", help="store the result")
        add("--json", action="store_true", help="print one JSON object in place of the table")
        add("--point", type=int, metavar="N", help="which point of a branch or neutral file")
        add("--engine", choices=("petsc", "scipy"), help="default: PETSc wherever it is installed")
        add("-q", "--quiet", action="store_true", help="print no progress")
        either = parser.add_mutually_exclusive_group()
        either.add_argument(
            "--overwrite", action="store_true", help="replace the -o file if it exists"
        )
        if entry.resumable:
            either.add_argument("--resume", action="store_true", help="continue the -o file")


def _changes(assignments: list[str]) -> dict[str, Any]:
    """A key that is set twice takes the later value, as is usual on a command line."""
    from vkflow.case.keys import canonical
    from vkflow.case.reading import parse_value

    changes = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write it as table.key=VALUE")
        changes[canonical(key)] = parse_value(text.strip())
    return changes


def _is_result_file(path: str) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(4) == b"\x89HDF" or path.lower().endswith((".h5", ".hdf5"))


def _case(options: argparse.Namespace) -> "Case":
    changes = _changes(options.set)
    if not _is_result_file(options.case):
        if options.point is not None:
            changes["time.start_point"] = options.point
        return vkflow.Case.load(options.case, changes)
    from vkflow.io import files, starts

    if options.resume:
        options.output = options.output or options.case
        return files.load(options.case, samples=1).case.replace(changes)
    point = -1 if options.point is None else options.point
    return starts.stored_case(options.case, point).replace(changes)


def compute(options: argparse.Namespace) -> None:
    from vkflow.case.requirements import check_case
    from vkflow.io.paths import check_writable

    case = _case(options)
    check_case(options.verb, case, launched_size())
    if options.output is not None and launched_size() == 1:
        check_writable(options.output, options.overwrite or options.resume)

    from vkflow.cli.progress import reporting

    keywords = {"output": options.output, "overwrite": options.overwrite, "engine": options.engine}
    try:
        with reporting(options.quiet or launched_rank() > 0) as progress:
            if VERBS[options.verb].resumable:
                keywords |= {"resume": options.resume, "progress": progress}
            result = getattr(vkflow, options.verb)(case, **keywords)
    except Incomplete as error:
        show(error.result, options.json)
        raise
    show(result, options.json)


def show(result: Any, as_json: bool) -> None:
    if launched_rank() > 0:
        return
    for warning in result.warnings:
        print(f"vkflow: warning: {warning}", file=sys.stderr)
    print(
        json.dumps(result.to_dict(), allow_nan=False) if as_json else result.summary(warnings=False)
    )

"""The commands that compute: a case in, a table or JSON out."""

import argparse
import json
import os
import sys
from typing import TYPE_CHECKING, Any

import vkflow
from vkflow.errors import Incomplete, InputError
from vkflow.launch import may_have_ranks
from vkflow.parallel.ranks import speaks
from vkflow.process import importing
from vkflow.verbs import VERBS

if TYPE_CHECKING:
    from vkflow.case import Case


def add_commands(commands: Any) -> None:
    for verb, entry in VERBS.items():
        summary = entry.summary
        parser = commands.add_parser(verb, help=summary, description=f"Compute {summary}.")
        parser.set_defaults(command=compute, verb=verb, resume=False)
        add_options(parser, entry.resumable)
        add = parser.add_argument
        add("--point", type=int, metavar="N", help="start from that point of a sweep's file")
        add("--bifurcation", type=int, metavar="N", help="start from that bifurcation of a file")


def add_options(parser: argparse.ArgumentParser, resumable: bool) -> None:
    add = parser.add_argument
    add(
        "case",
        nargs="?",
        metavar="CASE",
        help="a TOML file, a bundled case, or a result file to go on from; or none, with --set",
    )
    add("--set", action="append", default=[], metavar="table.key=VALUE", help="change a key")
    add("-o", "--output", metavar="FILE.h5", help="store the result")
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--engine", choices=("petsc", "scipy"), help="default: PETSc wherever it is installed")
    add("--cores", type=int, metavar="N", help="default: VKFLOW_CORES, or all that it may use")
    add("-q", "--quiet", action="store_true", help="print no progress")
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--overwrite", action="store_true", help="replace the -o file if it exists")
    if resumable:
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
        key, value = canonical(key), parse_value(text.strip())
        # A file named 2.50 is not one named 2.5.
        changes[key] = text.strip() if key == "time.start" and not isinstance(value, str) else value
    return changes


def case_of(options: argparse.Namespace, more: dict[str, Any] | None = None) -> "Case":
    from vkflow.case.reading import is_result_file

    changes = _changes(options.set) | (more or {})
    if options.point is not None:
        changes["time.start_point"] = options.point
    if options.bifurcation is not None:
        changes["time.start_bifurcation"] = options.bifurcation
    if options.case is None:
        if not changes.keys() & {"flow.aspect", "rig.height"}:
            raise InputError("name a case, such as `hopf`, or give its keys, as in --set h=2")
        return vkflow.Case(changes)
    source = os.path.expanduser(options.case)
    if options.resume and is_result_file(source):
        from vkflow.io import files

        options.output = options.output or source
        if os.path.realpath(options.output) == os.path.realpath(source):
            return files.load(source, samples=1).case.replace(changes)
    return vkflow.Case.load(source, changes)


def compute(options: argparse.Namespace) -> None:
    with importing():
        from vkflow.case.requirements import check_case
        from vkflow.io.paths import check_result_name, check_writable

    case = case_of(options)
    if not may_have_ranks():  # refuse what can be refused before the slow imports
        check_case(options.verb, case)
        if options.output is not None and not options.resume:
            check_result_name(options.output)
            check_writable(os.path.expanduser(options.output), options.overwrite)

    with importing():
        from vkflow.cli.progress import reporting

        verb = getattr(vkflow, options.verb)

    keywords = {"output": options.output, "overwrite": options.overwrite, "engine": options.engine}
    keywords["cores"] = options.cores
    try:
        with reporting(options.quiet or not speaks()) as progress:
            if VERBS[options.verb].resumable:
                keywords |= {"resume": options.resume, "progress": progress}
            result = verb(case, **keywords)
    except Incomplete as error:
        show(error.result, options.json)
        sys.stdout.flush()
        raise
    show(result, options.json)


def show(result: Any, as_json: bool) -> None:
    if not speaks():
        return
    for warning in result.warnings:
        print(f"vkflow: warning: {warning}", file=sys.stderr)
    print(
        json.dumps(result.to_dict(), allow_nan=False) if as_json else result.summary(warnings=False)
    )

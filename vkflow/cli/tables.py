"""The commands that give a table: `scan` and `sample`."""

import argparse
import json
import os
import sys
from contextlib import ExitStack
from typing import Any

import vkflow
from vkflow.cli import figures, verbs
from vkflow.errors import InputError
from vkflow.parallel.ranks import speaks
from vkflow.verbs import VERBS


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("scan", help="any of those over a grid of keys, as one table")
    parser.set_defaults(command=scan, point=None, bifurcation=None)
    parser.add_argument("verb", metavar="VERB", choices=list(VERBS), help="such as threshold")
    verbs.add_options(parser, resumable=True)
    parser.add_argument(
        "--over",
        action="extend",
        nargs="+",
        required=True,
        metavar="table.key=VALUES",
        help="a key and its values, as a,b,c or first:last:count",
    )
    parser.add_argument("--csv", action="store_true", help="print CSV in place of the table")

    parser = commands.add_parser(
        "sample", help="a result's flow at points, on a line or in a plane"
    )
    parser.set_defaults(command=sample)
    parser.add_argument("file", metavar="FILE.h5")
    where = parser.add_mutually_exclusive_group(required=True).add_argument
    where("--at", metavar="POINTS.csv", help="a table with the columns r, theta, z or x, y, z")
    where("--line", nargs=2, metavar="R,THETA,Z", help="its two ends, such as 0.5,90deg,0")
    where("--plane", metavar="z=VALUE", help="or theta=90deg, or r=VALUE")
    figures.add_choice(parser)
    add = parser.add_argument
    several: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    add(
        "--columns", metavar="r=x", help="the file's coordinates, as in r=x z=-y theta=0", **several
    )
    add("--origin", metavar="WHERE", help="the file's: centre, bottom, top, R,Z or X,Y,Z")
    add("--units", metavar="UNIT", help="any that the file does not state, as in mm m/s", **several)
    add("--plot", metavar="FILE.png", help="draw the measured and the computed velocities")
    add("--count", type=int, default=41, metavar="N", help="points in each direction; default 41")
    add("--outside", action="store_true", help="take points in the vacuum, for the magnetic field")
    add("-o", "--output", metavar="FILE.csv", help="write CSV to this file")
    add("--overwrite", action="store_true", help="replace that file if it exists")
    add("--json", action="store_true", help="print one JSON object in place of the table")


def scan(options: argparse.Namespace) -> None:
    from vkflow.case import grid

    if unsplit := [text for text in options.over if "=" not in text]:
        raise InputError(f"--over {unsplit[0]}: write it as table.key=VALUES, after the case")
    over = grid.axes(text.split("=", 1) for text in options.over)
    case = grid.first_accepted(over, lambda changes: verbs.case_of(options, changes))

    from vkflow.cli.progress import reporting
    from vkflow.io.csv_files import as_csv
    from vkflow.results.views import tables

    with reporting(options.quiet or not speaks(), details=False) as progress:
        result = vkflow.scan(
            options.verb,
            case,
            over,
            output=options.output,
            overwrite=options.overwrite,
            resume=options.resume,
            engine=options.engine,
            cores=options.cores,
            progress=progress,
        )
    if not options.csv:
        verbs.show(result, options.json)
    elif speaks():
        sys.stdout.write(as_csv(tables(result)[""]).decode())


def sample(options: argparse.Namespace) -> None:
    from vkflow.io.claims import claimed, write_whole
    from vkflow.io.csv_files import as_csv

    if not speaks():
        return
    path, picture = (name and os.path.expanduser(name) for name in (options.output, options.plot))
    others = [os.path.realpath(name) for name in (options.at, options.file) if name]
    for name in filter(None, (path, picture)):
        if os.path.realpath(name) in others:
            raise InputError(f"{name} is already a file of this command; give another name")
        others.append(os.path.realpath(name))
    pairs = [text.partition("=") for own in options.columns for text in own.split(",")]
    if not all(column for _, _, column in pairs):
        raise InputError("--columns: write each as a coordinate and its column, as in r=x z=y")
    line = options.line and [end.strip("[]() ").split(",") for end in options.line]
    names = "at", "plane", "count", "outside", "origin", "units"
    where = {name: getattr(options, name) for name in names}
    where |= {"line": line, "columns": {name.strip().lower(): own for name, _, own in pairs}}
    with ExitStack() as stack:
        for name in filter(None, (path, picture)):
            stack.enter_context(claimed(name, options.overwrite))
        values = vkflow.sample(figures.loaded(options), **where)
        if picture:
            write_whole(picture, figures.of_comparison(values, picture))
        if path:
            write_whole(path, as_csv(values.table()))
    if options.json:
        print(json.dumps(values.to_dict()))
        return
    print(path or values)
    for note in values.notes() if path else ():
        print(note, file=sys.stderr)

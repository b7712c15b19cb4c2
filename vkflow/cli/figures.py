"""The commands that turn a result file into something to look at: `plot` and `export`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from vkflow.errors import InputError
from vkflow.parallel.ranks import notes_on_launch, speaks

_PICTURE_SUFFIXES = (".png", ".pdf", ".svg")
# Any other dot is part of the name, as in Re2.5.
_RESULT_SUFFIXES = (".h5", ".hdf5", ".hdf", ".he5", ".dat", ".out")


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("plot", help="draw a result file")
    parser.set_defaults(command=plot)
    _add_files(parser, "a .png, .pdf or .svg file; default: PNG beside FILE.h5")
    parser.add_argument(
        "--kind",
        metavar="KIND",
        help="one picture, such as streamlines, mode or isosurface, in place of the usual panels; "
        "`--kind list` names those that the file has",
    )
    default = "; default: where the disturbance is strongest"
    parser.add_argument("--height", type=float, metavar="Z", help="of a cross-section" + default)
    parser.add_argument(
        "--angle", type=float, metavar="DEGREES", help="of a section through the axis" + default
    )

    parser = commands.add_parser("export", help="write a result file for ParaView, or as CSV")
    parser.set_defaults(command=export)
    _add_files(
        parser,
        "a grid (.vts or .vtu), a series of grids (.pvd) or tables (.csv); "
        "default: whichever suits the result, beside FILE.h5",
    )


def _add_files(parser: argparse.ArgumentParser, output: str) -> None:
    parser.add_argument("file", metavar="FILE.h5")
    parser.add_argument("-o", "--output", metavar="OUT", help=output)
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


def _output(options: argparse.Namespace, ending: str) -> Path:
    source = Path(options.file)
    name = source.stem if source.suffix.lower() in _RESULT_SUFFIXES else source.name
    path = Path(options.output or source.with_name(name + ending)).expanduser()
    if path.resolve() == source.resolve():
        raise InputError(f"{path} is the result file itself; give another name with -o")
    return path


def _report(paths: list[Path]) -> None:
    for note in notes_on_launch():
        print(f"vkflow: warning: {note}", file=sys.stderr)
    print(*paths, sep="\n")


def plot(options: argparse.Namespace) -> None:
    from vkflow.io import files
    from vkflow.io.claims import claimed, write_whole
    from vkflow.plot import figure, kinds, rendered

    if not speaks():
        return
    result = files.load(options.file)
    if options.kind == "list":
        print("\n".join(kinds(result)))
        return
    picture = figure(result, options.kind, options.height, options.angle)
    path = _output(options, f"-{options.kind}.png" if options.kind else ".png")
    if path.suffix.lower() not in _PICTURE_SUFFIXES:
        raise InputError(f"{path}: a picture's name must end in {', '.join(_PICTURE_SUFFIXES)}")
    with claimed(path, options.overwrite):
        write_whole(path, rendered(picture, path.suffix[1:].lower()))
    _report([path])


def export(options: argparse.Namespace) -> None:
    from vkflow.io import files
    from vkflow.results.views import usual_suffix

    result = files.load(options.file)
    paths = result.export(_output(options, usual_suffix(result)), options.overwrite)
    if speaks():
        _report(paths)

"""The diagrams of docs/diagrams.md: their tables as CSV, and their figures.

Run it as `make studies`, or name one: `python -m analysis.diagrams rotor-stator`. It fails unless
the rotor-stator flow is first unstable to m = 0 between about h = 1.6 and 2.8, as Boronski and
Tuckerman state, and to three-dimensional modes outside.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import vkflow
from analysis.manual.pictures import save
from vkflow.parallel.ranks import world
from vkflow.plot import figure

DOCS = Path(__file__).parents[1] / "docs"
BUILD = DOCS.with_name("build")  # for the result files
STUDIES = {
    "rotor-stator": vkflow.Case(
        flow={"aspect": 1},
        sweep={"parameter": "aspect", "to": 4, "points": 20},
        stability={"modes": range(7), "tolerance": 1e-3},
    ),
    "counter-rotating": vkflow.Case(
        flow={"aspect": 0.5, "top": -1},
        sweep={"parameter": "aspect", "to": 3, "points": 20},
        stability={"tolerance": 1e-3},
    ),
    "escudier": vkflow.Case(
        flow={"aspect": 1.1},
        sweep={"parameter": "aspect", "to": 3, "points": 10, "ceiling": 1.05, "bubbles": True},
        stability={"modes": 0, "tolerance": 1e-3},
    ),
    "nore": vkflow.Case(
        flow={"aspect": 2, "top": -1, "reynolds": 300}, sweep={"to": 470, "depth": 3}
    ),
}
AXISYMMETRIC_FROM, AXISYMMETRIC_TO, ABOUT = 1.6, 2.8, 0.1


def agrees_with_the_paper(diagram: vkflow.Neutral) -> bool:
    inside = [
        p.m for p in diagram.points if AXISYMMETRIC_FROM + ABOUT < p.value < AXISYMMETRIC_TO - ABOUT
    ]
    outside = [
        p.m
        for p in diagram.points
        if not AXISYMMETRIC_FROM - ABOUT < p.value < AXISYMMETRIC_TO + ABOUT
    ]
    return set(inside) == {0} and 0 not in outside


def waves() -> None:
    """The waves on the roll of Boronska and Tuckerman."""
    case = vkflow.Case(h=1 / 1.47, bottom=0, Pr=1, Ra=24000, modes=3, count=2, tolerance=1e-3)
    roll = vkflow.secondary(case.replace(switch={"mode": 0}))
    diagram = vkflow.diagram(case.replace(sweep={"to": 27000, "points": 3, "depth": 1}), start=roll)
    diagram.export(DOCS / "data" / "waves.csv", overwrite=True)
    standing = vkflow.secondary(case.replace(Ra=27000), start=diagram)
    if world().rank == 0:
        print(diagram, standing, sep="\n", flush=True)
        page = Figure(figsize=(11, 3.9), layout="constrained")
        left, right = page.subplots(1, 2, width_ratios=(1.3, 1))
        diagram.plot("amplitudes", left)
        standing.plot("space-time", right)
        save(page, "diagram-waves.png", 110)


def main(names: list[str]) -> int:
    status = 0
    BUILD.mkdir(exist_ok=True)
    for name in names or [*STUDIES, "waves"]:
        if name == "waves":
            waves()
            continue
        diagram: vkflow.Diagram | vkflow.Neutral
        if name == "nore":
            diagram = vkflow.diagram(STUDIES[name])
            lines = [len(branch.points) for branch in diagram.branches]
        else:
            diagram = vkflow.neutral(STUDIES[name])
            status |= name == "rotor-stator" and not agrees_with_the_paper(diagram)
            lines = [len(curve.points) for curve in diagram.curves]
        vkflow.save(diagram, BUILD / f"{name}.h5", overwrite=True)
        diagram.export(DOCS / "data" / f"{name}.csv", overwrite=True)
        if world().rank == 0:
            print(f"{name}\n{diagram}\n{sum(lines)} points on {len(lines)} curves", flush=True)
            save(
                figure(diagram, "diagram" if name == "nore" else "neutral"),
                f"diagram-{name}.png",
                180,
            )
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

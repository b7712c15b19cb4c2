"""The curves and figures of docs/magnetic.md: `python -m analysis.magnetic [NAME...]`."""

import sys

from matplotlib.figure import Figure

import vkflow
from analysis.manual.pictures import FIGURES, save

DATA = FIGURES.with_name("data")
ROUGH = {"tolerance": 1e-3, "modes": [0, 1, 2, 3]}


def dynamo() -> None:
    """The threshold of exact counter-rotation against Re, and the model flow's mode."""
    page = Figure(figsize=(11.5, 3.9), layout="constrained")
    curves, section, lines = page.subplots(1, 3, width_ratios=(1.15, 1.1, 0.9))
    sweep = {"parameter": "reynolds", "to": 345, "points": 4, "ceiling": 1.01}
    for outside in ("vacuum", "ferromagnet"):
        case = vkflow.Case(ROUGH, h=2, top=-1, Re=245, outside=outside, sweep=sweep)
        print(found := vkflow.neutral(case), flush=True)
        found.export(path := DATA / f"dynamo-{outside}.csv", overwrite=True)
        for extra in DATA.glob(f"{path.stem}-*.csv"):
            extra.unlink()
        curves.plot(
            *zip(*((p.value, p.critical) for p in found.points), strict=True), "o-", label=outside
        )
    curves.set(xlabel="$Re$", ylabel="$Rm_c$", title="Exact counter-rotation, $h = 2$", ylim=0)
    curves.legend()
    onset = vkflow.threshold(vkflow.Case.load("dynamo"))
    onset.plot("field-lines", section).set_title("The model flow's mode")
    onset.plot("field-lines-3d", lines).set_title("The same, in perspective")
    save(page, "magnetic-dynamo.png", 110)


def hartmann() -> None:
    """The rotor-stator threshold against Ha."""
    sweep = {"parameter": "hartmann", "to": 10, "points": 5, "ceiling": 1.05}
    print(found := vkflow.neutral(vkflow.Case(h=2, Ha=0, tolerance=1e-3, sweep=sweep)), flush=True)
    found.export(path := DATA / "hartmann.csv", overwrite=True)
    for extra in DATA.glob(f"{path.stem}-*.csv"):
        extra.unlink()
    page = Figure(figsize=(6, 3.9), layout="constrained")
    found.plot("neutral", page.subplots())
    save(page, "magnetic-hartmann.png", 100)


if __name__ == "__main__":
    for study in (dynamo, hartmann):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()

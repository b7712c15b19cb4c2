"""Draw the figures of the README and of each command: `make figures`."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure
from PIL import Image

import vkflow
from analysis.manual import examples
from vkflow.results.text import corner_words

DOCS = Path(__file__).parents[2] / "docs"
FIGURES = DOCS / "figures"
_WIDEST = 1100


def keep(source: Path, name: str) -> None:
    """Store a figure with a palette, which makes the file three times smaller."""
    with Image.open(source) as image:
        image.thumbnail((_WIDEST, _WIDEST), Image.Resampling.LANCZOS)
        small = image.convert("RGB").quantize(256, Image.Quantize.MEDIANCUT)
    small.save(FIGURES / name, optimize=True)


def save(page: Figure, name: str, dpi: int) -> None:
    page.savefig(FIGURES / name, dpi=dpi)
    keep(FIGURES / name, name)


def overview(bubbles: vkflow.Steady, spiral: vkflow.Threshold) -> Figure:
    page = Figure(figsize=(10.5, 4.3), layout="compressed")
    left, middle, right = page.subplots(1, 3, width_ratios=(1, 0.62, 1))
    bubbles.plot("streamlines", left).set_title("(a) Vortex breakdown\n$h = 2$, $Re = 1850$")
    title = f"(b) Helical mode, $m = {spiral.m}$\n$h = 3.5$, $Re_c = {spiral.value:.1f}$"
    spiral.plot("isosurface", middle).set_title(title)
    spiral.plot("cross-section", right, height=0.8).set_title("(c) The same mode\nat $z = 0.8$")
    page.suptitle(f"Rotor-stator flow ({corner_words(spiral.case)})")
    return page


def main() -> None:
    """A section of the page of commands shows `verb-NAME.png` if its example draws `NAME.png`."""
    for text in examples.sections((DOCS / "commands.md").read_text()).values():
        for name in re.findall(r"figures/verb-(\w+\.png)", text):
            with TemporaryDirectory() as folder:
                printed = examples.run_shell(text, Path(folder))
                keep(Path(folder, name), f"verb-{name}")
            print(name, *examples.missing(text, printed), sep="\n  not printed: ", flush=True)
    bubbles, spiral = vkflow.Case(h=2, Re=1850), vkflow.Case(h=3.5, modes=3)
    save(overview(vkflow.steady(bubbles), vkflow.threshold(spiral)), "overview.png", 150)


if __name__ == "__main__":
    main()

"""Where the validation's figures go."""

from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).parents[2] / "docs"


def figure_path(name: str) -> Path:
    return DOCS / "figures" / f"validation-{name.replace('_', '-')}.png"


def new_figure(width: float, height: float) -> Figure:
    return Figure((width, height), dpi=90, layout="constrained")


def save(figure: Figure, name: str) -> None:
    path = figure_path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, metadata={"Software": None}, pil_kwargs={"optimize": True})

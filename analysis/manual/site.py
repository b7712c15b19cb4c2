"""Hooks for MkDocs: the pages that are not in docs/, and equations as MathML."""

import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
_API = """# API reference

[The Python API](python.md) is the guide to these names.

::: vkflow

::: vkflow.call.Options
"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    sources = {"index.md": "README.md"} | {name: name for name in ("CHANGELOG.md", "CITATION.cff")}
    pages = {
        name: (ROOT / own).read_text().replace("](docs/", "](") for name, own in sources.items()
    }
    for name, content in (pages | {"api.md": _API}).items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Each line of a `math` block is an equation. Browsers draw MathML with no script."""

    def equations(block: re.Match[str]) -> str:
        lines = block[1].removesuffix("\n").split(" \\\\\n")
        return "\n".join(f"<p>{convert(line, display='block')}</p>" for line in lines)

    markdown = markdown.replace("](../README.md", "](index.md")
    return re.sub(r"^```math\n(.*?)^```", equations, markdown, flags=re.M | re.S)

"""The manual's examples run and print what it shows, and its generated pages are current."""

import re
import sys
from pathlib import Path

import pytest

import vkflow
from analysis.manual import case_keys, examples, json_keys
from analysis.validation import page as validation
from vkflow.verbs import VERBS

ROOT = Path(__file__).parents[1]
PAGES = {p.name: p.read_text() for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
COMMANDS = examples.sections(PAGES["commands.md"])
SHELL = {name: text for name, text in (PAGES | COMMANDS).items() if examples.blocks(text, "sh")}
del SHELL["commands.md"]
QUICK = ["README.md", "pictures.md", "steady", "spectrum", "landau", "sensitivity", "sample"]


@pytest.mark.parametrize("name", [n for n in PAGES if examples.blocks(PAGES[n], "python")])
def test_the_python_examples_run(name, tmp_path):
    examples.run([sys.executable, "-c", examples.blocks(PAGES[name], "python")], tmp_path)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[] if n in QUICK else pytest.mark.slow) for n in SHELL]
)
def test_the_shell_examples_print_what_is_shown(name, tmp_path):
    printed = examples.run_shell(SHELL[name], tmp_path)
    assert printed and examples.missing(SHELL[name], printed) == []


def test_a_wrong_number_or_word_in_an_example_is_noticed():
    text = "```output\nRe_c = 349.88 +- 0.003\n...\nm = 1, steady\n```\n"
    assert examples.missing(text, "Re_c = 349.8776 +- 0.0030\nm = 1, steady") == []
    assert len(examples.missing(text, "Re_c = 349.9 +- 0.003\nm = 1, Hopf")) == 2
    assert examples.missing("```output\nenergy 3.05777e-05\n```\n", "energy 0")


def test_the_notebook_goes_from_a_rig_to_a_figure(tmp_path):
    printed = examples.run([sys.executable, str(ROOT / "docs" / "notebook.py")], tmp_path)
    assert "Re_c = 349.8" in printed and "steady flow of m = 1" in printed
    assert (tmp_path / "rig.png").stat().st_size > 10_000


@pytest.mark.parametrize("verb", [*VERBS, "scan", "sample"])
def test_each_verb_has_a_command_its_output_and_a_figure(verb):
    text = COMMANDS[verb]
    assert f"vkflow {verb}" in examples.blocks(text, "sh") and examples.blocks(text, "output")
    assert f"figures/verb-{verb}.png" in text and f"json-keys.md#{verb}" in text


def test_the_generated_pages_are_current():
    for module in (case_keys, json_keys):
        assert module.PAGE.read_text() == module.page(), "run `make docs`"
    assert validation.PAGE.read_text() == validation.text(), "run analysis.validation --page"


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/io/stored/*3/*.h5")), ids=lambda p: p.stem)
def test_every_json_key_is_described(path):
    result = vkflow.load(path)
    own = examples.sections(PAGES["json-keys.md"])
    text = own["Every verb"] + own[result.verb] + own["threshold"] * (result.verb == "landau")
    known = set(re.findall(r"`(\w+)`", text + PAGES["heat.md"] + PAGES["magnetic.md"]))
    known |= {"physical", getattr(result, "parameter", "")}
    assert {key.removesuffix("_error") for key in result.to_dict()} - known == set()


def test_every_link_leads_to_a_file():
    for name, text in PAGES.items():
        folder = ROOT if name == "README.md" else ROOT / "docs"
        targets = re.findall(r"\]\(([^)#:]+)[#)]", text)
        assert [target for target in targets if not (folder / target).exists()] == []

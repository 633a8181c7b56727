"""The manual's examples run, its quoted output is current, and its links lead somewhere.

A `sh` block's `homeroom` lines and a `python` block are run with few replicates. A `console` block is run as written,
and its output compared, up to any last line of `...`. So is a `python` block that a `text` block follows directly.
A block that opens with a file's name as a comment, or follows `<!-- file NAME -->`, is saved under it.
"""

import os
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from scenarios import load_scenario
from tests.api_page import api_page
from tests.scenarios.made_up_files import write_all
from tests.settings_page import settings_page
from tests.support import REAL_DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Their examples take seconds each, so they run with the long checks.
SLOW_PAGES = (
    "district-data",
    "experiments",
    "formulations",
    "interventions",
    "outbreaks",
    "planning",
    "scenarios",
    "slow-results",
    "traces",
    "tutorial",
    "validation",
    "weekly",
)
BLOCK = re.compile(r"(?:<!-- ([\w ./-]+) -->\n)?```(\w+)\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
REWRITE = bool(os.environ.get("HOMEROOM_REWRITE_DOCS"))


def as_quoted(printed, quoted):
    """All that was printed; or, if the quotation ends in `...`, as many lines as it has."""
    lines = printed.rstrip().splitlines()
    if quoted.splitlines()[-1:] == ["..."]:
        lines = [*lines[: quoted.count("\n") - 1], "..."]
    return "".join(f"{line.rstrip()}\n" for line in lines)


@pytest.mark.filterwarnings("ignore::scenarios.Note")
@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.validation] * (page.stem in SLOW_PAGES)) for page in PAGES],
    ids=lambda page: page.name,
)
def test_examples(page, homeroom, capsys):
    write_all()
    text, names = page.read_text(), {}

    def run(command):
        command, _, lines = command.partition(" | head -")
        capsys.readouterr()
        finished = homeroom(command)
        assert finished.status == 0, (command, finished.err)
        return "\n".join(finished.out.splitlines()[: int(lines) if lines else None])

    def check(block):
        mark, language, code, output = block.groups()
        if mark and mark.startswith("quoted from "):
            assert code in (ROOT / mark.removeprefix("quoted from ")).read_text()
            return block[0]
        if mark and mark.startswith("file "):
            Path(mark.removeprefix("file ")).write_text(code)
            return block[0]
        if mark == "not run" or (mark == "needs public data" and not REAL_DATA.is_dir()):
            return block[0]
        for path in REAL_DATA.glob("*/chicago*") if mark else ():
            shutil.copy(path, path.name)
        if named := re.match(r"# (\S+\.(toml|py))\n", code):
            Path(named[1]).write_text(code)
        if language == "toml":
            run(f"simulate {named[1]} --replicates 2")
            assert load_scenario(named[1]) != load_scenario()
        elif language == "python" and output is not None:
            capsys.readouterr()
            exec(code, names)
            return f"```python\n{code}```\n\n```text\n{as_quoted(capsys.readouterr().out, output)}```"
        elif language == "python":
            exec(re.sub(r"replicates=\d+", "replicates=3", code), names)
        elif language == "sh":
            for command in re.findall(r"^homeroom (.*)$", code.replace("\\\n", ""), re.MULTILINE):
                simulates = command.split()[0] in (
                    "plan",
                    "demo",
                    "simulate",
                    "compare",
                    "sweep",
                    "reproduce",
                    "rehearse",
                    "calibrate",
                )
                run(command + " --replicates 2 --jobs 1" * simulates)
        elif language == "console":
            runs = re.findall(r"^\$ homeroom (.*)\n((?:(?!\$ ).*\n)*)", code, re.MULTILINE)
            shown = "".join(f"$ homeroom {command}\n{as_quoted(run(command), quoted)}" for command, quoted in runs)
            return block[0].replace(code, shown)
        return block[0]

    current = BLOCK.sub(check, text)
    if REWRITE:
        page.write_text(current)
    assert page.read_text() == current, "run `make docs`, and check that the prose still fits"


@pytest.mark.filterwarnings("ignore::scenarios.Note")
@pytest.mark.report(figures=False)
def test_the_tutorial_can_be_followed(homeroom):
    """With few replicates. `test_examples` runs it as written, and checks the output that it quotes."""
    text = (ROOT / "docs/tutorial.md").read_text()
    for mark, _, table, _ in BLOCK.findall(text):
        if mark.startswith("file "):
            Path(mark.removeprefix("file ")).write_text(table)
    for command in re.findall(r"^\$ homeroom ([^|\n]*)", text, re.MULTILINE):
        finished = homeroom(command + " --replicates 2 --no-responses" * command.startswith("plan"))
        assert finished.status == 0, (command, finished.err)
    assert finished.out.startswith("Week 3 of 12")
    assert pd.read_csv("results/update/allocation.csv").set_index("school")["expected_cases"].idxmax() == "Elm Primary"
    assert all(Path(path).is_file() for path in re.findall(r"`(results/[\w/.]+)`", text))


@pytest.mark.parametrize(("name", "generate"), [("settings", settings_page), ("api", api_page)])
def test_generated_pages_are_current(name, generate):
    page = ROOT / f"docs/{name}.md"
    if REWRITE:
        page.write_text(generate())
    assert page.read_text() == generate(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    assert all((page.parent / path).exists() for path in re.findall(r'<img src="(.*?)"', page.read_text()))
    for target, anchor in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", page.read_text()):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_architecture_page_names_files_that_exist():
    paths = re.findall(
        r"`((?:des|optimization|analysis|scenarios|tests)/[\w./]+)`", (ROOT / "docs/architecture.md").read_text()
    )
    assert len(paths) > 8
    assert [path for path in paths if not (ROOT / path).exists()] == []

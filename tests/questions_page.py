"""docs/questions.md and its figures, from the scripts: `python -m tests.questions_page`."""

import pkgutil
import re
import shutil
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from scenarios import questions
from tests.support import ROOT

NAMES = [module.name for module in pkgutil.iter_modules(questions.__path__)]
PAGE = ROOT / "docs/questions.md"


def section(name, folder):
    command = [sys.executable, "-m", f"scenarios.questions.{name}", "--out", folder]
    _, *answer = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    question, _, setting = import_module(f"scenarios.questions.{name}").__doc__.strip().partition("\n\n")
    shutil.copy(Path(folder, f"{name}.png"), ROOT / "docs/questions")
    quoted = "\n>\n".join(f"> {line}" for line in answer)
    script = f"[`{name}.py`](../scenarios/questions/{name}.py)"
    return f"## {question}\n\n{script}. {setting}\n\n![{question}](questions/{name}.png)\n\n{quoted}"


if __name__ == "__main__":
    (ROOT / "docs/questions").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        marked = re.compile(r"(<!-- from (\w+)\.py -->\n).*?(<!-- end -->)", re.DOTALL)
        PAGE.write_text(marked.sub(lambda old: f"{old[1]}{section(old[2], scratch)}\n{old[3]}", PAGE.read_text()))

"""A district's first week, by pasting what Homeroom prints into this system's shell. It prints the orders.

Run it with the Python in which Homeroom is installed. `wine.sh` compares what it prints on Windows and on Linux.
"""

import codecs
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

SCHOOLS = {"École des Érables": 310, "Szkoła Łąkowa": 455, "Cedar Hill": 620}
IS_WINDOWS = os.name == "nt"


def run(command, status=0):
    """Give what a command prints into a pipe, in this system's own code page."""
    done = subprocess.run(command, shell=True, input="", capture_output=True, text=True, check=False)
    said = done.stdout + done.stderr
    assert done.returncode == status, f"{command}\n{said}"
    assert "\\u" not in said.replace("\\update", ""), said
    return said


def printed(start, said):
    return re.search(rf"(?m)^ +({start}.*?)( \(.*\))?$", said)[1]


def show(path):
    content = Path(path).read_bytes()
    assert content.startswith(codecs.BOM_UTF8), path
    header, *rows = (line.split(",") for line in content.decode("utf-8-sig").splitlines())
    assert {row[0] for row in rows} == set(SCHOOLS)
    print(path, ascii({row[0]: row[header.index("tests_per_week")] for row in rows}))


def tour():
    rows = [f"{name},{year},{size + 2027 - year}" for name, size in SCHOOLS.items() for year in (2026, 2027)]
    Path("enrolment.csv").write_text("\n".join(["school,School year,students", *rows]), encoding="utf-8")
    plan = printed("homeroom plan", run("homeroom init --start 2027-01-04 --end 2027-03-12"))
    plan = plan.replace("SCHOOLS.csv", "enrolment.csv")
    plan += f' {printed("--where", run(plan, status=2))} --replicates 60 --jobs 2 --out "our results/plan"'
    update = printed("homeroom update", run(plan))
    show("our results/plan/allocation.csv")

    rows = [
        f"{name},1/{day}/2027,100,{found}" for name, found in zip(SCHOOLS, (6, 0, 1), strict=True) for day in (4, 11)
    ]
    Path("results.csv").write_text("\n".join(["school,date,tests,positives", *rows]), encoding="utf-8")
    run(update)
    run('homeroom update "our results/plan" results.csv')
    show("results/update/allocation.csv")

    if IS_WINDOWS:
        folder = Path("our results/plan")
        before = {path.name: path.read_bytes() for path in folder.glob("[!.]*")}
        with (folder / "allocation.xlsx").open("rb"):
            assert "Close the workbook" in run(f"{plan} --seed 2 --no-responses", status=1)
        assert {path.name: path.read_bytes() for path in folder.glob("[!.]*")} == before


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="Année 2027 ", ignore_cleanup_errors=True) as name:
        os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        os.environ["HOMEROOM_CACHE"] = str(Path(name, "cache"))
        os.chdir(name)
        tour()
        os.chdir(Path(name).parent)

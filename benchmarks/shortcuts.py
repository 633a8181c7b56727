"""What each departure from plain code saves. One stays only while it saves a tenth of something that people run.

Each is undone in a child process, which takes turns with an untouched one. The figure is the median of the pairs.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

from measuring import process_cost, report

PAIRS = 5


def command(*arguments):
    return f"import sys, scenarios.cli; sys.argv[1:] = {list(map(str, arguments))!r}; scenarios.cli.main()"


def measure(what, undo, code):
    def seconds(first):
        start = f"import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'; {first}"
        return process_cost([sys.executable, "-c", f"{start}; {code}"])[0]

    saved = [1 - seconds("pass") / seconds(undo) for _ in range(PAIRS)]
    report(what, f"{median(saved):.0%} ({min(saved):.0%} to {max(saved):.0%})", "at least 10%")


with tempfile.TemporaryDirectory() as folder:
    out = Path(folder, "out")
    measure(
        "No events to start and end a process: demo",
        "from des.engine.clock import Clock; Clock.start = lambda clock, steps: clock.process(steps)",
        command("demo", "--jobs", 1, "--no-cache", "--out", out),
    )
    measure(
        "No garbage collection in a run: simulate() on the campus",
        "import gc; gc.disable = lambda: None",
        "import scenarios; scenarios.simulate('mukherjee-campus', replicates=4, jobs=1, cache=False)",
    )
    measure(
        "Less garbage collection in a command: allocate",
        "import gc; gc.set_threshold = gc.freeze = lambda *_: None",
        command("allocate", out / "curves.csv", "--budget", "21d", "--out", Path(folder, "allocated")),
    )

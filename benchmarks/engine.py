"""One replicate of each model, on one core. Ratios are medians of alternating rounds, so a busy machine cancels out."""

import tempfile
import tracemalloc
from statistics import median

from measuring import HOMEROOM, bare_simpy, process_cost, replicates, report, seconds

from des import Simulation
from des.population.layouts import layout_of
from des.randomness import Draws
from scenarios import load_scenario


def each(scenario, count: int, rounds: int = 5) -> float:
    replicates(scenario, 1)
    return median(
        seconds(lambda turn=turn: replicates(scenario, count, turn * count)) / count for turn in range(rounds)
    )


def peak_bytes(scenario) -> int:
    tracemalloc.start()
    replicates(scenario, 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


default = load_scenario()
replicates(default, 1)
pairs = [
    (seconds(bare_simpy), seconds(lambda turn=turn: replicates(default, 100, 100 * turn)) / 100) for turn in range(15)
]
report("Bare SimPy, 566 processes of 320 timeouts", f"{1000 * median(bare for bare, _ in pairs):.0f} ms")
report("pasco-school", f"{1000 * median(ours for _, ours in pairs):.2f} ms")
report("Bare SimPy over pasco-school", f"{median(bare / ours for bare, ours in pairs):.0f} times", "at least 75")

report("mcgee-primary", f"{1000 * each(load_scenario('mcgee-primary'), 40):.1f} ms", "at most 15")
secondary = load_scenario("mcgee-secondary")
layout = layout_of(secondary.school)
network = median(seconds(lambda turn=turn: layout.draw(Draws(1, turn))) for turn in range(15))
report("mcgee-secondary: its network", f"{1000 * network:.0f} ms", "at most 300")
drawn = layout.draw(Draws(1, 0))
layout.draw = lambda draws: drawn
report("mcgee-secondary: a run on it", f"{1000 * each(secondary, 40):.1f} ms", "at most 30")
for name in ("none", "year-isolation", "mass", "mass-isolation", "serial", "mass-serial"):
    report(f"leng-{name}", f"{1000 * each(load_scenario(f'leng-{name}'), 40):.1f} ms", "at most 20")
report("mukherjee-campus", f"{each(load_scenario('mukherjee-campus'), 1):.2f} s", "at most 1.2")

periods = {f"period-{number}": {"size": 25, "within": "year"} for number in range(7)}
lessons = [
    {"layer": name, "start": f"{hour}:00", "end": f"{hour + 1}:00"}
    for name, hour in zip(periods, (8, 9, 10, 11, 13, 14, 15), strict=True)
]
others = [("bus", "07:30", "08:00"), ("break", "12:00", "13:00"), ("bus", "16:00", "16:30")]
slots = [*lessons, *({"layer": layer, "start": start, "end": end} for layer, start, end in others)]
remixed = default.changed({"school": {"students": 1500, "groups": periods}, "calendar.timetable": slots})
ratio = median(each(remixed, 10, 1) / each(default, 60, 1) for _ in range(15))
report("1,500 students in seven remixed periods, over the default", f"{ratio:.1f} times", "at most 8")

small, large = (default.changed({"school.students": students}) for students in (2_000, 20_000))
ratio = median(each(large, 2, 1) / each(small, 20, 1) for _ in range(7))
report("20,000 students over 2,000: time", f"{ratio:.1f} times", "at most 12")
report("20,000 students over 2,000: memory", f"{peak_bytes(large) / peak_bytes(small):.1f} times", "at most 12")
traced = median(seconds(lambda turn=turn: Simulation(default, replicate=turn, trace=True).run()) for turn in range(15))
report("pasco-school, traced", f"{1000 * traced:.0f} ms")

with tempfile.TemporaryDirectory() as out:
    _, megabytes = process_cost(
        [*HOMEROOM, "simulate", "mukherjee-campus", "--replicates", "1", "--no-cache", "--out", out]
    )
    report("mukherjee-campus: the whole process", f"{megabytes:.0f} MB", "at most 500")
    time, megabytes = process_cost([*HOMEROOM, "trace", "--all-agents", "--out", out])
    report("homeroom trace --all-agents", f"{time:.1f} s, {megabytes:.0f} MB", "at most 10 s, 1,000 MB")

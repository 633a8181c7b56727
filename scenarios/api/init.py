"""A short scenario for a district to make its own."""

from datetime import date, timedelta
from pathlib import Path

from des.formatting import as_typed
from scenarios.io.ownership import require_writable
from scenarios.io.scenario import FORMAT_VERSION, read_scenario
from scenarios.io.term_dates import as_date, as_spans
from scenarios.messages import InputError
from scenarios.options import DEFAULT_PRESET, InitOptions, takes

DISTRICT_FILE = "district.toml"
_TERM_WEEKS = 12
_TEMPLATE = """\
# Your district's assumptions. Each value is only a starting point: check them all, then run
#   homeroom plan SCHOOLS.csv --budget 14d --scenario {name}
# All else is as in the preset {preset}: SARS-CoV-2 in 2020. `homeroom presets {name}` lists every setting.
format_version = {version}

[report]
# district = "Its name, for the report"
currency = "USD"

[calendar]
start_date = {start}  # The first day of school
end_date = {end}    # The last
# Days with no school, such as [{day_off}, {{ first = {break_start}, last = {break_end} }}]
holidays = [{holidays}]

[screening]
test = "antigen"         # Or "lateral-flow", "pcr" or "saliva"
result_lag_hours = 0     # From sample to result
weekdays = ["Mon"]
on_day_off = "move"      # To the next school day; or "skip"

[tests.antigen]          # Name the test that you chose above
price = 50               # For one test; this is a price of 2020
specificity = 0.99       # So 1 healthy person in 100 tests positive

[symptomatic_testing]    # Outside the budget
share = 0.9              # Of people with symptoms, those who get a test
test = "antigen"

[community]
incidence_per_100k = 35  # New infections a day, reported or not; see `homeroom estimate community`

[transmission]
r0 = 1.5                 # People whom one student would infect at school, unchecked

[isolation]
days = 10                # At home after a positive result

[quarantine]
scope = "household"      # Who else stays home: "none", "household" or "class"
days = 10
"""


@takes(InitOptions)
def init(options: InitOptions) -> Path:
    """Write `district.toml` in the folder `out`, or to `out` itself if that ends in `.toml`. It never overwrites.

    The term is twelve weeks from next Monday, unless `start` or `end` says otherwise.
    """
    out, start, end = Path(options.out), options.start, options.end
    path = out if out.suffix == ".toml" else out / DISTRICT_FILE
    today = date.today()
    first = today + timedelta(7 - today.weekday()) if start is None else as_date(start, "start")
    last = first + timedelta(7 * _TERM_WEEKS - 3 - first.weekday()) if end is None else as_date(end, "end")
    spans = (
        f"{since}" if since == until else f"{{ first = {since}, last = {until} }}"
        for since, until in as_spans(options.holidays)
    )
    text = _TEMPLATE.format(
        name=path.name,
        preset=DEFAULT_PRESET,
        version=FORMAT_VERSION,
        start=first,
        end=last,
        day_off=first + timedelta(14),
        break_start=first + timedelta(42),
        break_end=first + timedelta(46),
        holidays=", ".join(spans),
    )
    # Dates that make no term are refused before anything is written.
    read_scenario(DEFAULT_PRESET).changed({"calendar.start_date": first, "calendar.end_date": last})
    require_writable(path.parent)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(
            f"{path} exists already, and is left as it is. Edit it, or choose another {as_typed('out')}."
        ) from None
    return path

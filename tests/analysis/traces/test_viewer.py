"""The viewer, in a real browser. What it shows is held against the trace's own answers."""

import json
import re
import shlex
from ast import literal_eval

import networkx as nx
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from analysis import Trace, TraceError
from analysis.traces import viewer
from analysis.traces.schema import KINDS
from analysis.traces.spans import colours_of
from analysis.traces.words import KIND_NAMES, sentence
from scenarios import load_scenario, read_trace
from tests.browser import open_page, requested
from tests.support import ROOT, small, traced

SLOW = small("pasco-school", **{"screening.result_lag_hours": 48, "transmission.r0": 3})


@pytest.fixture(scope="module")
def run():
    return traced(SLOW)


class Page:
    def __init__(self, browser, path):
        self.browser, self.path = browser, path

    def open(self, view, width=1280):
        view.write(self.path)
        open_page(self.browser, self.path, width)

    def one(self, selector):
        return self.browser.find_element("css selector", selector)

    def each(self, selector, expression="node.textContent"):
        script = f"return [...document.querySelectorAll(arguments[0])].map((node) => {expression})"
        return self.browser.execute_script(script, selector)

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def ids(self, selector):
        return [int(key.partition(":")[2]) for key in self.each(selector, "node.dataset.event")]

    @property
    def causes(self):
        return self.each("#why .causes span")

    @property
    def rows(self):
        return self.each("#timeline [data-person]", "node.dataset.person")


@pytest.fixture
def page(browser, tmp_path):
    yield Page(browser, tmp_path / "run.html")
    assert browser.get_log("browser") == []
    assert requested(browser) <= {(tmp_path / "run.html").as_uri()}


def test_a_click_on_an_infection_or_an_absence_shows_and_marks_its_causes(page, run):
    page.open(run.view())
    deepest = max(run.select(kind="infected"), key=lambda event: len(run.causes(event)))
    (chain,) = run.how_infected(deepest["person"]).chains
    assert len(chain) > 2
    page.one("#person").send_keys(deepest["person"])
    assert page.rows == [deepest["person"]]
    page.one("#timeline .mark.infected").click()
    assert page.causes == [sentence(event) for event in chain]
    assert page.ids("#timeline .step") == [event["id"] for event in chain]
    assert page.rows == [event["person"] for event in chain]
    assert len(page.each("#tree path.chain")) == len(chain) - 1

    sent = next(
        event
        for event in run.select(kind="absence_started")
        if event["reason"] == "class quarantine"
        and len(run.select(person=event["person"], kind="absence_started")) == 1
    )
    page.one("#person").clear()
    page.one("#person").send_keys(sent["person"])
    bar = page.one("#timeline .absence")
    ActionChains(page.browser).move_to_element_with_offset(bar, 0, -7).click().perform()
    (chain,) = run.why_home(sent["person"], int(sent["time"])).chains
    assert page.causes == [sentence(event) for event in chain]
    assert page.ids("#timeline .step")[-1] == sent["id"]


def test_filters_agree_with_select_and_each_reason_has_its_colour(page, run):
    page.open(run.view())
    colours = set(map(tuple, page.each("#timeline .absence", "[node.dataset.reason, node.getAttribute('fill')]")))
    assert len(colours) == len(dict(colours)) == len(set(dict(colours).values())) >= 3
    page.one("#group").send_keys("class-1")
    assert set(page.rows) == {event["person"] for event in run.select(group="class-1", kind="enrolled")}
    Select(page.one("#kind")).select_by_value("infected")
    assert page.ids("#events button") == [event["id"] for event in run.select(group="class-1", kind="infected")] != []
    page.one("#person").send_keys("nobody")
    assert page.one("#showing").text.startswith("Nobody passes these filters")


def test_the_keyboard_alone_reaches_people_events_hours_and_the_tree(page, run):
    page.open(run.view())
    for _ in range(15):
        if page.browser.switch_to.active_element.get_attribute("id") != "timeline":
            page.press(Keys.TAB)
    second = run.select(kind="infected")[1]
    page.press(Keys.DOWN, Keys.DOWN, Keys.RIGHT, Keys.RIGHT)
    theirs = [event for event in run.select(person=second["person"]) if event["person"] == second["person"]]
    assert page.causes[-1] == sentence(theirs[2])
    whole_term = page.one("#showing").text
    page.press("+")
    assert page.one("#showing").text != whole_term
    page.press("0", Keys.ESCAPE)
    assert (page.one("#showing").text, page.causes) == (whole_term, [])

    tree = run.tree()
    root = max(
        (case for case, sources in tree.in_degree if not sources), key=lambda case: len(nx.descendants(tree, case))
    )
    page.press(Keys.TAB, Keys.DOWN, Keys.RIGHT)
    assert page.causes == [sentence(event) for event in run.how_infected(next(tree.successors(root))).chains[0]]
    page.press(Keys.LEFT)
    assert page.causes[-1].startswith(f"{root} was infected")
    assert page.one("#tree-count").text.startswith(f"{len(tree)} cases")
    page.press(Keys.TAB, Keys.ENTER)
    assert page.causes[-1] == sentence(next(event for event in run.events[1:] if event["kind"] != "enrolled"))


def test_school_hours_show_the_slots_and_a_phone_shows_the_whole_width(page, run):
    page.open(run.view(), width=390)
    page.one("#person").send_keys("student-3")
    page.one("#hours").click()
    assert page.each("#timeline .slot", "node.dataset.layer") == ["bus", "class", "break", "class", "bus"]
    assert re.search(r"07:00.* to .*16:00", page.one("#showing").text)
    assert page.browser.execute_script("return document.documentElement.scrollWidth") == 390


def test_two_runs_show_where_they_part(page, run):
    prompt = traced(SLOW.changed({"screening.result_lag_hours": 0}))
    page.open(prompt.view(run))
    difference = prompt.diff(run)
    assert page.each("#parting > ol span") == [sentence(event) for event in difference.first_apart]
    assert "screening.result_lag_hours: 0 in the first, 48 in the second" in page.one("#parting").text
    only = difference.infected_only_here[1]
    assert page.ids("#parting details:last-child button") == [event["id"] for event in only] != []
    page.one("#parting details:last-child summary").click()
    page.one("#parting details:last-child li:last-child button").click()
    assert page.causes == [sentence(event) for event in run.causes(only[-1])]
    assert page.each("#tree-run", "node.value") == ["1"]
    page.open(run.view(run))
    assert "The two runs have the same events." in page.one("#parting").text


def test_names_stay_text(page):
    name = '</script><b id="made">&amp; {{ 7 }}'

    def keep_home(school):
        school.send_home(school.people(), 3, name)
        school.send_home(school.people(), 5, "illness")

    graph = nx.relabel_nodes(nx.complete_graph(5), {0: name, 1: "__proto__"})
    networked = traced(
        load_scenario("pasco-school", {"school.graph": graph, "calendar.term_days": 7}).with_policy(keep_home)
    )
    page.open(networked.view())
    assert f"Home: {name}" in page.each("#legend li")
    page.one("#person").send_keys("</script>")
    page.one("#timeline").send_keys(Keys.DOWN, Keys.RIGHT)
    assert name in page.one("#why strong").text
    assert name in page.causes[-1]
    assert page.each("#made") == []


def three_reasons(school):
    yield school.until(0)
    for reason, days in (("first", 20), ("second", 21), ("third", 22)):
        school.send_home(school.people(), days, reason)


def test_three_reasons_and_an_illness_hide_none_of_each_other(page):
    run = traced(SLOW.with_policy(three_reasons))
    case = next(event for event in run.select(kind="infected", until=19) if event["role"] == "student")
    page.open(run.view())
    page.one("#person").send_keys(case["person"])
    page.one("#go-to").send_keys(f"{max(int(case['time']), 0) + 1}{Keys.ENTER}")
    is_on_top = """(({ x, y, width, height }) =>
        document.elementFromPoint(x + width * 0.9, y + height / 2) === node)(node.getBoundingClientRect())"""
    seen = page.each("#timeline .absence", f"{is_on_top} && node.dataset.reason")
    assert {"first", "second", "third"} <= set(seen)
    assert True in page.each("#timeline .stage", is_on_top)

    day = page.one("#showing").text.partition(";")[2]
    page.one("#timeline [data-reason=second]").click()
    assert page.one("#showing").text.partition(";")[2] == day, "the absence began on another day"
    answer = run.why_home(case["person"], max(int(case["time"]), 0) + 1)
    assert sorted(page.ids("#why .at-home button")) == sorted(chain[-1]["id"] for chain in answer.chains)
    page.one("#timeline .stage").click()
    assert page.one("#showing").text.partition(";")[2] == day


def test_a_day_a_week_or_a_date_can_be_typed(page, run):
    def shown_for(text):
        page.one("#go-to").clear()
        page.one("#go-to").send_keys(text + Keys.ENTER)
        return page.one("#not-a-day").text or re.findall(r"\(day (-?\d+)", page.one("#showing").text)

    # A Wednesday, so day 0 is 4 January.
    page.open(traced(SLOW.changed({"calendar.start_date": "2027-01-06", "school.students": 20})).view())
    for text in ("29", "2027-02-02", "2 Feb", "February 02, 2027"):
        assert shown_for(text) == ["29", "30"], text
    assert "2 Feb" in page.one("#showing").text
    assert shown_for("Week 2") == ["7", "14"]
    for text in ("35", "2/2", "2 Feb 2026"):
        assert shown_for(text).startswith("Type a day from -10 to 34"), text
    page.open(run.view())
    assert "this term has no dates" in shown_for("2027-02-02")


def test_filters_take_plain_words_hold_after_back_and_can_be_cleared(page, run):
    page.open(run.view())
    assert page.each("#kind option")[:3] == ["All kinds", "Infection", "Infection prevented"]
    assert KIND_NAMES.keys() == KINDS.keys()
    at_first = page.one("#showing").text
    page.one("#group").send_keys("Class 2")
    Select(page.one("#kind")).select_by_visible_text("Test result")
    wanted = [event["id"] for event in run.select(group="class 2", kind="result_returned")]
    assert page.ids("#events button") == wanted != []
    page.browser.get("data:,elsewhere")
    page.browser.back()
    assert page.each("#group, #kind", "node.value") == ["Class 2", "result_returned"]
    assert page.ids("#events button") == wanted
    page.one("#clear").click()
    assert (page.one("#showing").text, page.each("#group, #kind", "node.value")) == (at_first, ["", ""])
    page.one("#person").send_keys("student 1")
    assert page.rows == ["student-1"]


def test_viral_load_other_illness_and_doses_are_drawn(page):
    campaign = {"effectiveness": 1, "days_to_protect": 3, "campaign": {"day": 20, "uptake": 0.5}}
    run = traced(small("viral-load-school", vaccination=campaign, other_illness={"episodes_per_student_year": 4}))
    sample = max(run.select(kind="sample_taken"), key=lambda event: event["load_log10"] or 0)
    page.open(run.view())
    page.one("#person").send_keys(sample["person"])
    page.one("#timeline .mark.infected").click()
    assert page.each("#viral-load text")[-2:] == ["pcr", "rapid"]
    pcr, rapid = page.each("#viral-load .limit", "node.y1.baseVal.value")
    highest = min(page.each("#viral-load g", "node.transform.baseVal[0].matrix.f"))
    assert 3 + 2 * (highest - pcr) / (rapid - pcr) == pytest.approx(sample["load_log10"], abs=0.01)
    assert run.how_infected(sample["person"]).headline.splitlines()[-1] in page.one("#why").text

    ill = next(event for event in run.select(kind="other_illness_started", since=0))
    dosed = run.select(kind="protection_started")[0]
    page.one("#person").clear()
    page.one("#person").send_keys(f"{ill['person']}, {dosed['person']}")
    bars = page.each("#timeline .stage", "[node.textContent, node.dataset.end - node.dataset.start]")
    assert ["Other illness", pytest.approx(ill["until"] - ill["time"])] in bars
    assert dosed["id"] in page.ids("#timeline .protection_started")
    assert dosed["cause"] in page.ids("#timeline .dose_given")


def data_of(view):
    return json.loads(re.search(r'id="data" type="application/json">(.*?)</script>', view.html)[1])


@pytest.mark.parametrize("scenario", ["pasco-school", "mcgee-primary", "own days"])
def test_the_slots_drawn_are_those_that_a_watched_run_records(scenario, tmp_path):
    if scenario == "own days":
        scenario = tmp_path / "own-days.toml"
        scenario.write_text(re.search(r"# own-days.toml\n(.*?)```", (ROOT / "docs/scenarios.md").read_text(), re.S)[1])
    watched = traced(load_scenario(scenario, {"calendar.term_days": 4, "calendar.run_in_days": 0}), all_agents=True)
    data, recorded = data_of(watched.view(kind="enrolled")), {}
    for event in watched.select(kind="slot_started"):
        if event["setting"] != "household":
            recorded.setdefault(event["person"], []).append([event["setting"], round(event["time"], 7)])
    (shown,) = data["runs"]
    drawn = {
        person["name"]: [slot[:2] for slot in shown["slotPatterns"][pattern]]
        for person, pattern in zip(data["people"], shown["slotPatternOf"], strict=True)
        if pattern is not None
    }
    assert drawn == recorded


def test_a_filtered_page_keeps_whole_chains_and_bars_that_began_earlier(run):
    (shown,) = data_of(run.view(group="class-1", since=20))["runs"]
    kept = {event[0] for event in shown["events"]}
    for event in run.select(group="class-1", since=20):
        assert {cause["id"] for cause in run.causes(event)} <= kept
    earlier = [bar for bar in shown["absences"] if bar[2] < 20]
    assert earlier
    assert {bar[4] for bar in earlier} <= kept


def test_too_large_a_trace_is_refused_with_filters_that_work(homeroom, monkeypatch):
    homeroom("trace --set school.students=100 --out run")
    monkeypatch.setattr(viewer, "MOST_EVENTS", 700)
    refused = homeroom("explain view run")
    assert refused.status == 2
    offers = refused.err.strip().partition("such as ")[2].split(", or ")
    assert len(offers) == 3
    for offer in offers:
        assert homeroom(["explain", "view", "run", *shlex.split(offer)]).status == 0
    with pytest.raises(TraceError) as from_python:
        read_trace("run").view()
    for offer in str(from_python.value).partition("such as ")[2].split(", or "):
        name, _, value = offer.partition("=")
        assert "only the events that pass" in read_trace("run").view(**{name: literal_eval(value)}).html


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--to run/events.jsonl", "must end in .html"),
        ("--since 99", "No event passes"),
        ("--group choir", "no group called"),
        ("other", "one seed and replicate"),
    ],
)
def test_what_cannot_be_viewed_is_named(homeroom, flags, message):
    homeroom("trace --set school.students=20 --out run")
    homeroom("trace --set school.students=20 --replicate 1 --out other")
    refused = homeroom(f"explain view run {flags}")
    assert (refused.status, message in refused.err) == (2, True)
    assert read_trace("run").audit() == []


@pytest.mark.parametrize("damage", [{"person": "nobody"}, {"cause": 10**6}, {"id": 3}])
def test_a_damaged_trace_gives_no_page(run, damage):
    events, line = list(run.events), run.select(kind="infected")[0]["id"]
    events[line] = events[line] | damage
    with pytest.raises(TraceError, match=f"damaged at line {line + 1}"):
        Trace(events).view()


def test_a_page_of_healthy_people_does_not_open_empty(page, run):
    page.open(run.view(person="student-3", until=-9.9))
    assert page.rows == ["student-3"]


def test_many_reasons_get_as_many_colours():
    reasons = ["isolation", "closure", *(f"reason {number}" for number in range(30))]
    assert len(set(colours_of(reasons).values())) == len(reasons)
    assert colours_of(reasons)["isolation"] == colours_of(["isolation"])["isolation"]

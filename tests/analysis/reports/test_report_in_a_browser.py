import re

import pandas as pd
import pytest

from scenarios import compare, load_scenario, plan
from tests.browser import open_page, requested
from tests.scenarios.stand_in import stand_in

# Whatever is cut off, or scrolls inside the page.
OVERFLOWING = """return [...document.querySelectorAll("html, .scroll")].filter((box) =>
    box.scrollWidth > box.clientWidth || (box.matches(".scroll") && box.scrollHeight > box.clientHeight)).length"""


@pytest.mark.report
def test_the_slider_sorting_and_filter_work_offline_and_on_a_phone(browser, tmp_path):
    from selenium.webdriver import Keys

    made = plan("austin", "14d", overrides={"community.incidence_per_100k": 200}, replicates=4)
    made.write(tmp_path)
    open_page(browser, page := tmp_path / "report.html")

    def column(selector):
        return [
            cell.text for cell in browser.find_elements("css selector", f"#schools tbody tr:not([hidden]) {selector}")
        ]

    def tests():
        return list(map(int, column("[data-key=tests]")))

    assert tests() == made.allocation["tests_per_week"].tolist()
    assert all(re.fullmatch(r"(More than|Fewer than|About) pro rata[^:%]*\.", why) for why in column("td:last-child"))
    ends = made.allocation[["tests_per_week_low", "tests_per_week_high"]].to_numpy()
    assert column(".interval") == [f"{low:.0f} to {high:.0f}" * bool(low < high) for low, high in ends]
    text, check = browser.find_element("css selector", "main").text, made.summary["check"][made.summary["recommended"]]
    assert f"6,100 tests in the term, and about {check['tests_used']['estimate']:,.0f} are used" in text
    assert re.findall(r"\w+\.[A-Z]\w*", text) == [], "sentences run together"
    assert browser.execute_script(OVERFLOWING) == 0
    browser.find_element("xpath", "//button[text()='Tests a week']").click()
    assert tests() == sorted(made.allocation["tests_per_week"], reverse=True)
    browser.find_element("id", "budget").send_keys(Keys.END)
    assert tests() == sorted(made.allocation["students"], reverse=True)
    assert browser.find_element("id", "showing").text.startswith(
        "Not this plan: the table now shows 1,220 tests a week"
    )
    browser.find_element("id", "filter").send_keys("k")
    assert column("th") == ["K"]

    browser.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride", {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    )
    assert browser.execute_script("return document.documentElement.scrollWidth") == 360
    assert all(
        len(figure.get_attribute("aria-label")) > 40 for figure in browser.find_elements("css selector", "[role=img]")
    )
    assert browser.get_log("browser") == []
    assert requested(browser) == {page.as_uri()}


@pytest.mark.report
def test_no_column_is_cut_off_on_a_phone_and_paper_has_its_headings(browser, tmp_path):
    schools = pd.DataFrame({"school": [f"THE INTERNATIONAL ACADEMY {n}" for n in range(3)], "students": [20, 60, 150]})
    offered = {"antigen": {}, "pooled-pcr": {}}
    plan(schools, "5%", programmes=offered, replicates=2, responses=True, start="2027-01-05").write(tmp_path)
    open_page(browser, tmp_path / "report.html", 390, 700)
    edges = "return [...document.querySelectorAll('td, th')].map(cell => cell.getBoundingClientRect().right)"
    assert max(browser.execute_script(edges)) <= 390 - 15

    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert not any(button.is_displayed() for button in browser.find_elements("css selector", "th button"))
    headings = [cell.text for cell in browser.find_elements("css selector", "#schools thead th")]
    assert headings[:5] + headings[-2:] == [
        "School",
        "Students",
        "Tests a week",
        "Pro rata",
        "Students tested",
        "Programme",
        "Why",
    ]


@pytest.mark.report(figures=False)
def test_a_page_of_purchases_sorts_and_fits_a_phone(browser, tmp_path):
    schools = pd.DataFrame(
        {"school": ["THE ACADEMY", "<b>B</b>"], "students": [200, 60], "r0": [1, 3], "vaccination_coverage": 0.5}
    )
    with stand_in(lambda it: 0.5 if it.transmission.layer_factor else 1):
        air = {"settings": {"transmission.layer_factor.class": 0.5}, "cost": {"per_class": 400}}
        plan(schools, "9000usd/term", overrides={"interventions.air": air}, replicates=10).write(tmp_path)
    open_page(browser, tmp_path / "report.html", 390, 700)
    edges = "return [...document.querySelectorAll('td, th')].map(cell => cell.getBoundingClientRect().right)"
    assert max(browser.execute_script(edges)) <= 390 - 15
    browser.find_element("xpath", "//button[text()='Students']").click()
    names = [cell.text for cell in browser.find_elements("css selector", "#schools tbody th")]
    assert names == ["THE ACADEMY", "<b>B</b>"]
    assert browser.get_log("browser") == []


@pytest.mark.report(figures=False)
def test_a_long_table_of_schools_is_folded_and_does_not_scroll_inside_the_page(browser, tmp_path):
    def shown():
        return [row.is_displayed() for row in browser.find_elements("css selector", "#schools tbody tr")].count(True)

    with stand_in():
        schools = pd.DataFrame({"school": [f"School {number}" for number in range(27)], "students": 100})
        plan(schools, "14d", replicates=2, responses=False).write(tmp_path)
    open_page(browser, tmp_path / "report.html", 390, 700)
    assert (browser.execute_script(OVERFLOWING), shown()) == (0, 25)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert shown() == 27
    open_page(browser, tmp_path / "report.html", 390, 700)
    browser.find_element("id", "filter").send_keys("26")
    assert shown() == 1
    browser.find_element("id", "filter").send_keys("\b\b")
    browser.find_element("id", "show-all").click()
    assert shown() == 27


def test_a_comparison_fits_a_phone_and_names_its_currency(browser, tmp_path, monkeypatch):
    monkeypatch.setattr("analysis.reports.comparison.as_svg", lambda _: "<svg></svg>")
    in_pounds = load_scenario("pasco-school", {"school.students": 40, "report.currency": "GBP"})
    scenarios = {"weekly screening": in_pounds, "none": in_pounds.changed({"screening.share_weekly": 0})}
    compare(scenarios, draws=pd.DataFrame({"transmission.r0": [1, 2, 3]}), replicates=6).write(tmp_path)
    open_page(browser, tmp_path / "report.html", 390, 700)
    assert browser.execute_script(OVERFLOWING) == 0
    labels = "return [...document.querySelectorAll('td')].map((cell) => getComputedStyle(cell, '::before').content)"
    assert browser.execute_script(labels).count('"Cost of all tests (GBP)"') == 2
    mixed = compare({"a": in_pounds, "b": in_pounds.changed({"report.currency": "EUR"})}, replicates=2)
    assert "a is in GBP; b is in EUR." in mixed.files()["report.html"]

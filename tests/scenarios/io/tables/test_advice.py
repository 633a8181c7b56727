"""Every flag that a message about a file offers is run, and must get further."""

import re
import shlex
from pathlib import Path

import pytest
import xlsxwriter

from tests.scenarios.made_up_files import square, write_map

_FLAG = r"""(?:--add-up|--(?:[a-z]+-)?(?:column|where|sheet|property|set|population) (?:"[^"]*"|'[^']*'|[^\s,]+))"""
OFFER = re.compile(rf"{_FLAG}(?: {_FLAG})*")
_DAYS = [f"2021-01-{day}" for day in range(13, 29)]
FILES = {
    "three": "School ID,School,Enrolment|1,Ash,307|2,Bay,511|3,Cove,1249",
    "unnamed": "Where,How many|Ash,307|Bay,511",
    "two_sizes": "School,Enrolled,Pupils|Ash,307,300|Bay,511,500",
    "years": "School,School year,Grade,Students|Ash,2020-21,K,5|Ash,2021-22,K,6|Ash,2021-22,1,7",
    "grades": "School,K,Grade 1|Ash,31,42",
    "groups": "School,Group,Students|Ash,TA,73|Ash,Low income,40",
    "spans": "School,Grade,Students|Ash,K-5,50|Ash,3-8,60",
    "sites": "School,Site code,Students|Ash,N1,50|Ash,S2,60",
    "versions": "School,Stage,Students|Ash,Tom's draft,50|Ash,final,60|Bay,Tom's draft,70|Bay,final,80",
    "restated": "School,Grade,Students|A,K,70|A,1,70|B,K,90|B,1,90|C,K,40|C,1,40",
    "roll": "School,Days absent|Ash,3|Ash,0|Bay,1",
    "doubtful": "School,Students,rel incidence|A,1,1|B,2,1|C,4,1|Total Recall,9,1",
    "other_ids": "Code,Name,Cases,Weekly tests|901,Ash,4,50|902,Bay,6,70|903,Cove,45,90",
    "no_schools": "Where,Cases|Ash,4|Bay,6|Cove,45",
    "rising": "Week,School,Cases"
    + "".join(f"|{week},{name},{week}" for name in ("Ash", "Bay", "Cove") for week in (1, 2)),
    "rising_wide": "School,Week 1,Week 2,Grand sum|Ash,1,2,3|Bay,2,3,5|Cove,3,4,7",
    "log": "School,Result|Ash,Positive|Ash,Negative|Bay,Positive|Cove,Positive",
    "burden": "zip,Week,case_count,pop_denominator|1,1,10,900|1,2,5,900|2,1,30,800|2,2,9,800",
    "rates": "zip,Year,rate|1,2020,10|1,2021,5|2,2020,30|2,2021,9",
    "shares": "School,zip,Grade,Students|Ash,1,K,10|Ash,1,1,12|Ash,2,K,5",
    "counties": "date,county,state,cases"
    + "".join(f"|{day},Fir,{s},{at}" for at, day in enumerate(_DAYS) for s in "EW"),
    "wide": f"Area,{','.join(_DAYS)}" + "".join(f"|{area},{','.join(map(str, range(16)))}" for area in ("Fir", "Yew")),
    "falling": "date,Total cases,population" + "".join(f"|{day},{at % 2},9000" for at, day in enumerate(_DAYS)),
    "onsets": "When,Ill" + "".join(f"|{day},{at % 3}" for at, day in enumerate(_DAYS)),
    "ab": "a,b|1,2|2,3|3,1",
    "triples": "1 2 3|2 3 1|3 1 2",
    "by_grade": "School,Week,Grade,Done,Positives,Home cases|Ash,1,K,5,0,0|Ash,1,1,6,1,0",
    "deliveries": "week,Kit,amount|1,PCR,50|1,Rapid,20|2,PCR,50|2,Rapid,20",
}
MAPS = "--catchments areas.json --postal-areas zips.json"


@pytest.fixture
def files(homeroom):
    for name, content in FILES.items():
        Path(name).write_text(content.replace("|", "\n"))
    Path("ab.toml").write_text('[school]\ncontacts_file = "ab"\n[transmission]\nr0 = 0.1')
    write_map("areas.json", square(0, 0, 1, 1, label="Ash"))
    write_map("zips.json", square(0, 0, 1, 1, area="1"))
    with xlsxwriter.Workbook("book.xlsx") as book:
        for name in ("Last year", "This year"):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["school", "students"])
            sheet.write_row(1, 0, ["Ash", 307])


def follow(homeroom, line, depth=0):
    """Whether some chain of offers ends well. Each must be understood, and put an end to the message that made it."""
    finished = homeroom(line)
    assert finished.status in (0, 2)
    assert depth < 8
    said = re.split(r"(?m)^(?=Note: |Error: )", finished.err)
    ends_well = finished.status == 0
    for message in said if finished.status == 0 else said[-1:]:
        for offer in OFFER.findall(message):
            further = [*line, *shlex.split(offer.replace("population N", "population 9000"))]
            again = homeroom(further).err
            assert message not in again, further
            assert not re.search(r"Usage:|Error: (--|school\.contacts)|no such column", again), (further, again)
            ends_well |= finished.status == 2 and follow(homeroom, further, depth + 1)
    return ends_well


@pytest.mark.parametrize(
    "line",
    [
        *(f"schools {name}" for name in [*list(FILES)[1:12], "book.xlsx"]),
        *(f"estimate r0 three --cases {name}" for name in ("other_ids", "no_schools", "rising", "rising_wide", "log")),
        "estimate incidence three --burden burden --shares shares",
        f"estimate incidence three --burden rates {MAPS}",
        *(f"estimate community {name}" for name in ("counties", "wide", "falling", "onsets")),
        "simulate ab.toml --replicates 2 --jobs 1",
        "simulate --set school.contacts_file=triples --set transmission.r0=0.1 --replicates 2 --jobs 1",
        "schools roll --add-up",
    ],
)
def test_offers_work(line, homeroom, files):
    assert OFFER.search(homeroom(line).err)
    assert follow(homeroom, line.split())


@pytest.mark.validation
def test_offers_about_weekly_files_work(homeroom, files):
    quick = "--replicates 20 --curves grid --jobs 1 --set calendar.term_days=21 --set community.incidence_per_100k=300"
    homeroom(f"plan three --where School=Ash --budget 50 {quick} --out plan")
    assert follow(homeroom, ["update", "plan", "by_grade", "--supply", "deliveries"])
    assert homeroom("update plan by_grade --column tests=Done --add-up").status == 0
    assert "Ash,1,11,1," in Path("results/update/trend.csv").read_text().replace(".0,", ",").replace(",,", ",")
    assert "--history-column tests=" in homeroom("rehearse three --history by_grade").err

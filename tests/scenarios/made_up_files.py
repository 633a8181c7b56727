"""The files that the examples in the help and the manual name."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np


def square(west, south, east, north, **properties):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}


def write_map(name, *features, **more):
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features, **more}))


def write_all():
    """Into the current folder."""
    Path("enrolment.csv").write_text(
        "School ID,School Name,Enrollment\n001,North,60\n002,South,100\n003,East,40\n004,West,80\n"
    )
    Path("results.csv").write_text(
        "school,week,tests,positives,reported_cases,class\n"
        "North,1,15,0,0,\nSouth,1,25,2,1,4B\nEast,1,10,0,0,\nWest,1,20,0,0,\n"
        "North,2,10,0,0,\nSouth,2,45,3,0,4B; 2A\nEast,2,5,0,0,\nWest,2,10,1,0,1C\n"
    )
    Path("onsets.csv").write_text(
        "day,cases\n" + "".join(f"{day},{cases}\n" for day, cases in enumerate([1, 0, 2, 1, 3, 2, 1, 1, 4, 3, 5, 2]))
    )
    Path("school-cases.csv").write_text("school_id,cases\n1,0\n2,30\n3,14\n4,3\n9,1\n")
    Path("zip-cases.csv").write_text("ZIP,Cases,Population\n01001,100,1000\n01002,900,3000\n")
    Path("zip-shares.csv").write_text(
        "id,zip,share\n1,1001,1\n2,1001,0.25\n2,1002,0.75\n3,1002,1\n4,1001,0.5\n4,1002,0.5\n"
    )
    days, rng = [date(2020, 12, 1) + timedelta(day) for day in range(130)], np.random.default_rng(1)
    Path("county.csv").write_text(
        "date,new_cases,population\n" + "".join(f"{day},{rng.poisson(90)},300000\n" for day in days)
    )
    Path("campus-tests.csv").write_text(
        "date,new_tests,new_positives\n" + "".join(f"{day},4000,{rng.poisson(20)}\n" for day in days[20:60])
    )
    Path("contacts.csv").write_text(
        "source,target,weight\n"
        + "".join(f"{one},{(one + step) % 30},{step}\n" for one in range(30) for step in (1, 2, 7))
    )

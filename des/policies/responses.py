"""What follows a positive result."""

from des.recorder import Cause
from des.state import State
from des.timetable import HOUSEHOLD

ISOLATION = "isolation"


def isolate_and_quarantine(state: State, person: int, cause: Cause) -> None:
    quarantine, attendance = state.scenario.quarantine, state.attendance
    # A case found while already kept at home, or before term, does not send the class home.
    attending = person not in attendance.away and state.clock.now >= 0
    attendance.send_home([person], ISOLATION, state.scenario.isolation.days, cause)
    if quarantine.scope == "none":
        return
    for kind in (HOUSEHOLD, "class") if quarantine.scope == "class" and attending else (HOUSEHOLD,):
        fellows = state.world.population.fellows(person, kind)
        attendance.send_home(fellows, f"{kind} quarantine", quarantine.days, cause)

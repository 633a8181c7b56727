"""The people of one replicate."""

from collections.abc import Mapping
from dataclasses import dataclass

from des.population.layers import Groups, Layer

STUDENT = "student"
HOUSEHOLD_ADULT = "household_adult"


@dataclass(frozen=True)
class Population:
    """People are numbered role by role: students first, and adults who never come to school last."""

    roles: Mapping[str, range]
    layers: Mapping[str, Layer]
    groups: Mapping[str, Groups]
    students: int
    at_school: int
    size: int

    def role(self, person: int) -> str:
        return next(role for role, people in self.roles.items() if person in people)

    def names(self) -> list[str]:
        """How traces and messages call each person: `student-0`, `teacher-3`."""
        return [
            f"{'adult' if role == HOUSEHOLD_ADULT else role}-{index}"
            for role, people in self.roles.items()
            for index in range(len(people))
        ]

    def fellows(self, person: int, kind: str) -> list[int]:
        """Everyone else in the person's group of this kind, such as their class or household."""
        groups = self.groups[kind]
        return [other for other in groups.members(groups.group(person)) if other != person]

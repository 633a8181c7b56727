"""The base of every result that shows itself and writes a folder."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from des.formatting import Displayed, Part
from scenarios.io.output import Content, write_results
from scenarios.io.ownership import SUMMARY


class WritableResult(Displayed):
    """A result with a `summary`. Each kind gives the `_parts` that show it, and its `_files` other than the summary."""

    summary: dict[str, Any]

    def files(self) -> dict[str, Content]:
        """Give what `write` would write, by file name."""
        return {**self._files(), SUMMARY: self.summary}

    def write(self, folder: str | Path) -> None:
        """Write the files that the command does into `folder`. All of them are replaced, or none."""
        write_results(folder, self.files())

    def _files(self) -> Mapping[str, Content]:
        raise NotImplementedError


def with_cautions(parts: Sequence[Part], cautions: Iterable[str]) -> list[Part]:
    """Put a result's cautions after the parts that show it."""
    return [*parts, *(f"Caution: {text}" for text in cautions)]

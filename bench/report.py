"""Rows of the manual's tables."""
import pathlib
from dataclasses import dataclass
from typing import Protocol


@dataclass
class Result:
    # The table follows a comment of this name in the page.
    table: str
    cells: list[str]
    is_met: bool
    # What we aim for. It is printed, but is no part of the manual.
    target: str = ""

    def line(self) -> str:
        return "| " + " | ".join(self.cells) + " |"

    def verdict(self) -> str:
        return f" {self.target}: {'met' if self.is_met else 'MISSED'}" if self.target else ""


class Measurable(Protocol):
    """A row of any table, before it is measured."""

    name: str

    def measure(self, seconds: float, /) -> Result: ...


def write(page: pathlib.Path, result: Result) -> None:
    """Replaces the row that has the result's first cell, or adds one to the end of its table."""
    lines = page.read_text().split("\n")
    at = lines.index(f"<!-- {result.table} -->") + 1
    while lines[at].startswith("|") and not lines[at].startswith(f"| {result.cells[0]} |"):
        at += 1
    lines[at : at + lines[at].startswith("|")] = [result.line()]
    page.write_text("\n".join(lines))

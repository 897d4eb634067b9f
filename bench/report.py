"""Rows of the manual's tables."""
from dataclasses import dataclass


@dataclass
class Result:
    # The table follows a comment of this name in the page.
    table: str
    cells: list
    is_met: bool

    def line(self):
        return "| " + " | ".join(self.cells) + " |"


def write(page, result):
    """Replaces the row that has the result's first cell, or adds one to the end of its table."""
    lines = page.read_text().split("\n")
    at = lines.index(f"<!-- {result.table} -->") + 1
    while lines[at].startswith("|") and not lines[at].startswith(f"| {result.cells[0]} |"):
        at += 1
    lines[at : at + lines[at].startswith("|")] = [result.line()]
    page.write_text("\n".join(lines))

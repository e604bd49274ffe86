"""Run a chapter's cells that are tagged ``check``, and run one again with a mistake typed into it."""

from typing import Any

import nbformat

from tools.refresh import BOOK


class CheckedCells:
    """The cells, each with the variables that it starts from. Making one runs them all as printed."""

    def __init__(self, chapter: str) -> None:
        self.cells: list[tuple[str, dict[str, Any]]] = []
        variables: dict[str, Any] = {}
        for cell in nbformat.read(BOOK / f"{chapter}.ipynb", 4).cells:
            if "check" in cell.metadata.get("tags", []):
                self.cells.append((cell.source, dict(variables)))
                exec(cell.source, variables)

    def run_with(self, printed: str, mistake: str) -> None:
        """Run the one cell that contains ``printed``, with ``mistake`` in its place."""
        ((source, variables),) = (cell for cell in self.cells if printed in cell[0])
        exec(source.replace(printed, mistake), dict(variables))

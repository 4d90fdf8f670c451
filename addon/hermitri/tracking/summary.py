"""What the panels say of a build. It is stored with the mesh, so it is there again when the file is opened."""

from ..core import Refinement


def summary_of(refinement: Refinement) -> dict[str, str | float]:
    report = refinement.report
    return {"found": report.found(), "largest_move": report.largest_move, "suggestion": report.suggestion}

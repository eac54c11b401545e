"""Write a self-contained HTML page."""

from typing import Any

from lmm.analysis.findings import FROM_SYNTHETIC
from lmm.pipeline.progress import Progress, no_progress
from lmm.report.exhibit_files import PAGE_PIXELS, Picture, shrunk, write_exhibits
from lmm.report.exhibits import Section
from lmm.report.folders import PAGE
from lmm.report.repeats import without_repeats
from lmm.report.templates import TEMPLATES
from lmm.storage.location import Location

MOST_BYTES = 9_500_000
_SMALLER_PIXELS = (850, 640)  # widths of the pictures, tried in turn if the page exceeds `MOST_BYTES`


def write_page(
    folder: Location,
    sections: list[Section],
    is_synthetic: bool,
    drawn: dict[str, Picture] | None = None,
    name: str = PAGE,
    progress: Progress = no_progress,
    **contents: Any,
) -> list[str]:
    """Write the page, and return its findings with the leading ones first.

    Give `drawn` if the exhibits are already written. `contents` are the template's other variables.
    """
    exhibits = [exhibit for section in sections for exhibit in section.exhibits]
    if drawn is None:
        drawn = write_exhibits(folder, exhibits, is_synthetic, progress)
    leading = sorted(
        (section for section in sections if section.leading), key=lambda section: not section.is_warning
    )
    variables: dict[str, Any] = {"overview": None, "closing": {}, "primer": "", **contents}
    variables |= {"sections": without_repeats(sections), "leading": leading, "is_synthetic": is_synthetic}
    shown = (
        exhibit for section in variables["sections"] for exhibit in section.exhibits if not exhibit.is_blank
    )
    variables["opening"] = next((exhibit for exhibit in shown if exhibit.may_open and exhibit.draw), None)
    for pixels in (PAGE_PIXELS, *_SMALLER_PIXELS):
        if pixels < PAGE_PIXELS:
            drawn = {stem: shrunk(folder, stem, pixels) for stem in drawn}
        page = TEMPLATES.get_template("page.html").render(variables, pictures=drawn).encode()
        if len(page) <= MOST_BYTES:
            break
    (folder / name).write(page)
    findings = [FROM_SYNTHETIC] if is_synthetic else []
    findings += [sentence for section in leading for sentence in section.findings[: section.leading]]
    return findings + [
        " ".join(rest) for section in sections if (rest := section.findings[section.leading :])
    ]

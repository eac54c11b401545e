"""Write a self-contained HTML page, and the figures and tables beside it."""

import base64
import io
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

from PIL import Image

from lmm.analysis.findings import FROM_SYNTHETIC
from lmm.core.processes import map_in_processes
from lmm.pipeline.progress import Progress, no_progress
from lmm.report.exhibits import Exhibit, Section, files_of
from lmm.report.folders import PAGE
from lmm.report.fonts import warn_of_missing
from lmm.report.memory import release_memory
from lmm.report.repeats import without_repeats
from lmm.report.templates import TEMPLATES
from lmm.storage.location import Location, write_all

MOST_BYTES = 9_500_000
_PAGE_PIXELS = (1440, 1100, 850, 640)  # the first width that keeps the page within `MOST_BYTES` is used


def write_page(
    folder: Location,
    sections: list[Section],
    is_synthetic: bool,
    drawn: "dict[str, Picture] | None" = None,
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
    for pixels in _PAGE_PIXELS:
        if pixels < _PAGE_PIXELS[0]:
            drawn = {stem: _drawn(picture.png, pixels) for stem, picture in drawn.items()}
        page = TEMPLATES.get_template("page.html").render(variables, pictures=drawn).encode()
        if len(page) <= MOST_BYTES:
            break
    (folder / name).write(page)
    findings = [FROM_SYNTHETIC] if is_synthetic else []
    findings += [sentence for section in leading for sentence in section.findings[: section.leading]]
    return findings + [
        " ".join(rest) for section in sections if (rest := section.findings[section.leading :])
    ]


class Picture(NamedTuple):
    png: bytes
    source: str  # a data URL of a smaller copy, for the page
    width: int
    height: int
    missing_characters: frozenset[str] = frozenset()


def write_exhibits(
    folder: Location, exhibits: list[Exhibit], is_synthetic: bool, progress: Progress = no_progress
) -> dict[str, Picture]:
    pictures = map_in_processes(
        partial(_write_exhibit, folder, is_synthetic), exhibits, partial(progress, "figures")
    )
    _warn_of_missing_characters(filter(None, pictures))
    return {exhibit.name: picture for exhibit, picture in zip(exhibits, pictures, strict=True) if picture}


def write_one_by_one(
    folder: Location, sections: Iterable[Section], is_synthetic: bool
) -> tuple[list[Section], dict[str, Picture]]:
    """Write each section's exhibits in this process, before the next section is made.

    To save memory, the sections are returned without their tables.
    """
    written, pictures = [], {}
    for section in sections:
        for exhibit in section.exhibits:
            if picture := _write_exhibit(folder, is_synthetic, exhibit):
                pictures[exhibit.name] = picture
                release_memory()
        emptied = [exhibit.without_numbers() for exhibit in section.exhibits]
        section.exhibits[:] = emptied  # in place, because the generator still refers to this list
        written.append(section)
    _warn_of_missing_characters(pictures.values())
    return written, pictures


def _warn_of_missing_characters(pictures: Iterable[Picture]) -> None:
    warn_of_missing(character for picture in pictures for character in picture.missing_characters)


def _write_exhibit(folder: Location, is_synthetic: bool, exhibit: Exhibit) -> Picture | None:
    files, missing = files_of(exhibit, is_synthetic)
    write_all({folder / name: data for name, data in files.items()})
    if not exhibit.draw:
        return None
    return _drawn(files[f"figures/{exhibit.name}.png"], _PAGE_PIXELS[0])._replace(missing_characters=missing)


def _drawn(png: bytes, pixels: int) -> Picture:
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.thumbnail((pixels, 16_000), Image.Resampling.LANCZOS)
    picture.save(file := io.BytesIO(), "WEBP", quality=85, method=2)
    source = f"data:image/webp;base64,{base64.b64encode(file.getvalue()).decode()}"
    return Picture(png, source, picture.width, picture.height)

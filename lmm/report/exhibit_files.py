"""Write each exhibit's table and figure, and make the smaller picture that the page shows."""

import base64
import gc
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import NamedTuple

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from lmm.core.garbage_collection import not_collected
from lmm.core.helper_processes import Helpers
from lmm.export.csv_tables import as_csv
from lmm.pipeline.progress import Progress, no_progress
from lmm.report import fonts, style
from lmm.report.exhibits import Exhibit, Section
from lmm.report.png import as_png
from lmm.report.small_font import small_font_settings
from lmm.storage.location import Location

PAGE_PIXELS = 1080  # half of a wide figure's; this saves 5 to 8% of the figures' time, against 1440

_DOTS_AN_INCH = 300


class Picture(NamedTuple):
    """A figure as the page shows it."""

    source: str  # a data URL
    width: int
    height: int
    missing_characters: frozenset[str] = frozenset()  # those in its texts that no installed font has


def write_exhibits(
    folder: Location, exhibits: Sequence[Exhibit], is_synthetic: bool, progress: Progress = no_progress
) -> dict[str, Picture]:
    """Write the exhibits' files, and return their pictures by name."""
    with Helpers(sum(bool(exhibit.draw) for exhibit in exhibits), __name__) as helpers:
        return write_side_by_side(
            folder, [Section("", "", [], list(exhibits))], is_synthetic, helpers, progress
        )[1]


def write_side_by_side(
    folder: Location, sections: Iterable[Section], is_synthetic: bool, helpers: Helpers, progress: Progress
) -> tuple[list[Section], dict[str, Picture]]:
    """Write the sections' exhibits. The helpers draw the first ones while later sections are made."""
    written: list[Section] = []

    def exhibits() -> Iterator[Exhibit]:
        for section in sections:
            written.append(section)
            yield from section.exhibits

    drawn = helpers.map(
        partial(write_exhibit, folder, is_synthetic), exhibits(), partial(progress, "figures")
    )
    names = [exhibit.name for section in written for exhibit in section.exhibits]
    pictures = {name: picture for name, picture in zip(names, drawn, strict=True) if picture}
    _warn_of_missing_characters(pictures.values())
    return written, pictures


def write_one_by_one(
    folder: Location, sections: Iterable[Section], is_synthetic: bool
) -> tuple[list[Section], dict[str, Picture]]:
    """Write each section's exhibits in this process, before the next section is made.

    To save memory, the sections are returned without their tables.
    """
    written, pictures = [], {}
    for section in sections:
        for exhibit in section.exhibits:
            if picture := write_exhibit(folder, is_synthetic, exhibit):
                pictures[exhibit.name] = picture
        emptied = [exhibit.without_numbers() for exhibit in section.exhibits]
        section.exhibits[:] = emptied  # in place, because the generator still refers to this list
        written.append(section)
    _warn_of_missing_characters(pictures.values())
    return written, pictures


def write_exhibit(folder: Location, is_synthetic: bool, exhibit: Exhibit) -> Picture | None:
    """Write an exhibit's table and, if it is a figure, its PNG and PDF."""
    is_synthetic &= exhibit.depends_on_weather
    (folder / f"tables/{exhibit.name}.csv").write(as_csv(exhibit.labelled_numbers(is_synthetic)))
    if exhibit.draw is None:
        return None
    # Collecting garbage once for each figure saves 8% of its time.
    with not_collected(), fonts.without_font_warnings(), in_style():
        picture = _write_figure(folder, exhibit.name, *laid_out(exhibit, is_synthetic))
        gc.collect(0)  # a figure's parts refer to one another, and all are in the youngest generation
    return picture


def in_style() -> AbstractContextManager[None]:
    """Return the context in which a report's figures are drawn and saved."""
    return matplotlib.style.context(["default", style.SETTINGS, small_font_settings()])


def laid_out(exhibit: Exhibit, is_synthetic: bool) -> tuple[Figure, set[str]]:
    """Return an exhibit's figure, and the characters in it that no installed font has."""
    assert exhibit.draw
    figure = Figure(
        (style.NARROW_INCHES if exhibit.is_narrow else style.WIDTH_INCHES, 3), layout="constrained"
    )
    exhibit.draw(figure)
    title = exhibit.title
    if is_synthetic:
        title += "\n(SYNTHETIC data)" if exhibit.is_narrow else " (SYNTHETIC data)"
    engine = figure.get_layout_engine()
    if engine is None:
        figure.suptitle(title, weight="bold", y=1 - 0.07 / figure.get_figheight())
    else:
        figure.suptitle(title, weight="bold")
    missing_characters = fonts.add_fallback_fonts(figure)
    if engine is not None:  # lay out once here, because saving would do it again for each format
        engine.execute(figure)
        figure.set_layout_engine(None)
    return figure, missing_characters


def shrunk(folder: Location, name: str, pixels: int) -> Picture:
    """Return a narrower picture of a figure that is already written."""
    return _picture(Image.open(io.BytesIO((folder / f"figures/{name}.png").read())), pixels)


def _write_figure(folder: Location, name: str, figure: Figure, missing_characters: set[str]) -> Picture:
    figure.savefig(pdf := io.BytesIO(), format="pdf", dpi=_DOTS_AN_INCH, metadata={"CreationDate": None})
    (folder / f"figures/{name}.pdf").write(pdf.getvalue())

    figure.set_dpi(_DOTS_AN_INCH)
    (canvas := FigureCanvasAgg(figure)).draw()
    pixels = canvas.buffer_rgba()
    image = Image.frombytes("RGB", pixels.shape[1::-1], pixels, "raw", "RGBX")
    (folder / f"figures/{name}.png").write(as_png(image, _DOTS_AN_INCH))
    return _picture(image, PAGE_PIXELS)._replace(missing_characters=frozenset(missing_characters))


def _picture(image: Image.Image, pixels: int) -> Picture:
    image = image.reduce(max(image.width // pixels, 1))
    image.thumbnail((pixels, 16_000), Image.Resampling.HAMMING)
    image.save(file := io.BytesIO(), "WEBP", quality=85, method=1)
    return Picture(f"data:image/webp;base64,{base64.b64encode(file.getvalue()).decode()}", *image.size)


def _warn_of_missing_characters(pictures: Iterable[Picture]) -> None:
    fonts.warn_of_missing(character for picture in pictures for character in picture.missing_characters)

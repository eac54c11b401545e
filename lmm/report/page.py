"""One HTML file that needs no other, and the files beside it."""

import base64
import io
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
from PIL import Image

from lmm.core.processes import share_out
from lmm.report.exhibits import Exhibit, Section, files_of
from lmm.storage.location import Location, write_all

_PAGE_PIXELS = 1440

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "assets"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_page(
    folder: Location, sections: list[Section], is_synthetic: bool, **contents: Any
) -> tuple[Location, list[str]]:
    """The page, and the findings that it opens with. `contents` are the template's other variables."""
    pictures = write_exhibits(
        folder, [each for section in sections for each in section.exhibits], is_synthetic
    )
    optional: dict[str, Any] = {"explorer": None, "closing": {}}
    page = _TEMPLATES.get_template("page.html").render(
        optional | contents, sections=sections, pictures=pictures, is_synthetic=is_synthetic
    )
    (folder / "index.html").write(page.encode())
    label = ["These findings are from SYNTHETIC weather."] * is_synthetic
    return folder / "index.html", label + [section.finding for section in sections if section.finding]


def write_exhibits(
    folder: Location, exhibits: list[Exhibit], is_synthetic: bool
) -> dict[str, dict[str, Any]]:
    """Returns each figure in a size for the page."""
    made = share_out(partial(_files_and_picture, is_synthetic), exhibits)
    write_all({folder / name: data for files, _ in made for name, data in files.items()})
    return {exhibit.name: picture for exhibit, (_, picture) in zip(exhibits, made, strict=True) if picture}


def _files_and_picture(
    is_synthetic: bool, exhibit: Exhibit
) -> tuple[dict[str, bytes], dict[str, Any] | None]:
    files = dict(files_of(exhibit, is_synthetic))
    return files, _for_page(files[f"figures/{exhibit.name}.png"]) if exhibit.draw else None


def _for_page(png: bytes) -> dict[str, Any]:
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.thumbnail((_PAGE_PIXELS, 16_000), Image.Resampling.LANCZOS)
    picture.save(file := io.BytesIO(), "WEBP", quality=88, method=2)
    source = f"data:image/webp;base64,{base64.b64encode(file.getvalue()).decode()}"
    return {"source": source, "width": picture.width, "height": picture.height}

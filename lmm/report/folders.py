"""The folders that pages and figures go into, and how those of earlier releases are recognised."""

import re
from collections.abc import Iterable

from lmm.storage.location import Location
from lmm.storage.output_folder import OutputFolder

PAGE, TECHNICAL_PAGE = "index.html", "technical.html"

# Every release's page has this policy, and links to each of its figures and tables.
_POLICY = b"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_LINK = re.compile(rb'<a href="((?:figures|tables)/[\w-]+\.(?:png|pdf|csv))">')
_SENSITIVITY_HEADERS = {"sensitivity": b"parameter,value,r0_mean", "sobol": b"parameter,first_order"}


def page_folder(location: Location, inputs: Iterable[str], *more_pages: str) -> OutputFolder:
    """Return the folder for a page. It is refused at once if its page is not one of lmm's."""
    folder = OutputFolder(location, "page", inputs, _files_of_page)
    folder.require_replaceable([PAGE, *more_pages])
    return folder


def sensitivity_folder(location: Location) -> OutputFolder:
    return OutputFolder(location, "sensitivity", unrecorded_files=_files_of_sensitivity)


def _files_of_page(folder: Location) -> list[str]:
    names = []
    for name in (PAGE, TECHNICAL_PAGE):
        if _POLICY in (page := _read_if_any(folder / name)):
            names += [name, *(link.decode() for link in _LINK.findall(page))]
    return names


def _files_of_sensitivity(folder: Location) -> list[str]:
    names = []
    for stem, header in _SENSITIVITY_HEADERS.items():
        if header in _read_if_any(folder / f"tables/{stem}.csv").partition(b"\n")[0]:
            names += [f"tables/{stem}.csv", f"figures/{stem}.png", f"figures/{stem}.pdf"]
    return names


def _read_if_any(file: Location) -> bytes:
    try:
        return file.read()
    except FileNotFoundError:
        return b""

"""Find the data files that a path, folder, glob or URL refers to."""

import re
from dataclasses import dataclass, field, replace

from lmm.core.errors import InputError, first_few
from lmm.sources.cf.opening import File
from lmm.sources.series import digest
from lmm.storage.location import Location
from lmm.storage.runs import LATEST, STARTED
from lmm.storage.zips import GZIP, ZIP, members

MAX_FILES = 20_000
MAX_DEPTH = 30  # of folders; ESGF's trees have 12 levels

_DATA_NAME = re.compile(
    r"(?i).*\.(nc4?|cdf|netcdf|h5|hdf5|csv|tsv|txt|xlsx|gri?b[12]?|tiff?|op|dly)(\.gz)?",
)
# Downloads, GIS programs, Excel and operating systems leave these beside data.
_OTHER_NAME = re.compile(
    r"(?i)(\.|~\$|__MACOSX|readme|licen[cs]e|checksums|(md5|sha\d+)sums).*|.*\."
    r"(json|geojson|xml|ya?ml|toml|ini|db|log|md|rst|html?|pdf|docx?|pptx?|bib|png|jpe?g|gif|svg"
    r"|sh|bat|py|r|ipynb|md5|sha\d+|idx|ovr|tfw|prj|shp|shx|dbf|cpg|qmd|qgz|gpkg|kml|kmz"
    r"|part|partial|crdownload|download|tmp|status)"
)
_SIGNS_OF_ZARR = {".zgroup", ".zmetadata", "zarr.json"}


@dataclass
class DataFiles:
    files: list[File] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # the names of what is not data

    @property
    def note(self) -> str:
        """A sentence about what was skipped, or "" if nothing was."""
        if not self.skipped:
            return ""
        return (
            f"Skipped {len(self.skipped):,} file(s) that are not weather data: {first_few(self.skipped, 5)}."
        )


def find_files(path: str, allow_absent: bool, label: str) -> DataFiles:
    """Return the data files that match `path`. A folder or a zip file is replaced by the data files in it."""
    search = _Search(Location(path), allow_absent, label)
    matches = search.asked.matches()
    if not matches:
        raise InputError(f"{label}: no file matches {path}. Check the path.")
    search.check_count(len(matches))
    for location in matches:
        search.visit(location)
    if not search.result.files:
        raise InputError(
            f"{label}: {path} holds no NetCDF, GRIB, GeoTIFF or table. "
            f"{search.result.note or 'It is empty.'} Check the path."
        )
    return search.result


class _Search:
    def __init__(self, asked: Location, allow_absent: bool, label: str) -> None:
        self.asked, self._allow_absent, self._label = asked, allow_absent, label
        self.result = DataFiles()
        self._entered: set[str] = set()  # a pattern with ** matches folders and also what they hold

    def check_count(self, count: int) -> None:
        if count > MAX_FILES:
            raise InputError(
                f"{self._label}: {self.asked} matches over {MAX_FILES:,} files. Give only the folders that "
                "you need, or join the files into fewer."
            )

    def visit(self, location: Location, depth: int = 0) -> None:
        is_asked = location == self.asked
        if not depth and location.parent.url in self._entered:
            self._entered.add(location.url)
        elif not is_asked and _OTHER_NAME.fullmatch(location.name):
            self._skip(location)
        elif location.url.startswith("http") and location.name.endswith(".zarr"):  # it cannot be listed
            documents = ((location / name).read_json() for name in (".zmetadata", "zarr.json"))
            self.result.files.append(
                File(location, digest(*documents), True, allow_absent=self._allow_absent)
            )
        elif (info := self._info(location))["type"] == "directory":
            self._visit_folder(location, depth)
        else:
            self._add_file(File(location, _version({"": info}), allow_absent=self._allow_absent))
        self.check_count(len(self.result.files) + len(self.result.skipped))

    def _info(self, location: Location) -> dict[str, object]:
        try:
            return location.info()
        except FileNotFoundError:
            raise InputError(
                f"{self._label}: {location} is a link to a file that does not exist. Restore or remove it."
            ) from None

    def _visit_folder(self, folder: Location, depth: int) -> None:
        names = folder.children()
        if folder.name.endswith(".zarr") or _SIGNS_OF_ZARR.intersection(names):
            version = _version(folder.files())
            self.result.files.append(File(folder, version, True, allow_absent=self._allow_absent))
        elif LATEST in names or STARTED in names:  # lmm's results are no input
            self._skip(folder)
        elif depth > MAX_DEPTH:
            raise InputError(
                f"{self._label}: {self.asked} has over {MAX_DEPTH} levels of folders. Check whether a link "
                "in it leads back to it."
            )
        else:
            for name in dict.fromkeys(names):
                self.visit(folder / name, depth + 1)
        self._entered.add(folder.url)

    def _add_file(self, file: File) -> None:
        signature = file.signature()
        inside = members(file.location) if signature.startswith(ZIP) else None
        if inside is None or "xl/workbook.xml" in inside:
            self.result.files.append(replace(file, is_gzipped=signature.startswith(GZIP)))
            return
        names = sorted(name for name in inside if _DATA_NAME.fullmatch(name) and "readme" not in name.lower())
        if not names and file.location == self.asked:
            raise InputError(
                f"{self._label}: {file} holds no NetCDF, GRIB, GeoTIFF or table. Unzip it, and give the path "
                "of the files inside."
            )
        if not names:
            self._skip(file.location)
        self.result.files += [File(file.location, file.version, member=name) for name in names]

    def _skip(self, location: Location) -> None:
        self.result.skipped.append(location.name)
        self._entered.add(location.url)


def _version(files: dict[str, dict[str, object]]) -> str:
    """Return a digest that changes when the size, date or ETag of any of the files does."""
    keys = ("size", "mtime", "etag", "ETag", "Last-Modified")
    return digest(
        [(name, *(str(details.get(key)) for key in keys)) for name, details in sorted(files.items())]
    )

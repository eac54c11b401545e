"""Choose the newest version of a climate model's files."""

import re
from collections import defaultdict

from lmm.sources.files.entries import FileVariable


def newest_and_replaced(variables: list[FileVariable]) -> tuple[list[FileVariable], list[FileVariable]]:
    """Set aside every version that a later version of the same files overlaps in time.

    An entry with `duplicates` has said how to merge its files, so it keeps them all.
    """
    spans: dict[object, dict[str, tuple[int, int]]] = defaultdict(dict)  # by version
    for variable in variables:
        identity, (start, end) = variable.identity, variable.part.axes.stamps[[0, -1]]
        if identity.version and identity.experiment and not variable.entry.duplicates:
            versions = spans[_same_in_all_versions(variable)]
            first, last = versions.get(identity.version, (start, end))
            versions[identity.version] = min(start, first), max(end, last)
    if not spans:
        return variables, []
    newest: list[FileVariable] = []
    replaced: list[FileVariable] = []
    for variable in variables:
        versions, ours = spans[_same_in_all_versions(variable)], variable.identity.version
        is_replaced = ours in versions and any(
            version > ours and start <= versions[ours][1] and versions[ours][0] <= end
            for version, (start, end) in versions.items()
        )
        (replaced if is_replaced else newest).append(variable)
    return newest, replaced


def _same_in_all_versions(variable: FileVariable) -> object:
    name = re.sub(r"(?<![A-Za-z\d])v?\d+|[\W_]", "", variable.file.name)
    return variable.identity[:3], name, variable.part.axes.places.fingerprint, variable.entry.site


def lost_years(newest: list[FileVariable], replaced: list[FileVariable]) -> str:
    """Return a warning if only the older versions have some years, or else ""."""
    lost = {year for variable in replaced for year in variable.years}
    for variable in newest if lost else ():
        lost.difference_update(variable.years)
    if not lost:
        return ""
    return (
        f"its newest version lacks years from {min(lost)} to {max(lost)} that {replaced[0].identity.version} "
        "has. Download the rest of the newest version, or remove it."
    )

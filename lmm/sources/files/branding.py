"""Tell CMIP7's variables apart by their branding, because the maximum and the minimum are named `tas` too."""

import re

import xarray as xr

from lmm.sources.cf.opening import File

# Its parts are the statistic in time, the level, the horizontal sampling and the kind of area.
_BRANDING = re.compile(r"(?<![a-z\d])(t[a-z]+)-[a-z\d]+-h[a-z\d]+-([a-z]+)(?![a-z\d-])")
_EXTREMES = {"tmax": "tasmax", "tmaxavg": "tasmax", "tmin": "tasmin", "tminavg": "tasmin"}
_PLAIN_STATISTICS = ("tavg", "tpt", "tsum")
_ANY_AREA = "u"


def with_brands(dataset: xr.Dataset, file: File) -> xr.Dataset:
    """Give a branded variable its role, or else remove it, as for the `pr` that is an hourly peak."""
    texts = [str(dataset.attrs.get(key, "")) for key in ("branding_suffix", "branded_variable")]
    matches = filter(None, map(_BRANDING.search, [*texts, file.name, *reversed(file.folders[-3:])]))
    if (branding := next(matches, None)) is None:
        return dataset
    statistic, area = branding.groups()
    if area == _ANY_AREA and statistic in _PLAIN_STATISTICS:
        return dataset
    # A merged file keeps the attributes of only one of its variables.
    names = [name for name in ("tas", "pr", "hurs", "tdps", "evspsbl") if name in dataset.data_vars]
    name = dataset.attrs.get("variable_id", names[0] if len(names) == 1 else None)
    if name not in names:
        return dataset
    if name == "tas" and area == _ANY_AREA and statistic in _EXTREMES:
        return dataset.assign(tas=dataset["tas"].assign_attrs(lmm_role=_EXTREMES[statistic]))
    return dataset.drop_vars(name).assign_attrs(lmm_others=[f"{name}_{branding[0]}"])

"""Monthly tables with their outlines, for the CHAP modelling platform."""

import json
import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import shapely

from lmm.analysis.indicators import MEAN_OUTPUT, SEASON_LENGTH
from lmm.analysis.run import Run
from lmm.analysis.zones import Zones
from lmm.core.errors import InputError
from lmm.export.csv_tables import as_csv, as_text
from lmm.export.zone_series import ensemble_mean, month_lengths, zone_series
from lmm.storage.layout import Member


def chap_files(run: Run, zones: Zones, members: Mapping[str, list[Member]]) -> Iterator[tuple[str, bytes]]:
    """Yield a table and a GeoJSON file for each scenario and each of its members."""
    stems: set[str] = set()
    for scenario, scenario_members in members.items():
        for member in scenario_members:
            table = _monthly_table(run, zones, scenario, member).dropna()
            if table.empty or _has_gaps(table):
                raise InputError(
                    f"{member.name} {scenario} has months without values, which CHAP does not accept. Fill "
                    "the gaps in the weather, or choose other years."
                )
            stem = re.sub(r"[^\w+-]+", "_", f"{scenario}_{member.name}")
            stem = f"synthetic_{stem}" if run.manifest.synthetic else stem
            stems.add(stem := f"{stem}_{len(stems)}" if stem in stems else stem)
            yield f"{stem}.csv", as_csv(table, "utf-8")
            yield f"{stem}.geojson", _outlines(zones, set(table.location))


def _monthly_table(run: Run, zones: Zones, scenario: str, member: Member) -> pd.DataFrame:
    model, mts, arrays = run.main_model, run.results.mts.sel(scenario=scenario), {}
    for indicator, column in ((MEAN_OUTPUT, model.fill_in(MEAN_OUTPUT.name)), (SEASON_LENGTH, "mts_days")):
        monthly = model.monthly(indicator)
        assert monthly is not None
        arrays[column] = ensemble_mean(monthly, scenario, [member.name])
    arrays["mean_temperature"] = mts.temperature_monthly.sel(temperature_input=member.temperature_model)
    if "precipitation_monthly" in mts:
        arrays["rainfall"] = mts.precipitation_monthly.sel(precipitation_input=member.precipitation_model)
    table = zone_series(zones, scenario, arrays)

    years = mts.year.values.tolist()
    days = month_lengths(run).ravel()
    if "rainfall" in table:  # from mm a day to the month's total
        table["rainfall"] *= np.tile(days, len(zones.ids))
    if population := zones.population_for_series(scenario):
        table["population"] = np.repeat(zones.people.in_zones(population).sum(axis=1).round(), len(days))
    months = [f"{year:04}-{month:02}" for year in years for month in range(1, 13)]
    table.insert(0, "time_period", months * len(zones.ids))
    return table.drop(columns=["year", "month"]).rename(columns={"zone_id": "location"})


def _has_gaps(table: pd.DataFrame) -> bool:
    months = pd.period_range(table.time_period.min(), table.time_period.max(), freq="M")
    return bool((table.groupby("location").size() != len(months)).any())


def _outlines(zones: Zones, ids_with_data: set[str]) -> bytes:
    features = []
    for zone_id, name, shape in zip(zones.ids, zones.names, zones.shapes, strict=True):
        if zone_id in ids_with_data:
            geometry = shapely.geometry.mapping(shape)
            features.append(
                {
                    "type": "Feature",
                    "id": as_text(zone_id),
                    "properties": {"name": name},
                    "geometry": geometry,
                }
            )
    try:
        collection = {"type": "FeatureCollection", "features": features}
        return json.dumps(collection, ensure_ascii=False, allow_nan=False).encode()
    except ValueError:
        raise InputError("CHAP needs each site's coordinates. Give them, and run again.") from None

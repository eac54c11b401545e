"""However an ensemble is shuffled, split, renamed and nested, the result is the clean one or a refusal."""

import itertools
import os
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import lmm
from lmm.sources.files.inspection import inspect
from tests.support import adjustment_data
from tests.support.reading import weather_by_member

SEEDS = range(7, 7 + int(os.environ.get("LAYOUT_SEEDS", "14")))  # set the variable to try more
MODELS = {"MIROC6": 0, "GFDL-ESM4": 1, "INM-CM5-0": 2}
YEARS = {"historical": (2003, 2014), "ssp245": (2015, 2032), "ssp585": (2015, 2032)}
POINT = {"lat": [0.0], "lon": [30.0]}
RUN = "r1i1p1f1"
MISLEADING = ["era5", "station", "historical", "ssp126", "CanESM5_ssp370", "data", "copy (2)", "obs"]


@cache
def ensemble(scenario):
    """Return the models of a scenario. Each has its own bias and trend, so any wrong pairing shows."""
    members = []
    for number in MODELS.values():
        trend = (1 + number) * (1 + list(YEARS).index(scenario)) / 100
        member = adjustment_data.monthly(
            YEARS[scenario],
            warming=lambda year, number=number, trend=trend: 3 * number + trend * (year - 2014),
            wetting=lambda year, number=number, trend=trend: 1 + number + trend * (year - 2014) / 3,
            calendar="standard",
            places=POINT,
        )
        members.append(member.assign_coords(time=member.indexes["time"].to_datetimeindex(time_unit="s")))
    return xr.concat(members, pd.Index(list(MODELS), name="model"))


@cache
def observed():
    return adjustment_data.observed((2010, 2015), places=POINT)


def outcome(folder):
    text, problems = inspect([str(folder)], {})
    if problems:
        raise problems[0]
    return weather_by_member(yaml.safe_load(text))


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    observed().to_netcdf(folder / "observed.nc")
    for model, scenario in itertools.product(MODELS, YEARS):
        ensemble(scenario).sel(model=model, drop=True).to_netcdf(folder / f"{model}_{scenario}_{RUN}.nc")
    by_member = outcome(folder)
    assert len({float(weather.tas[-1, 0].round(3)) for weather in by_member.values()}) >= 5
    return by_member


class Scrambler:
    """Writes data as files that keep their identity in one place, chosen at random, and nowhere else."""

    def __init__(self, root, seed):
        self.root, self.random, self.numbers = root, np.random.default_rng(seed), itertools.count()
        self.loses_a_name = seed % 7 == 6

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def path(self, name, *folders):
        outer = [self.pick(["a", "b c", "downloads", "2024"]) for _ in range(self.random.integers(3))]
        folder = self.root.joinpath(*outer, *folders)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / self.pick(["provenance.json", "README.txt", ".DS_Store"])).write_text("x")
        return folder / name.replace("#", str(next(self.numbers)))

    def pieces(self, data):
        """Split the data in time, and perhaps by variable."""
        cuts = sorted(self.random.choice(np.arange(1, data.sizes["time"]), self.random.integers(3), False))
        for start, stop in itertools.pairwise([0, *cuts, None]):
            for names in self.pick([[["tas", "pr"]], [["tas"], ["pr"]]]):
                yield data[names].isel(time=slice(start, stop))

    def write_all(self):
        for piece in self.pieces(observed()):
            piece.to_netcdf(self.path(self.pick(["era5_#.nc", "#_historical.nc", "model#.dat"])))
        for scenario in YEARS:
            models = list(self.random.permutation(list(MODELS)))
            together = self.random.integers(len(models) + 1)
            for piece in self.pieces(ensemble(scenario).sel(model=models[:together])) if together else ():
                shuffled = piece.isel(model=self.random.permutation(together))
                self.pick([self.as_dimension, self.as_atlas])(shuffled, scenario)
            for model in models[together:]:
                write = self.pick([self.by_attributes, self.by_name, self.by_folders, self.as_table])
                for piece in self.pieces(ensemble(scenario).sel(model=model, drop=True)):
                    write(piece, model, scenario)

    def any_name(self):
        return self.path(f"{self.pick(MISLEADING)}_#.nc")

    def as_dimension(self, data, scenario):
        data.expand_dims(scenario=[scenario]).to_netcdf(self.any_name())

    def as_atlas(self, data, scenario):
        ids = [f"Institute_{model}_{RUN}" for model in data.model.values]
        data = data.drop_vars("model").rename_dims(model="member").assign_attrs(experiment_id=scenario)
        (data if self.loses_a_name else data.assign_coords(member_id=("member", ids))).to_netcdf(
            self.any_name()
        )

    def by_attributes(self, data, model, scenario):
        data.assign_attrs(source_id=model, experiment_id=scenario, variant_label=RUN).to_netcdf(
            self.any_name()
        )

    def by_name(self, data, model, scenario):
        data.to_netcdf(self.path("#.nc" if self.loses_a_name else f"Amon_{model}_{scenario}_{RUN}_gn_#.nc"))

    def by_folders(self, data, model, scenario):
        data.to_netcdf(self.path("#.nc", model, scenario, RUN, "Amon", "v20200101"))
        data.assign({name: data[name].copy(data=data[name] + 1) for name in data}).to_netcdf(
            self.path("#.nc", model, scenario, RUN, "Amon", "v20190101")
        )

    def as_table(self, data, model, scenario):
        table = data.astype(float).to_dataframe().rename(columns={"tas": "tas (degC)", "pr": "pr (mm/day)"})
        table = table.assign(source_id=model, experiment_id=scenario).sample(frac=1, random_state=self.random)
        table.to_csv(self.path(f"{self.pick(MISLEADING)}_#.csv"))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_layout_changes_a_number(tmp_path, clean, seed):
    scrambler = Scrambler(tmp_path, seed)
    scrambler.write_all()
    try:
        by_member = outcome(tmp_path)
    except lmm.InputError:
        if scrambler.loses_a_name:
            return
        raise
    assert by_member.keys() == clean.keys()
    for key, weather in clean.items():
        xr.testing.assert_allclose(by_member[key], weather, rtol=1e-5)

"""The published equations in plain float64 NumPy. Nothing here comes from the package under test."""

import numpy as np
import xarray as xr

PRESETS = {"thesis": (1, 10, np.mean, 1), "kuehnert": (0, 11, np.mean, 1), "accumulated": (0, 10, np.sum, 0)}
SEASONS = {"spring": (1, 6), "fall": (7, 12)}


AFRICA = {"survival": "craig", "sporogonic_threshold": 16, "rainfall_loss": 2.5, "rainfall_multiplier": 0.47}


def r0(temperature, rain, preset="thesis", **parameters):
    """Time is the first axis."""
    if preset == "africa":
        return _r0(temperature, rain, "thesis", **(AFRICA | parameters))
    return _r0(temperature, rain, preset, **parameters)


def _r0(
    temperature,
    rain,
    preset,
    survival="martens",
    rainfall_multiplier=1,
    rainfall_offset=0,
    rainfall_loss=0,
    human_inoculation=0.5,
    mosquito_inoculation=1,
    human_blood_index=0.5,
    recovery_rate=0.0284,
    human_latency=15,
    gonotrophic_threshold=9,
    gonotrophic_degree_days=37,
    sporogonic_threshold=18,
    sporogonic_degree_days=111,
):
    extra, window, statistic, lag = PRESETS[preset]
    t, rain = np.asarray(temperature, float), np.asarray(rain, float)
    with np.errstate(all="ignore"):
        if survival == "martens":
            p = np.where(t > 40, 0, np.clip(0.45 + 0.054 * t - 0.0016 * t**2, 0, 1))
        else:
            p = np.where((t < 4) | (t > 39.9), 0, np.exp(-1 / (-4.4 + 1.31 * t - 0.03 * t**2)))
        a = human_blood_index / (1 + gonotrophic_degree_days / (t - gonotrophic_threshold))
        s = extra + sporogonic_degree_days / (t - sporogonic_threshold)
        mu = -np.log(p)
        potential = a**2 * human_inoculation * mosquito_inoculation / (mu * recovery_rate)
        potential *= np.exp(-mu * s - recovery_rate * human_latency)
    potential = np.where((t <= sporogonic_threshold) | (t <= gonotrophic_threshold) | (p == 0), 0, potential)
    m = np.zeros(t.shape)
    for day in range(lag, len(t)):
        recent = rain[max(day - lag - window + 1, 0) : day - lag + 1]
        w = np.maximum(statistic(recent - rainfall_loss, axis=0), 0)
        m[day] = (m[day - 1] if day else 0) * p[day - lag] + rainfall_multiplier * w + rainfall_offset
    return m * potential


def masked_r0(temperature, rain, **settings):
    """One cell: each stretch between gaps is a series of its own, blank for 30 days if a gap precedes it."""
    result = np.full(len(temperature), np.nan)
    present = np.flatnonzero(~np.isnan(temperature + rain))
    for run in np.split(present, np.flatnonzero(np.diff(present) > 1) + 1):
        if run.size:
            result[run] = r0(temperature[run], rain[run], **settings)
            result[run[: 30 if run[0] else 0]] = np.nan
    return result


def season(daily, window=5, threshold=1, seasons=SEASONS):
    """Length and moment as (year, season, ...), from a DataArray of whole years with time first."""
    values = daily.values.astype(float)
    smooth = np.stack([values[max(day - window + 1, 0) : day + 1].mean(0) for day in range(len(values))])
    years, months = daily.time.dt.year.values, daily.time.dt.month.values
    shape = (len(np.unique(years)), len(seasons), *values.shape[1:])
    length, moment = np.zeros(shape), np.zeros(shape)
    for y, year in enumerate(np.unique(years)):
        for s, (first, last) in enumerate(seasons.values()):
            is_in = smooth[(years == year) & (months >= first) & (months <= last)] > threshold
            length[y, s] = is_in.sum(0)
            with np.errstate(invalid="ignore"):
                moment[y, s] = np.tensordot(np.arange(1, len(is_in) + 1), is_in, 1) / is_in.sum(0)
    return length, moment


def assert_r0_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-4, atol=1e-5)


def assert_stores_match(results, archive, scenario, **settings):
    """Every variable of all three stores, for one scenario of a run with `tasmax` − 5."""
    daily, mts, spread = (
        store.sel(scenario=scenario).load() for store in (results.r0, results.mts, results.ensemble_sd)
    )
    pairs = list(zip(mts.temperature_model.values, mts.precipitation_model.values, strict=True))
    box = results.manifest["config"]["region"]["bbox"]
    warm = {t: archive.weather(t, scenario, "tasmax", box) - 5 for t, _ in pairs}
    wet = {p: archive.weather(p, scenario, "pr", box) for _, p in pairs}

    def model(temperature, rain):
        return temperature.copy(data=r0(temperature, rain, **settings))

    def yearly(array):
        return array.groupby("time.year").mean().transpose(..., "year", "lat", "lon")

    members = xr.concat([model(warm[t], wet[p]) for t, p in pairs], "member")
    assert list(daily.time.dt.strftime("%F").values) == list(members.time.dt.strftime("%F").values)
    np.testing.assert_array_equal(daily.lat, members.lat)
    np.testing.assert_array_equal(daily.lon, members.lon)
    assert_r0_close(daily.r0, members)
    assert_r0_close(spread.r0_ensemble_mean, members.mean("member"))
    assert spread.n_members == len(pairs)

    # From the stored R0, which was just checked: a day at the threshold may round to either side.
    length, moment = zip(*(season(member) for member in daily.r0), strict=True)
    assert np.sum(length) > 0
    np.testing.assert_array_equal(mts.mts_length, length)
    np.testing.assert_allclose(mts.mts_moment, moment, rtol=1e-6)

    inputs = {"temperature": warm, "precipitation": wet}
    stacks = {"r0": members} | {
        name: xr.concat(list(by_model.values()), "member") for name, by_model in inputs.items()
    }
    for name, stack in stacks.items():
        assert_r0_close(spread[f"{name}_sd"], stack.std("member"))
        assert_r0_close(spread[f"{name}_sd_yearly_mean"], yearly(stack.std("member")))
        for period in spread.period.values:
            means = stack.sel(time=slice(*period.split("-"))).mean("time")
            assert_r0_close(spread[f"{name}_sd_of_period_means"].sel(period=period), means.std("member"))
    assert_r0_close(mts.r0_mean, yearly(members))
    assert_r0_close(mts.temperature_mean, [yearly(warm[t]) for t, _ in pairs])
    assert_r0_close(mts.precipitation_mean, [yearly(wet[p]) for _, p in pairs])

    if main := results.manifest["main_member"]:
        t_sd, p_sd = (stacks[name].std("member") for name in inputs)
        runs = [model(warm[main] + sign * t_sd, np.maximum(wet[main] + sign * p_sd, 0)) for sign in (-1, 1)]
        for side, pick in (("lower", np.min), ("upper", np.max)):
            assert_r0_close(mts[f"r0_mean_{side}"], pick([yearly(run) for run in runs], axis=0))
            wrong_days = abs(mts[f"mts_length_{side}"] - pick([season(run)[0] for run in runs], axis=0))
            assert wrong_days.sum(skipna=False) <= 1


def assert_same_results(one, other):
    for name in ("r0", "mts", "ensemble_sd", "alternatives"):
        xr.testing.assert_equal(getattr(one, name), getattr(other, name))

"""Test that the same cases are read from every layout of a malaria programme's table."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest
import shapely

import lmm
from lmm.core.places import Places
from lmm.evaluation.observed import headings
from lmm.evaluation.observed.options import Choices
from lmm.evaluation.observed.pairing import pair
from lmm.evaluation.observed.quantities import quantity_of
from lmm.evaluation.observed.reading import read_observations
from lmm.evaluation.observed.reporting_periods import span_named
from tests.support.malaria import saved

NAMES = ["Abim District", "Arua City", "Ségou"]
SITES = Places(np.array([0.0, 1, 2]), np.array([30.0, 31, 32]), np.array(NAMES))
MONTHS = pd.date_range("2020-01", "2021-12", freq="MS")
CASES = np.random.default_rng(0).integers(450, 1000, (24, 3)) * 2
A_MONTH = CASES * (365.25 / 12) / MONTHS.days_in_month.to_numpy()[:, None]
LONG = pd.DataFrame(
    {"district": NAMES * 24, "month": MONTHS.repeat(3).strftime("%Y-%m"), "cases": CASES.ravel()}
)
DATES = pd.to_datetime(LONG.month).dt


def read(table, folder, places=SITES, **options):
    path = table if not isinstance(table, pd.DataFrame) else saved(table, folder)
    choices = Choices(str(path), **options)
    return pair(read_observations(choices, places), choices, range(2015, 2024), None)


def dhis2(table):
    return table.rename(columns={"district": "organisationunitname"}).assign(
        orgunitlevel1="Country", organisationunitcode="", organisationunitdescription=""
    )


def wide(form):
    table = LONG.assign(month=DATES.strftime(form)).pivot(index="district", columns="month", values="cases")
    return dhis2(table.reset_index())


HALVES = pd.concat([LONG.assign(cases=LONG.cases // 2, combo=name) for name in ("young", "old")])
FORMS = {
    "long, shuffled": LONG.sample(frac=1, random_state=0),
    "CHAP": LONG.set_axis(["location", "time_period", "disease_cases"], axis=1).assign(rainfall=3.5),
    "periods as rows": dhis2(LONG.drop(columns="month")).assign(
        periodid=DATES.strftime("%Y%m"), periodname=DATES.strftime("%B %Y")
    ),
    "periods as columns": wide("%B %Y").assign(Total=1),
    "period ids as columns": wide("%Y%m"),
    "an element in each heading": wide("Malaria cases %B %Y"),
    "places as columns": LONG.pivot(index="month", columns="district", values="cases").reset_index(),
    "analytics": LONG.set_axis(["Organisation unit", "Period", "Value"], axis=1).assign(Data="Malaria cases"),
    "data values": HALVES.set_axis(["orgunit", "period", "value", "categoryoptioncombo"], axis=1).assign(
        dataelement="fbfJHSPpUQD", lastupdated=[f"t{at}" for at in range(144)]
    ),
    "with totals": pd.concat([HALVES, LONG.assign(combo="Total")]),
    "a total and one of its parts": pd.concat([HALVES[:72], LONG.assign(combo="All ages")]),
    "a total by another name": pd.concat([HALVES, LONG.assign(combo="Sum")]),
    "an unusual heading": LONG.rename(columns={"month": "Reported for"}),
    "months as columns, years as rows": LONG.assign(year=DATES.year, month=DATES.strftime("%b"))
    .pivot(index=["district", "year"], columns="month", values="cases")
    .reset_index(),
    "merged cells": LONG.assign(district=NAMES + [""] * 69).loc[np.arange(72).reshape(24, 3).T.ravel()],
    "year and month": LONG.assign(month=DATES.strftime("%b"), year=DATES.year),
    "first of the month": LONG.assign(month=DATES.strftime("%d/%m/%Y")),
    "first of the month, American": LONG.assign(month=DATES.strftime("%m/%d/%Y")),
    "end of the month": LONG.assign(month=DATES.to_period("M").dt.end_time.dt.date),
    "as Excel shows months": LONG.assign(month=DATES.strftime("%b-%y")),
    "thousands": LONG.assign(cases=LONG.cases.map("{:,}".format)),
    "thousands by points": LONG.assign(cases=LONG.cases.map("{:,}".format).str.replace(",", ".")),
    "other spellings": LONG.assign(district=["ABIM", "arua-city", "Segou"] * 24),
    "repeated rows": pd.concat([LONG, LONG[:5]]),
    "by coordinates": LONG.assign(district=["x", "y", "z"] * 24, lat=[0, 1, 2] * 24, lon=[30, 31, 32] * 24),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_months(form, tmp_path):
    np.testing.assert_allclose(read(FORMS[form], tmp_path).monthly, A_MONTH)


def test_a_workbook_with_a_title_and_dates_as_headings(tmp_path):
    table = pd.DataFrame(CASES.T, pd.Index(NAMES, name="District"), MONTHS)
    with pd.ExcelWriter(path := tmp_path / "cases.xlsx") as book:
        table.to_excel(book, startrow=2)
        book.sheets["Sheet1"]["A1"] = "Malaria cases, by district"
    np.testing.assert_allclose(read(path, tmp_path).monthly, A_MONTH)


@pytest.mark.parametrize(
    ("text", "first", "days"),
    [
        ("2020W1", "2019-12-30", 7),
        ("2020-W53", "2020-12-28", 7),
        ("2021SunW1", "2021-01-03", 7),
        ("Week 2 2021-01-11 - 2021-01-17", "2021-01-11", 7),
        ("2021-01-11/2021-01-17", "2021-01-11", 7),
        ("février 2020", "2020-02-01", 29),
        ("2020M2", "2020-02-01", 29),
        ("2021Q2", "2021-04-01", 91),
        ("April - June 2021", "2021-04-01", 91),
        ("2020", "2020-01-01", 366),
    ],
)
def test_periods(text, first, days):
    start = (datetime.date.fromisoformat(first) - datetime.date(1970, 1, 1)).days
    assert span_named(text) == (start, start + days)


def test_weeks_are_shared_between_months_and_a_lacking_week_is_no_zero(tmp_path):
    mondays = pd.date_range("2020-01-06", "2020-12-21", freq="7D")
    table = pd.DataFrame(
        {"site": NAMES[0], "week": mondays.strftime("%GW%V"), "cases": 700 + 700 * (mondays.month > 6)}
    )
    monthly = read(table.drop([5, 13, 14, 15, 16]), tmp_path).monthly[:, 0] / (365.25 / 12)
    july = (5 * 100 + 26 * 200) / 31
    np.testing.assert_allclose(monthly, [100, 100, 100, np.nan, 100, 100, july, *[200] * 5])


def test_counts_become_rates_and_columns_add_up(tmp_path):
    people = np.array([1e5, 2e5, 5e4])
    table = LONG.assign(rdt=LONG.cases // 2, slides=LONG.cases // 2, population=np.tile(people, 24))
    table.loc[3:, "population"] = np.nan
    table.loc[4, "slides"] = np.nan
    expected = 12_000 * A_MONTH / people
    expected[1, 1] = np.nan
    paired = read(table, tmp_path, column="rdt+slides")
    np.testing.assert_allclose(paired.monthly, expected)
    assert paired.source.quantity.kind == "incidence"


def test_one_data_element_among_several(tmp_path):
    values = LONG.rename(columns={"cases": "value"})
    others = [
        values.assign(dataname="Malaria deaths", value=1),
        values.assign(dataname="Population", value=1000),
    ]
    table = pd.concat([values.assign(dataname="Malaria cases"), *others])
    with pytest.raises(lmm.InputError, match="--column. It has 'Confirmed', 'Malaria deaths'"):
        read(table.replace("Malaria cases", "Confirmed"), tmp_path)
    np.testing.assert_allclose(read(table, tmp_path, column="malaria cases").monthly, 12 * A_MONTH)


def test_gaps_outliers_and_unmatched_places_are_listed_and_an_epidemic_stays(tmp_path):
    table = pd.concat([LONG.astype({"cases": object}), LONG[:2].assign(district="Arua")], ignore_index=True)
    table.loc[[6, 9, 13, 16], "cases"] = ["", 0, 900_000, -9]
    table.loc[[32, 35], "cases"] = 20_000
    paired = read(table.drop(0), tmp_path)
    assert np.argwhere(np.isnan(paired.monthly)).tolist() == [[0, 0], [2, 0], [3, 0], [4, 1], [5, 1]]
    assert paired.source.exclusion_log.excluded.line.tolist() == [73, 74, 7, 17, 14, 10]
    assert paired.notes[0] == (
        "Left out 6 of 73 observations: 2 of places that did not match; 1 without a value; 1 with -9, taken "
        "to mark a missing value; 1 flagged as a gross outlier; 1 with next to no cases amid many, taken as "
        "a reporting gap."
    )
    assert paired.notes[-1] == "1 name matched no place: Arua."


def test_a_dry_season_without_cases_is_no_gap(tmp_path):
    paired = read(LONG.assign(cases=LONG.cases * ~DATES.month.isin([7, 8])), tmp_path)
    assert (paired.monthly[[6, 7, 18, 19]] == 0).all()


def test_zones_weigh_a_grid_by_area_and_are_found_by_id(tmp_path):
    boxes = {"k1": (30, 0, 31.5, 1), "k2": (31.5, 0, 32, 2), "k3": (50, 0, 51, 1)}
    features = [
        {
            "type": "Feature",
            "properties": {"name": f"Zone {id}", "id": id},
            "geometry": shapely.box(*box).__geo_interface__,
        }
        for id, box in boxes.items()
    ]
    (zones := tmp_path / "zones.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    grid, table = Places(np.array([0.5, 1.5]), np.array([30.5, 31.5])), LONG.assign(district=[*boxes] * 24)
    paired = read(table, tmp_path, grid, zones=str(zones))
    np.testing.assert_allclose(paired.places.means(np.array([3.0, 6, 0, 8])), [4, 7], rtol=1e-3)
    assert "24 outside the run" in paired.notes[0]
    with pytest.raises(lmm.InputError, match="Give the outlines of its places with --zones"):
        read(table, tmp_path, grid)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LONG.assign(district="Gulu"), "No place in .* such as Abim District.* has Gulu"),
        (
            pd.concat([LONG, LONG[:1].assign(cases=5)]),
            "line 74: Abim District has a second count for 2020-01",
        ),
        (LONG.replace("2020-03", "2020-13"), "line 8: '2020-13' in column 'month' is not a period"),
        (LONG.astype(str).replace(str(CASES[0, 0]), "many"), "line 2: 'many' .* is not a number"),
        (LONG.assign(month=DATES.strftime("%m")), "not a period|not clear"),
    ],
)
def test_refusals(table, message, tmp_path):
    with pytest.raises(lmm.InputError, match=message):
        read(table, tmp_path)


def test_a_table_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(headings, "MAX_VALUES", 71)
    with pytest.raises(lmm.InputError, match="over 71 values"):
        read(wide("%Y%m"), tmp_path)


@pytest.mark.parametrize(
    ("values", "heading", "kind", "factor", "doubt"),
    [
        ([0.1, 0.4], "pfpr", "prevalence", 1, ""),
        ([10, 40], "PfPR2-10", "prevalence", 0.01, ""),
        ([0.4, 0.2, 3], "prevalence (%)", "prevalence", 0.01, ""),
        ([0.1, 0.4], "prevalence (%)", "prevalence", 1, "headed as percentages"),
        ([10, 40], "prevalence_fraction", "prevalence", 0.01, "headed as fractions"),
        ([0.1, 0.2, 0.3, 40], "prevalence", "prevalence", 0.01, "Most values are under 1"),
        ([200, 400], "prevalence", "unknown", 1, "cannot reach 400"),
        ([0.1, 0.4], "eir", "unknown", 1, "not clear"),
        ([20, 400], "Cases per 100,000", "incidence", 0.01, ""),
        ([20, 400], "incidence_100k", "incidence", 0.01, ""),
        ([20, 400], "Cases/1,000", "incidence", 1, ""),
        ([20, 400], "Cas pour 1 000 habitants", "incidence", 1, ""),
        ([20, 400], "case_rate", "incidence", 1, ""),
        ([20, 40], "RDT positive rate", "prevalence", 0.01, ""),
    ],
)
def test_fractions_and_percentages(values, heading, kind, factor, doubt):
    quantity = quantity_of(np.array(values, float), [heading], None)
    assert (quantity.kind, quantity.factor, bool(quantity.doubt)) == (kind, factor, bool(doubt))
    assert doubt in quantity.doubt


def as_elements(table):
    return table.melt(list(table.columns.drop(["cases", "population"])), var_name="Data")


REGION = LONG.assign(region=NAMES[0], district=["x", "y", "z"] * 24, population=[1e5, 1e5, 2e5] * 24)
FACILITIES = pd.concat(
    [REGION.assign(cases=REGION.cases // 2, facility=REGION.district + end) for end in "12"]
)


@pytest.mark.parametrize(
    "table", [REGION, FACILITIES, as_elements(REGION)], ids=["districts", "facilities", "rows"]
)
def test_each_districts_people_count_once_in_a_region(table, tmp_path):
    np.testing.assert_allclose(read(table, tmp_path).monthly[:, 0], 12_000 * A_MONTH.sum(axis=1) / 4e5)


def test_a_column_of_people_beside_columns_of_months(tmp_path):
    table = wide("%B %Y").assign(**{"Estimated population 2020": 1000})
    np.testing.assert_allclose(read(table, tmp_path).monthly, 12 * A_MONTH)


@pytest.mark.parametrize(
    "weeks",
    [
        lambda days: {"epi_year": days.year, "epi_week": days.isocalendar().week.to_numpy()},
        lambda days: {"year": days.year, "month": days.month, "week": days.strftime("Week %V")},
        lambda days: {"week": days.strftime("%G%V")},
        lambda days: {"week ending": days + pd.Timedelta(days=6)},
    ],
)
def test_weekly_rates_are_of_a_week(weeks, tmp_path):
    table = pd.DataFrame({"site": NAMES[0], **weeks(pd.date_range("2021-01-04", periods=52, freq="7D"))})
    paired = read(table.assign(incidence=7 + np.arange(52) * 1e-9), tmp_path)
    np.testing.assert_allclose(paired.monthly, 365.25)


def test_points_of_one_region_stay_apart_and_yearly_surveys_stay_points(tmp_path):
    table = LONG.assign(district="x", lat=[0, 1, 2] * 24, lon=[30, 31, 32] * 24)
    np.testing.assert_allclose(read(table, tmp_path).monthly, A_MONTH)
    surveys = table[["district", "lat", "lon"]].assign(year=np.arange(72) // 3 + 1990, pfpr=LONG.cases / 4000)
    assert len(read(surveys, tmp_path, years="2020").means) == 72
    yearly = table[:3].drop(columns="month").assign(year=2021, population=1000)
    np.testing.assert_allclose(read(yearly, tmp_path).means, CASES[0] * 365.25 / 365)


def test_an_ambiguous_thousands_separator_is_refused_until_the_units_are_given(tmp_path):
    table = FORMS["thousands by points"].rename(columns={"cases": "value"})
    with pytest.raises(lmm.InputError, match="thousands or decimals"):
        read(table, tmp_path)
    np.testing.assert_allclose(read(table, tmp_path, units="cases").monthly, A_MONTH)


@pytest.mark.parametrize(
    ("heading", "is_yearly"),
    [("Incidence per 1000 (under 5 years)", False), ("API", True), ("Cases per 1,000 per year", True)],
)
def test_whether_an_incidence_is_a_years(heading, is_yearly):
    assert quantity_of(np.array([20.0, 400]), [heading], None).is_per_period != is_yearly


def test_an_age_group_with_half_of_the_people_is_no_total(tmp_path):
    people, shares = np.array([1000, 2000, 3000]), {"under 5": 0.2, "5 to 14": 0.3, "15 or more": 0.5}
    ages = [LONG.assign(age=age, population=np.tile(people * share, 24)) for age, share in shares.items()]
    np.testing.assert_allclose(
        read(as_elements(pd.concat(ages)), tmp_path).monthly, 36_000 * A_MONTH / people
    )


@pytest.mark.parametrize(
    "heading",
    ["case_month", "casemonth", "CaseMonth", "disease month", "Month (4 weeks)", "assessment_period"],
)
def test_letters_within_a_word_do_not_turn_months_into_weeks(tmp_path, heading):
    for options in ({}, {"time": heading}):
        paired = read(LONG.rename(columns={"month": heading}), tmp_path, **options)
        np.testing.assert_allclose(paired.monthly, A_MONTH)
        assert (
            paired.source.interpretations[0]
            == f"The observations are 'cases', dated by '{heading}' in months."
        )


@pytest.mark.parametrize(
    "heading", ["epiweek", "case_week", "Semaine", "SemanaEpi", "Period (week)", "weekno", "idsrweek"]
)
def test_a_heading_of_weeks_makes_them_weeks(tmp_path, heading):
    paired = read(LONG.rename(columns={"month": heading}), tmp_path, time=heading)
    assert paired.source.interpretations[0].endswith(f"'{heading}' in weeks.")


@pytest.mark.parametrize(
    ("heading", "edge"),
    [("calendar week", "start"), ("week_ending", "end"), ("wkending", "end"), ("endofweek", "end")],
)
def test_only_the_word_end_makes_a_date_the_end_of_its_week(tmp_path, heading, edge):
    dates = pd.date_range("2020-01-05", periods=24, freq="7D").repeat(3).strftime("%Y-%m-%d")
    paired = read(LONG.drop(columns="month").assign(**{heading: dates}), tmp_path)
    assert f"Each date stands for the 7 days that {edge} on it." in paired.source.interpretations


@pytest.mark.parametrize("heading", ["surveymonth", "Month no", "report_month"])
def test_a_month_beside_a_year_is_found(tmp_path, heading):
    table = LONG.drop(columns="month").assign(year=DATES.year, **{heading: DATES.month})
    np.testing.assert_allclose(read(table, tmp_path).monthly, A_MONTH)


@pytest.mark.parametrize(
    "separator", [" ", "\N{NO-BREAK SPACE}", "\N{NARROW NO-BREAK SPACE}", ".", ",", "'", "\u2019"]
)
def test_a_population_is_used_whatever_separates_its_thousands(tmp_path, separator):
    paired = read(LONG.assign(population=f"1{separator}200{separator}000"), tmp_path)
    np.testing.assert_allclose(paired.monthly, A_MONTH * 12 / 1200)


def test_groups_are_added_whatever_letters_their_heading_starts_with(tmp_path):
    halves = [LONG.assign(cases=LONG.cases // 2, **{"Latrine type": kind}) for kind in ("pit", "none")]
    np.testing.assert_allclose(read(pd.concat(halves), tmp_path).monthly, A_MONTH)


def test_words_that_all_sites_share_need_not_be_in_the_table(tmp_path):
    sites = Places(SITES.lat, SITES.lon, np.array([f"power {name.lower()} daily" for name in NAMES]))
    np.testing.assert_allclose(read(LONG, tmp_path, sites).monthly, A_MONTH)


def test_unmatched_places_get_advice_that_works(tmp_path):
    table = LONG.assign(province="East")[["province", *LONG]]
    with pytest.raises(lmm.InputError, match=r'''Give --place "district"'''):
        read(table, tmp_path, place="province")
    with pytest.raises(lmm.InputError, match=r"; 'district' has A, B.*rename the file") as caught:
        read(table.assign(district=list("ABC") * 24), tmp_path)
    assert "--place" not in str(caught.value)

    numbered, coded = (
        Places(SITES.lat, SITES.lon, np.array(["11", "12", "13"])),
        LONG.assign(hmis=[11, 12, 13] * 24),
    )
    with pytest.raises(lmm.InputError, match='Give --place "hmis"'):
        read(coded, tmp_path, numbered)
    np.testing.assert_allclose(read(coded, tmp_path, numbered, place="hmis").monthly, A_MONTH)

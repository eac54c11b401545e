import ast
import html
import logging
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lmm
from lmm.cli.app import app
from lmm.core.arguments import in_callers_terms
from tests.support import planted
from tests.support.figures import in_draft
from tests.support.processes import ROOT

BELL = lmm.define_model(
    lambda tas: np.exp(-(((tas - 27) / 5) ** 2)), name="<bell>", threshold=0.5, vector="Anopheles funestus"
)


def test_a_defined_model_gets_findings_districts_a_report_validation_and_a_calibration(study, tmp_path):
    stephensi = {"name": "thermal-niche", "parameters": {"vector": "stephensi", "parasite": "vivax"}}
    overrides = {
        "model": BELL,
        "alternatives": [stephensi],
        "output": tmp_path / "out",
        "years": (2015, 2040),
    }
    results = lmm.run(study.job, overrides, progress=False)
    assert [row["model"] for row in results.manifest["change"]["rows"]] == ["<bell>", "thermal-niche"]
    with in_draft():
        page = lmm.write_report(
            results, tmp_path / "page", zones=study.zones, change=(2024, 2040), progress=False
        )
        scores = lmm.validate(results, study.prevalence, years=(2015, 2023), block=0.1)
        errors = lmm.calibrate(
            study.job, study.prevalence, tmp_path / "fit", overrides=overrides, progress=False
        )

    assert page == (tmp_path / "page/index.html").as_posix()
    assert any("<bell>" in finding for finding in page.findings)
    technical = (tmp_path / "page/technical.html").read_text()
    assert "<bell>" not in technical + Path(page).read_text() + page._repr_html_()
    for text in (
        "Parasite: not stated. Vector: Anopheles funestus.",
        "Parasite: Plasmodium vivax. Vector: Anopheles stephensi.",
        "lmm does not include <bell>",
    ):
        assert text in html.unescape(technical)
    districts = (
        pd.read_csv(tmp_path / "page/tables/districts.csv").query("model == '<bell>'").set_index("zone")
    )
    observed = results.weather("MIROC6").tas.sel(time=slice("2015", "2023")).compute()
    expected = BELL.function(observed).mean("time").to_series()
    np.testing.assert_allclose(districts.baseline_mean[expected.index], expected, rtol=1e-4)

    assert scores.set_index("predictor").value["<bell>"] == pytest.approx(1)
    for table in (scores, errors):
        written = pd.read_csv(Path(table.attrs["page"]).parent / "tables/skill.csv")
        np.testing.assert_allclose(table.value, written.value, rtol=1e-4)
        assert (table.data == "synthetic").all()

    with pytest.raises(lmm.InputError, match="Unknown model.name '<bell>'.*give the model itself"):
        lmm.run(errors.attrs["config"])
    assert '{"model.name": my_model}' in Path(errors.attrs["config"]).read_text()
    wider = lmm.define_model(lambda tas: np.exp(-(((tas - 27) / 6) ** 2)), name="<bell>", threshold=0.5)
    for model, is_calibrated in ((BELL, True), (wider, False)):
        fitted = lmm.run(errors.attrs["config"], {"model.name": model}, progress=False)
        assert bool(fitted.manifest["config"]["calibration"]) == is_calibrated


def test_the_list_of_models_and_the_manual_state_the_same_species():
    models, manual = lmm.list_models(), (ROOT / "docs/models.md").read_text().replace("*", "")
    assert len(models) == 8
    for name, model in models.iterrows():
        assert re.search(rf"(?im)^\|.*`{name}`.*\| {model.parasite}[^|]* \| {model.vector}", manual), name
    assert models.needs["vectri"] == "temperature, rain, population_density"


def test_the_reprs_name_what_can_be_chosen_and_keep_text_as_text(tmp_path):
    results = planted.run(tmp_path, planted.weather(years=(2001, 2002), site=["<b>A"]), alternatives=[BELL])
    for shown in (results, lmm.Statistics(results, baseline=2001)):
        assert re.search(r"Malaria models +lmm-r0, <bell>\n +Members +A\n +Scenarios +ssp585", repr(shown))
        assert "&lt;b&gt;A" in shown._repr_html_()
        assert "<bell>" not in shown._repr_html_()
    assert re.search(r"Baseline +2001-2001", repr(shown))
    assert re.search(r"Daily values +none", repr(pickle.loads(pickle.dumps(results))))


def test_asking_for_daily_values_says_why_there_are_none(study, caplog):
    results = lmm.open_results(study.results.path)
    repr(results), results.mts, results.plot.cycle()
    assert "daily: none" not in caplog.text
    assert results.r0.sizes["member"] == 0
    assert "because its configuration has 'daily: none'" in caplog.text
    for kind in (lmm.InputError, KeyError):
        with pytest.raises(kind, match="^This run stores no daily values"):
            results.r0.r0.sel(scenario="ssp585").sel(member="MIROC6")


def test_years_may_be_tuples_and_a_level_a_number(study):
    as_text = lmm.Statistics(study.results, baseline="2020-2040", levels="3").districts
    for baseline, levels in (((2020, 2040), 3), (np.array([2020, 2040]), [3.0])):
        pd.testing.assert_frame_equal(
            lmm.Statistics(study.results, baseline=baseline, levels=levels).districts, as_text
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: lmm.Statistics(3), "`output` must be a path or a URL, not 3"),
        (
            lambda s: lmm.Statistics(s.results, baseline=(2040, 2020)),
            "`baseline` must be the first and the last",
        ),
        (lambda s: lmm.Statistics(s.results, baseline=2020.5), "`baseline` must be"),
        (lambda s: lmm.Statistics(s.results, levels=7), r"as in levels=\[1.5, 2, 3\]"),
        (lambda s: lmm.Statistics(s.results, zones=pd.DataFrame()), "`zones` must be .* Save it as a file"),
        (lambda s: lmm.Statistics(s.results, population="a.tif"), 'Add population_kind="counts" for'),
        (lambda s: lmm.Statistics(s.results, zones=s.zones, zone_name="nom").zones, "`zone_name`"),
        (
            lambda s: lmm.Statistics(s.results).export("csv", "a.csv", monthly=True),
            "`data_elements` and `monthly`",
        ),
        (lambda s: lmm.write_report(s.results, s.job, progress=False), "Choose another with `to`"),
        (lambda s: lmm.write_report(s.results, change=[(2020,), None]), "`change` must be"),
        (lambda s: lmm.validate(s.results, pd.DataFrame()), "`observed` must be"),
        (lambda s: lmm.validate(s.results, s.prevalence, units="%%"), "Unknown `units` '%%'"),
        (lambda s: lmm.validate(s.results, s.prevalence, years=(1990, 1999)), r'years="2015-2099"'),
        (lambda s: lmm.validate(s.results, s.prevalence, season_days=30), "`season_days` must be"),
        (
            lambda s: lmm.validate(s.results, s.prevalence, min_observed="1"),
            "`min_observed` must be a number",
        ),
        (
            lambda s: lmm.calibrate(s.job, s.prevalence, s.folder / "no", fit=["wings"]),
            "In `fit`, lmm-r0 has no",
        ),
        (lambda s: lmm.run(3), "config must be a path"),
        (lambda s: lmm.run(s.job, ["years=2020"]), "overrides must be a dict"),
        (
            lambda s: lmm.run(s.job, {"model": np.exp}),
            "for 'model.name'. Give a name, or the result of lmm.define",
        ),
        (lambda s: lmm.open_results(None), "`output` must be"),
    ],
)
def test_a_bad_argument_is_an_input_error_that_names_no_flag(study, call, message):
    with pytest.raises(lmm.InputError, match=message) as raised:
        call(study)
    assert " --" not in str(raised.value)


def test_a_command_still_names_its_flag(study):
    with pytest.raises(lmm.InputError, match="Unknown --units '%%'"):
        app(["validate", study.results.path, str(study.prevalence), "--units", "%%"], standalone_mode=False)
    assert not logging.getLogger("lmm").filters


def test_every_flag_in_a_message_that_python_can_reach_has_an_argument():
    flags = set()
    for folder in ("analysis", "core", "evaluation", "export", "geo", "sources"):
        for file in (ROOT / "lmm" / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_text())):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    flags.update(re.findall(r"(?<!\S)--[a-z][\w-]+", node.value))
    assert len(flags) > 15
    assert [flag for flag in flags if in_callers_terms(flag) == flag] == ["--samples"]  # of `lmm sensitivity`
    assert in_callers_terms("my--to.csv, `lmm prune --cache`") == "my--to.csv, `lmm prune --cache`"


def test_importing_lmm_and_its_help_load_no_large_library():
    program = "import sys; from lmm.cli.app import app; app(['--help'], standalone_mode=False)\n"
    program += "print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert "lmm.cli.app" in loaded.split()
    assert not {"numpy", "pydantic", "xarray", "matplotlib", "cloudpickle"} & set(loaded.split())

"""The workbook, and the licences that it credits."""

import openpyxl
import pandas as pd
import pytest

import lmm
from lmm.core.licences import is_non_commercial, stated_licence
from tests.support import planted
from tests.support.processes import lmm_command

NAMES = ["=1+1", "007", "ባሕር ዳር", "1-2", "http://example.invalid", "#N/A"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    weather = planted.weather(warming=[2, 0, 0, 0, 0, -2], site=NAMES)
    weather.attrs = {"licence": "Free for research. Commercial use is prohibited.", "synthetic": "true"}
    return planted.run(tmp_path_factory.mktemp("workbook"), weather, alternatives=["thermal-r0"])


def test_names_stay_text_and_codes_are_words(results, tmp_path):
    done = lmm_command("export", results.path, "--format", "xlsx", "--to", file := tmp_path / "sites.xlsx")
    assert (done.returncode, "SYNTHETIC" in done.stderr) == (0, True)
    book = openpyxl.load_workbook(file)
    assert book.sheetnames == ["About", "Sites", "All results", "Months"]
    assert [(cell.value, cell.data_type) for cell in book["Sites"]["A"][1:]] == [
        (name, "s") for name in sorted(NAMES)
    ]
    about = " ".join(text for row in book["About"].values for text in row if text)
    assert "The files of A state a non-commercial licence." in about
    assert "SYNTHETIC" in about

    sheets = pd.read_excel(file, None, converters={"Site": str}, keep_default_na=False, na_values=[""])
    sites = sheets["Sites"].set_index("Site")
    assert list(sites["Direction in all malaria models"][["=1+1", "007"]]) == ["all rise", "no clear change"]
    assert sites["Change in temperature (°C)"]["=1+1"] == pytest.approx(2, abs=0.2)
    for name in book.sheetnames[1:]:
        assert set(sheets[name].Data) == {"SYNTHETIC"}
    for heading in sites.select_dtypes("number"):
        assert "(" in heading
        assert heading.partition(", 20")[0] in about or "R₀" in heading or "thermal-r0" in heading
    assert len(sheets["All results"]) == len(sheets["Months"]) == 2 * len(NAMES)


def test_only_a_workbook_that_nobody_has_saved_since_is_replaced(results, tmp_path):
    statistics, file = lmm.Statistics(results), tmp_path / "sites.xlsx"
    statistics.export("xlsx", file)
    statistics.export("xlsx", file)
    book = openpyxl.load_workbook(file)
    book["Sites"]["A20"] = "my note"
    book.save(file)
    with pytest.raises(lmm.InputError, match="Nothing was changed"):
        statistics.export("xlsx", file)
    assert openpyxl.load_workbook(file)["Sites"]["A20"].value == "my note"


@pytest.mark.parametrize(
    ("text", "short", "is_restricted"),
    [
        (
            "under a Creative Commons Attribution-NonCommercial-ShareAlike 4.0 Licence",
            "CC BY-NC-SA 4.0",
            True,
        ),
        ("a Creative Commons Attribution-[]ShareAlike 4.0 License. No warranty.", "CC BY-SA 4.0", False),
        ("CC-BY 4.0, see the terms", "CC BY 4.0", False),
        ("cc-by-nc-3.0", "CC BY-NC 3.0", True),
        ("Not for commercial use", "Not for commercial use", True),
        ("Free for commercial and non-commercial use", "Free for commercial and non-commercial use", False),
        ("CC BY 4.0. Rain: non-commercial only", "CC BY 4.0 (non-commercial terms are also stated)", True),
    ],
)
def test_a_files_licence(text, short, is_restricted):
    assert stated_licence({"License": text}) == short
    assert is_non_commercial(short) == is_restricted

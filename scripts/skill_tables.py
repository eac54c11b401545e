"""Print the tables of skill in docs/models.md, from `lmm validate` and `lmm calibrate`.

    python -m scripts.skill_tables DATA WORK

DATA holds the files that docs/models.md lists, and the runs are written to WORK.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import lmm
from lmm.analysis.run import Run
from lmm.config.load import load_config
from lmm.evaluation.calibration.calibrating import MODERATE, calibrate
from lmm.evaluation.observed.options import Choices
from lmm.evaluation.skill.validation import Validation, validate
from lmm.pipeline.progress import no_progress
from lmm.report.observed.skill_sentences import coefficient

MAIN = {"name": "lmm-r0", "preset": "africa"}
ALTERNATIVES: list[dict[str, Any]] = [
    {"name": "lmm-r0", "preset": "thesis", "label": "thesis"},
    {"name": "lmm-r0", "preset": "thesis", "parameters": {"survival": "craig"}, "label": "thesis, craig"},
    {"name": "lmm-r0", "preset": "kuehnert", "label": "kuehnert"},
    {"name": "lmm-r0", "preset": "accumulated", "label": "accumulated"},
    {"name": "thermal-r0"},
    {"name": "vectorial-capacity"},
    {"name": "cohort-suitability"},
    {"name": "vectri", "parameters": {"population_density": 200}},
    {"name": "lmm-2004"},
    {"name": "lmm-2010"},
]
SPUN_UP_YEARS = "2002-2004"  # of the synthetic African weather


class Scale(NamedTuple):
    weather: str
    choices: Choices
    settings: dict[str, Any] = {}


def _config(scale: Scale, data: Path, work: Path) -> dict[str, Any]:
    files = dict.fromkeys(("temperature", "precipitation"), data / scale.weather)
    return {
        "source": {"datasets": [{"model": "weather", "scenario": "observed", **files}]},
        "model": MAIN,
        "daily": "none",
        "output": work / Path(scale.weather).stem,
        **scale.settings,
    }


def validation_at(scale: Scale, data: Path, work: Path, alternatives: list[Any]) -> tuple[Run, Validation]:
    run = Run(lmm.run(_config(scale, data, work), {"alternatives": alternatives}, progress=False))
    return run, validate(run, scale.choices)


def scales_of(data: Path, work: Path) -> dict[str, Scale]:
    """Write the tables that need preparing to `work`, and return each scale's inputs."""
    work.mkdir(parents=True, exist_ok=True)
    grid = pd.read_csv(data / "africa/grid_prevalence.csv")
    grid.query("presence_test == 1").fillna({"pfpr": 0}).to_csv(work / "presence.csv", index=False)
    subregions = pd.read_csv(data / "uganda/districts.csv")[["district", "subregion"]]
    prevalence = pd.read_csv(data / "uganda/prevalence_2015-2022.csv").merge(subregions)
    prevalence.to_csv(work / "prevalence.csv", index=False)
    cases = pd.read_csv(data / "uganda/cases_2020-2022.csv").merge(subregions)
    cases.to_csv(work / "cases.csv", index=False)

    def african(weather: str, table: Path) -> Scale:
        return Scale(f"africa/{weather}_daily_synthetic.nc", Choices(str(table), "pfpr", years=SPUN_UP_YEARS))

    return {
        "grid": african("grid", data / "africa/grid_prevalence.csv"),
        "presence": african("grid", work / "presence.csv"),
        "surveys": african("surveys", data / "africa/surveys.csv"),
        "districts": Scale(
            "uganda/district_daily_2015-2023.nc", Choices(str(work / "prevalence.csv"), block="subregion")
        ),
        "cases": Scale(
            "uganda/subregion_daily_2015-2023.nc",
            Choices(str(work / "cases.csv"), "microscopy_positive+rdt_positive", place="subregion"),
            {"temperature": "minmax-mean"},
        ),
    }


def shares_right(validation: Validation, label: str, threshold: float) -> tuple[float, float]:
    """Return the shares of the endemic places above the threshold, and of the others at or below it."""
    is_endemic = validation.paired.means >= MODERATE["prevalence"]
    is_suitable = validation.means[label] > threshold
    return float(is_suitable[is_endemic].mean()), float(1 - is_suitable[~is_endemic].mean())


def _scores(validation: Validation, measure: int, label: str) -> tuple[float, str]:
    skill = validation.skills[measure]
    score = skill.scores[label]
    low, high = map(coefficient, skill.bootstrap.interval(score.draws))
    return score.value, f"{coefficient(score.value)} ({low} to {high}){'*' if label in skill.winners else ''}"


def _print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |")


def _print_calibrations(scale: Scale, data: Path, work: Path) -> None:
    print("\nUganda's districts: cross-validated errors.")
    for entry in (MAIN, *ALTERNATIVES):
        model = {key: value for key, value in entry.items() if key != "label"}
        config = load_config(_config(scale, data, work) | {"model": model})
        table = calibrate(config, scale.choices, None, no_progress).cross_validation.table()
        _print_row(
            entry.get("label", entry["name"]),
            *(f"{row.predictor} {row.value:.3f}" for row in table.itertuples()),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="Score every malaria model and baseline.")
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    arguments = parser.parse_args()
    scales, validations = scales_of(arguments.data, arguments.work), {}
    for name, scale in scales.items():
        run, validations[name] = validation_at(scale, arguments.data, arguments.work, ALTERNATIVES)
        paired, blocks = validations[name].paired, validations[name].blocks
        endemic = (paired.means >= MODERATE["prevalence"]).sum()
        print(f"{name}: {len(paired.means)} places, {blocks.count} {blocks.description}.", end=" ")
        print(blocks.about_weather, f"{endemic} are endemic." if name != "cases" else "")
    titles = validations["grid"].titles

    print("\nRanking: grid, surveys, districts, mean. A star marks a model that beats every baseline.")
    for label, title in titles.items():
        values, texts = zip(
            *(_scores(validations[name], 0, label) for name in ("grid", "surveys", "districts")), strict=True
        )
        _print_row(title, *texts, coefficient(float(np.mean(values))))
    print("\nEndemic places above the threshold, and others below it: grid, surveys, districts.")
    for model in run.models:
        pairs = (
            shares_right(validations[name], model.label, model.threshold)
            for name in ("presence", "surveys", "districts")
        )
        _print_row(model.title, *(f"{endemic:.0%} and {others:.0%}" for endemic, others in pairs))
    print("\nUganda's cases: seasonal cycle, anomalies.")
    for label, title in titles.items():
        _print_row(title, *(_scores(validations["cases"], measure, label)[1] for measure in (1, 2)))
    _print_calibrations(scales["districts"], arguments.data, arguments.work)


if __name__ == "__main__":
    main()

"""A quantity's baseline and its changes as maps, with dots where it rises or falls."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmm.analysis.change import Change, Direction
from lmm.analysis.findings import rule_of_change
from lmm.analysis.malaria_model import Quantity
from lmm.analysis.timeline import Case
from lmm.export.csv_tables import by_place, labels_of
from lmm.report.context import Context
from lmm.report.panels import DOTS, Panel, panel_of


class Hatch(NamedTuple):
    directions: tuple[Direction, ...]
    words: str


# By pattern. A rise or a fall has none.
HATCHES = {
    "////": Hatch(
        (Direction.NO_CLEAR_CHANGE, Direction.TOO_SMALL_TO_MATTER, Direction.TOO_FEW_YEARS),
        "Not significant, too small to matter, or too few years",
    ),
    "xxxx": Hatch((Direction.CLIMATE_MODELS_DISAGREE,), "The climate models disagree"),
    "----": Hatch((Direction.ZERO_THROUGHOUT,), "Zero throughout"),
}


def hatches_of(change: Change) -> tuple[tuple[str, np.ndarray], ...]:
    codes = change.known_direction
    return tuple((pattern, np.isin(codes, hatch.directions)) for pattern, hatch in HATCHES.items())


class ChangeMaps(NamedTuple):
    """The panels and the table for the baseline and the changes of the ensemble mean."""

    baselines: list[Panel]
    changes: list[Panel]
    table: pd.DataFrame
    caption: str  # the end of a caption, which explains the dots


def direction_words(codes: pd.Series) -> pd.Series:
    return codes.map({float(direction): direction.words for direction in Direction})


def change_maps(context: Context, quantity: Quantity, cases: Sequence[Case]) -> ChangeMaps:
    assert context.baseline
    baselines, changes, panels = {}, {}, []
    for case in cases:
        change = context.projection.change(quantity, case)
        baselines[context.baseline.case_for(case.scenario)] = {"mean": change.baseline_mean}
        changes[case] = {"change": change.amount, "p_value": change.p, "direction": change.known_direction}
        panels.append(panel_of(case, change.amount, ((DOTS, change.is_rise_or_fall),)))
    blocks = [(labels_of(case), columns) for case, columns in (*baselines.items(), *changes.items())]
    table = by_place(context.run.places, blocks)
    return ChangeMaps(
        [panel_of(case, columns["mean"]) for case, columns in baselines.items()],
        panels,
        table.assign(direction=direction_words(table.direction)),
        f" Dots mark a rise or a fall. {rule_of_change(context.timeline)}",
    )

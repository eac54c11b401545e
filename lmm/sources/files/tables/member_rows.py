"""Split a table that has a column of models, members or scenarios into a table for each."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lmm.core.errors import InputError
from lmm.core.scenarios import is_history
from lmm.sources.files.ensembles import check_count, label_kind
from lmm.sources.files.file_contents import Labels
from lmm.sources.files.tables.dated_rows import DatedRows


def by_member(table: DatedRows) -> Iterator[tuple[Labels, DatedRows]]:
    """Yield the labels and rows of each member.

    The table is split only if dates would otherwise repeat, so a historical run followed by an SSP stays one
    series.
    """
    sheet = table.sheet
    if not (columns := _splitting_columns(table)):
        yield Labels(), table
        return
    labels = pd.DataFrame({kind: sheet.texts(at).to_numpy() for kind, at in columns.items()})
    if (is_empty := (labels == "").any(axis=1)).any():
        raise InputError(
            f"{sheet.label}, line {sheet.rows.index[is_empty.argmax()]} lacks its {' or '.join(columns)}. "
            "Fill it in."
        )
    groups = labels.groupby(list(columns), sort=False)
    check_count(groups.ngroups, sheet.label)
    numbers = groups.ngroup().to_numpy()
    for number, first in zip(*np.unique(numbers, return_index=True), strict=True):
        is_member = numbers == number
        member_table = replace(
            table,
            sheet=sheet.with_rows(is_member),
            stamps=table.stamps[is_member],
            key_columns={*table.key_columns, *columns.values()},
        )
        yield Labels(**labels.iloc[first].to_dict()), member_table


def lone_labels_of(table: DatedRows) -> Labels:
    """Return the labels that all rows share. A projection also names the history that it is joined to."""
    labels = {}
    for kind, at in _label_columns(table).items():
        texts = list(filter(None, table.sheet.texts(at).unique()))
        if kind == "scenario" and len(texts) == 2:
            texts = [text for text in texts if not is_history(text)]
        if len(texts) == 1 and not (kind == "member" and texts[0].isdecimal()):  # it may number a station
            labels[kind] = texts[0]
    return Labels(**labels)


def _label_columns(table: DatedRows) -> dict[str, int]:
    return {kind: at for at, name in enumerate(table.sheet.names) if (kind := label_kind(name))}


def _splitting_columns(table: DatedRows) -> dict[str, int]:
    rows = table.sheet.rows
    # "number" may count the rows.
    columns = {
        kind: at for kind, at in _label_columns(table).items() if 1 < rows[at].nunique() <= len(rows) / 2
    }
    if not columns:
        return {}
    keys = [at for at, kind in enumerate(table.sheet.kinds) if kind in ("site", "lat", "lon", "element")]

    def repeats(*labels: int) -> int:
        return int(rows[[*keys, *labels]].assign(stamp=table.stamps).duplicated().sum())

    if (count := repeats()) >= len(rows) / 10:
        return columns
    # A history may overlap its scenario by only a year or two.
    columns.pop("member", None)
    return columns if count and repeats(*columns.values()) < count else {}

"""lmm's CSV writer gives what pandas gives, whole or in parts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmm.export import csv_tables
from lmm.export.csv_tables import as_csv, as_text, csv_parts

TEXTS = st.one_of(st.none(), st.text('aé ,"\n=-1', max_size=4))
ROWS = st.lists(st.tuples(TEXTS, st.floats(), st.integers(-5, 5), st.booleans()), max_size=9)


@given(ROWS, st.integers(1, 4))
def test_it_writes_what_pandas_writes(rows, rows_in_a_part):
    columns = {"a, name": object, "value": float, "count": int, "flag": bool}
    table = pd.DataFrame(rows, columns=list(columns)).astype(columns)
    table["value"] += 0.0  # both zeros count as one value
    table["day"] = pd.Timestamp("2001-02-03") + pd.to_timedelta(table["count"], "D")
    table["single"] = table["count"].astype("f4") / np.float32(3)
    safe = table.assign(**{"a, name": table["a, name"].map(as_text)})
    expected = safe.to_csv(index=False, lineterminator="\n", float_format="%.8g").encode("utf-8-sig")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(csv_tables, "ROWS_IN_A_PART", rows_in_a_part)
        assert as_csv(table) == expected
    assert b"".join(csv_parts([table[:2], table[2:]], "utf-8-sig")) == expected


def test_a_carriage_return_stays_inside_its_cell():
    assert as_csv(pd.DataFrame({"zone": ["a\rb"], "value": [1]}), "utf-8") == b'zone,value\n"a\rb",1\n'

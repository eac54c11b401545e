"""Draw maps of the observed places, which may be cells, zones or points."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lmm.core.places import Places
from lmm.evaluation.observed.pairing import Paired
from lmm.report import scales
from lmm.report.exhibits import Exhibit
from lmm.report.fields import draw_fields
from lmm.report.geography import Geography
from lmm.report.panels import Panel, Part


class PlaceMaps:
    def __init__(self, paired: Paired, run_places: Places) -> None:
        self._paired, places = paired, paired.places
        self._is_grid = paired.source.form == "cells"
        self.geography = Geography(
            run_places if self._is_grid else Places(places.lat, places.lon, places.names)
        )
        self._outlines = () if places.shapes is None else self.geography.paths_of(places.shapes)

    def panel(self, title: str, values: np.ndarray) -> Panel:
        if self._is_grid:
            at_places, values = values, np.full(self.geography.places.size, np.nan)
            values[self._paired.units] = at_places
        return Panel(title, "", values, outlines=self._outlines)

    def draw(self, *parts: Part) -> Callable[[Figure], None]:
        return partial(draw_fields, geography=self.geography, parts=parts)

    def table(self, columns: dict[str, np.ndarray]) -> pd.DataFrame:
        places = self._paired.places
        names = {} if self._is_grid else {"place": places.names}
        return pd.DataFrame({**names, "lat": places.lat, "lon": places.lon, **columns})

    def difference(self, modelled: np.ndarray, title: str, caption: str) -> Exhibit:
        """Return maps of the observed and modelled values on one scale, and of modelled minus observed."""
        observed, quantity = self._paired.means, self._paired.source.quantity
        factor, label, gap = 1, "Per 1,000 people a year", "Difference"
        if quantity.kind == "prevalence":
            factor, label, gap = 100, "Prevalence (%)", "Percentage points"
        both, excess = factor * np.array([observed, modelled]), factor * (modelled - observed)
        levels = [self.panel("Observed", both[0]), self.panel(title, both[1])]
        draw = self.draw(
            (levels, scales.rising(label, "YlOrRd", both)),
            ([self.panel(f"{title} minus observed", excess)], scales.about_zero(gap, "RdBu_r", excess)),
        )
        table = self.table({"observed": observed, "modelled": modelled, "difference": modelled - observed})
        return Exhibit("difference", f"Modelled and observed {quantity.noun}", caption, table, draw)

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from lmm.core.places import Places
from lmm.report.geography import Geography
from lmm.report.maps import draw_map
from lmm.report.panels import Panel
from lmm.report.scales import Scale


@pytest.mark.parametrize("cells_as_image", [False, True])
@pytest.mark.parametrize("lon", [[-140, -139, -136], [-179.5, 178.5, 179.5]])
def test_each_cell_has_its_own_colour_on_an_uneven_grid_and_at_the_date_line(cells_as_image, lon):
    geography = Geography(Places(np.array([30, 31, 35.0]), np.array(lon, float)))
    values, scale = np.array([[0, 1, 2], [3, np.nan, 5], [6, 7, 8]]), Scale("", "viridis", 0, 8)
    canvas = FigureCanvasAgg(figure := Figure())
    draw_map(ax := figure.subplots(), geography, Panel("", "", values), scale, cells_as_image)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    for (row, column), value in np.ndenumerate(values):
        x, y = ax.transData.transform((geography.lon[column], geography.places.lat[row])).astype(int)
        expected = scale.colour_map()(scale.norm()(value), bytes=True)
        np.testing.assert_allclose(pixels[y, x], expected, atol=1)

"""Time how long the overview takes to answer a change of one of its controls."""

import itertools
from pathlib import Path
from statistics import median

from benchmarks.measure import Row
from tests.support.browser import opened

# This waits until Bokeh has painted, and then until that frame has gone to the screen.
_REDRAW = """async ([selector, value]) => {
    const control = document.querySelector(selector), start = performance.now();
    if (value) control.value = value;
    control.dispatchEvent(new Event("change", {bubbles: true}));
    await Promise.all(Bokeh.index.roots.map(plot => plot.ready));
    await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
    return performance.now() - start;
}"""


def redraw(file: Path) -> Row:
    with opened(file, 1366) as page:
        page.wait_for_selector("#map canvas")
        page.wait_for_timeout(1000)
        choices: list[tuple[str, str | None]] = []
        for name in ("#model", "#scenario", "#period"):
            values = page.eval_on_selector_all(f"{name} option", "options => options.map(o => o.value)")
            choices += itertools.product([name], values)
        choices += [(f"[value={value}]", None) for value in ("season", "later", "suitability", "change")]
        times = [page.evaluate(_REDRAW, choice) for choice in choices]
    result = f"{median(times):.0f} ms; the slowest of {len(times)} takes {max(times):.0f} ms"
    return Row("Redrawing its map and ranking in Chromium", result, "under 200 ms", median(times) < 200)

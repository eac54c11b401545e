import contextlib
import io
import itertools
import logging
import re
import warnings

import pytest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.text import Text

from lmm.cli.app import app
from lmm.core import helper_processes
from lmm.report import exhibit_files
from lmm.report.exhibit_files import laid_out


@contextlib.contextmanager
def in_draft():
    """Draw at a low resolution and in this process, which is quicker. Warnings fail."""
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        patch.setattr(exhibit_files, "_DOTS_AN_INCH", 100)
        patch.setattr(helper_processes, "_MOST_HELPERS", 0)
        for shown_to_users in (UserWarning, RuntimeWarning, FutureWarning):
            warnings.simplefilter("error", shown_to_users)
        yield patch


def report_in_draft(output, to, *options, warns=False):
    """`lmm report` in this process. Unless it `warns` it must be silent, and its figures must be legible."""
    with in_draft() as patch, contextlib.redirect_stderr(io.StringIO()) as stderr:
        patch.setattr(exhibit_files, "laid_out", _legible_figure)
        logging.getLogger("lmm").addHandler(handler := logging.StreamHandler(stderr))
        handler.setLevel(logging.WARNING)
        try:
            exit_code = app(
                ["report", str(output), "--to", str(to), *map(str, options)], standalone_mode=False
            )
        finally:
            logging.getLogger("lmm").removeHandler(handler)
    assert (exit_code, bool(without_progress(stderr.getvalue()))) == (None, warns), stderr.getvalue()


def without_progress(stderr):
    return re.sub(r"(?m)^\w+: \d+ of \d+ tasks done\n", "", stderr)


def assert_legible(sections):
    for exhibit in (exhibit for section in sections for exhibit in section.exhibits if exhibit.draw):
        with exhibit_files.in_style():
            _legible_figure(exhibit, True)


def _legible_figure(exhibit, is_synthetic):
    """No text that gets drawn overlaps another, or leaves the figure, even with the longer title."""
    (figure, missing_characters), boxes = laid_out(exhibit, True), {}
    renderer = RendererAgg(*figure.canvas.get_width_height(), figure.dpi)

    def note(*arguments, mtext=None, **options):
        if isinstance(mtext, Text):
            boxes[mtext] = mtext.get_window_extent(renderer).padded(-0.5)

    renderer.draw_text = note
    figure.draw(renderer)
    assert boxes
    for text, box in boxes.items():
        assert all(figure.bbox.padded(0.5).contains(*corner) for corner in box.corners()), (
            exhibit.name,
            text,
        )
    for (text, box), (other, other_box) in itertools.combinations(boxes.items(), 2):
        assert not box.overlaps(other_box), (exhibit.name, text, other)
    return figure, missing_characters

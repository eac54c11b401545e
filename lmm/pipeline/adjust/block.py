"""An adjustment task adjusts one series on one block of places, and writes one piece of the cache."""

from dataclasses import dataclass, replace
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from lmm.adjust.rain_factors import MAX_FACTOR
from lmm.core.days import Days
from lmm.core.places import Places
from lmm.pipeline.adjust.joined_input import JoinedInput, parts_of
from lmm.pipeline.extract.cached_input import CachedInput
from lmm.pipeline.extract.filled_input import count_filled
from lmm.pipeline.extract.input_checks import refuse_first_gap
from lmm.pipeline.plan.adjustment_method import BlockReaders
from lmm.pipeline.plan.adjustment_spec import AdjustmentSpec, all_segments
from lmm.pipeline.plan.methods import METHODS
from lmm.sources.series import SeriesId
from lmm.storage.cache import DamagedPieceError, SeriesCache
from lmm.storage.pieces import Piece
from lmm.weather.coverage import Coverage, Tally
from lmm.weather.rainless import DrySpells, Rainless


class BlockSummary(TypedDict):
    """This summary is stored as the note beside an adjusted piece."""

    tallies: dict[str, Tally]  # of each series that went into it; JSON gives them back as lists
    rainless: NotRequired[dict[str, Rainless | None]]  # the same; release 0.2.0 did not note it
    factors: int  # the number of change factors of rain or evaporation, each for one month and cell
    capped: int  # how many of those reached the cap
    empty_cells: int  # cells with observations but no result


class SourceSurvey(NamedTuple):
    tally: Tally
    has_data: np.ndarray  # for each cell
    rainless: Rainless | None


@dataclass(frozen=True, eq=False)
class BlockTask:
    spec: AdjustmentSpec
    observed: JoinedInput
    model: JoinedInput
    ranked: JoinedInput
    places: Places
    is_inside: np.ndarray  # for each cell
    refuses_gaps: bool  # in the observations
    cache: SeriesCache
    piece: Piece

    def discard_damaged(self) -> None:
        for joined in (self.observed, self.model, self.ranked):
            joined.discard_damaged()


def adjust_block(task: BlockTask) -> DamagedPieceError | None:
    """Adjust one block. If the cache is damaged, discard the damaged pieces and return the error."""
    try:
        surveys = survey_sources(task)
        readers = BlockReaders(task.observed, task.model, task.ranked, task.places.size)
        values, factors = METHODS[task.spec.method].compute(task.spec, readers)
    except DamagedPieceError as error:
        task.discard_damaged()
        return error
    is_empty = np.isnan(values).reshape(-1, task.places.size).all(axis=0)
    summary = BlockSummary(
        tallies={str(id): survey.tally for id, survey in surveys.items()},
        rainless={str(id): survey.rainless for id, survey in surveys.items()},
        factors=int(np.isfinite(factors).sum()),
        capped=int((factors == MAX_FACTOR).sum()),
        empty_cells=int((is_empty & surveys[task.spec.observed[0].id].has_data).sum()),
    )
    task.cache.note(task.piece, summary)
    task.cache.write(task.piece, values.reshape(task.piece.window.shape))
    return None


def survey_sources(task: BlockTask) -> dict[SeriesId, SourceSurvey]:
    """Survey the days that the task uses of each series."""
    used: dict[SeriesId, list[tuple[CachedInput, Days]]] = {}
    for joined in (task.observed, task.model, task.ranked):
        for id, days in all_segments(joined.series):
            used.setdefault(id, []).append((joined.sources[id], days))
    return {id: _survey(task, id, segments) for id, segments in used.items()}


def _survey(task: BlockTask, id: SeriesId, segments: list[tuple[CachedInput, Days]]) -> SourceSurvey:
    """Read each day once, although the segments may overlap. Refuse a gap in the observations if asked."""
    cells, segments = task.places.size, sorted(segments, key=lambda segment: segment[1].start)
    next_day, calendar = segments[0][1].start, segments[0][1].calendar
    of_series, spells = Coverage(cells), DrySpells(calendar, cells)
    for source, days in segments:
        if not (unread := replace(days, start=max(days.start, next_day))):
            continue
        of_segment, next_day = Coverage(cells), unread.stop
        for part in parts_of(unread):
            values = np.where(task.is_inside, source.read(part.numbers), np.nan)
            of_segment.add(values)
            of_series.add(values)
            if id.variable == "pr":
                spells.add(part.numbers, values)
        if task.refuses_gaps and id in task.observed.sources:
            refuse_first_gap(source, of_segment, unread, task.places)
    filled = count_filled([source for source, _ in segments], task.is_inside)
    return SourceSurvey(
        of_series.tally._replace(filled=filled), of_series.has_data, spells.rainless(task.places.name)
    )

"""What a run's manifest shows of where its weather is from, and what a reader must be told of that."""

import datetime
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from lmm.config.section import HISTORICAL
from lmm.core.periods import ENOUGH_OBSERVED_YEARS, Period
from lmm.core.wording import period_label

Manifest = Mapping[str, Any]

_PROJECTION = re.compile(r"(?i)(?<![a-z])(ssp|rcp)[-_ ]?\d")
_OBSERVED = re.compile(
    r"(?i)(?<![a-z])(era5?|agera5|chirps|chirts|tamsat|imerg|gsod|ghcnd?|merra2?|obs|observed|observations?"
    r"|reanalysis|stations?)(?![a-z])"
)


class _Origin(NamedTuple):
    """Of one input's files."""

    names: list[str]
    models: set[str]  # that they say they are of; "" for those that say none

    @classmethod
    def of(cls, source: Mapping[str, Any]) -> "_Origin":
        names = [file.rpartition("/")[2].lower() for file in source.get("files", ())]
        return cls(names, set(map(str.lower, source.get("climate_models", [""]))))

    @property
    def seem_observed(self) -> set[bool]:
        return {bool(_OBSERVED.search(name)) and not _PROJECTION.search(name) for name in self.names}

    @property
    def is_spliced(self) -> bool:
        if named := self.models - {""}:
            return not self._is_all_of(named)
        return len(self.seem_observed) == 2 and any(map(_PROJECTION.search, self.names))

    def is_of_another_source_than(self, projection: "_Origin") -> bool:
        if named := projection.models - {""}:
            return not self._is_all_of(named)
        return True in self.seem_observed and True not in projection.seem_observed

    def _is_all_of(self, models: set[str]) -> bool:
        """A file that has lost its attributes may still have the model in its name."""
        is_in_names = all(any(model in name for model in models) for name in self.names)
        return self.models <= models | ({""} if is_in_names else set())


def has_own_history(manifest: Manifest) -> bool:
    """Whether `historical` and the other scenarios are of the same sources, as far as the files tell."""
    if manifest.get("adjustment"):
        return True
    past = {_key(each): each for each in manifest["sources"] if each["scenario"] == HISTORICAL}
    later = [each for each in manifest["sources"] if each["scenario"] != HISTORICAL]
    shared = [each for each in later if _key(each) in past]
    if past and later and not shared:
        return False
    return not any(
        _Origin.of(past[_key(each)]).is_of_another_source_than(_Origin.of(each)) for each in shared
    )


def is_spliced(manifest: Manifest) -> bool:
    """Whether one input runs on from observed files into a climate model's."""
    origins = map(_Origin.of, manifest["sources"])
    return not manifest.get("adjustment") and any(origin.is_spliced for origin in origins)


def cautions(manifest: Manifest) -> list[str]:
    """For the opening of a summary or a page."""
    if adjustment := manifest.get("adjustment"):
        return [_how_tied(adjustment["method"], Period.parse(adjustment["observed_years"]))]
    sentences = []
    if _has_raw_models(manifest):
        sentences.append(
            "The climate models' bias is not handled, unless the files were adjusted before. A degree of it "
            "can reverse a change; the key 'adjust' ties the models to observed weather."
        )
    if is_spliced(manifest):
        sentences.append(
            "An input joins a climate model's files to others, which may be observed. Their difference holds "
            "the model's bias, so no change is given."
        )
    elif not has_own_history(manifest):
        sentences.append(
            "The historical files are not shown to be of the same climate model as the scenarios. Their "
            "difference would hold the model's bias, so no change is measured from them."
        )
    return sentences


def _how_tied(method: str, observed: Period) -> str:
    if method == "delta":
        sentence = (
            f"Every member is the weather observed in {period_label(observed)}, with one climate model's "
            "change laid on it."
        )
    else:
        sentence = f"The climate models were adjusted to the weather observed in {period_label(observed)}."
    return sentence + " Those are few years to stand for a climate." * (
        observed.years < ENOUGH_OBSERVED_YEARS
    )


def _has_raw_models(manifest: Manifest) -> bool:
    """CIL's publisher has adjusted its data."""
    if manifest["config"]["source"]["kind"] != "files":
        return False
    if any(source.get("climate_models") for source in manifest["sources"]):
        return True
    scenarios = manifest["scenarios"]
    is_future = any(int(each["last_day"][:4]) > datetime.date.today().year + 1 for each in scenarios)
    return is_future or any(_PROJECTION.search(each["name"]) for each in scenarios)


def _key(source: Mapping[str, Any]) -> tuple[str, str]:
    return source["model"], source["variable"]

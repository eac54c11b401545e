"""What the source has now that a finished run did not use."""

from typing import Any, NamedTuple

from lmm.pipeline.plan.planning import Plan
from lmm.sources.series import SeriesId


class Changes(NamedTuple):
    new: list[SeriesId]
    revised: list[SeriesId]
    withdrawn: list[SeriesId]

    @property
    def call_for_a_run(self) -> bool:
        """A withdrawal alone does not: a catalog that is briefly incomplete would shrink the ensemble."""
        return bool(self.new or self.revised)

    def lines(self) -> list[str]:
        return [f"{kind.capitalize()}: {id}" for kind, ids in self._asdict().items() for id in ids]


def changes_since(manifest: dict[str, Any], plan: Plan) -> Changes:
    """`plan` is a fresh one of the manifest's configuration."""
    before = {
        SeriesId(each["model"], each["scenario"], each["variable"]): each["version"]
        for each in manifest["sources"]
    }
    now = {id: each.series.version for id, each in plan.inputs.items()}
    return Changes(
        new=[id for id in now if id not in before],
        revised=[id for id in now if before.get(id, now[id]) != now[id]],
        withdrawn=[id for id in before if id not in now],
    )

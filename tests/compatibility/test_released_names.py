"""The first promise: a program written against a release keeps working."""

import pytest

from tests.compatibility.kept import RELEASES
from tests.compatibility.public_names import broken_promises, public_names


@pytest.mark.parametrize("release", sorted(path.name for path in RELEASES.iterdir()))
def test_every_released_name_holds(release):
    released = (RELEASES / release / "names.txt").read_text().splitlines()
    assert broken_promises(released, public_names()) == []


def test_what_counts_as_a_break():
    released = ["command lmm run", "command lmm run --set takes 1 value(s)", "required command lmm run a"]
    more = ["command lmm run --new takes 1 value(s)", "command lmm new", "required command lmm new a"]
    assert broken_promises(released, released[:2] + more) == []
    assert broken_promises(released, [released[0], "required command lmm run --to"]) == [
        "lost: command lmm run --set takes 1 value(s)",
        "newly required command lmm run --to",
    ]

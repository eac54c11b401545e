import pytest

from lmm.evaluation.calibration import identifiability


@pytest.fixture(autouse=True)
def fewer_refits(monkeypatch):
    monkeypatch.setattr(identifiability, "REFITS", 20)

import numpy as np
import pytest

from lmm.core.errors import InputError
from lmm.weather.units import USUAL_UNITS, by_pint, conversion


@pytest.mark.parametrize(
    ("quantity", "spellings", "value", "expected"),
    [
        ("temperature", ["K", "kelvin", "degK"], 298.15, 25),
        ("temperature", ["degC", "°C", "C", "Celsius", "degrees_Celsius", "deg C", "degree_C"], 25, 25),
        ("temperature", ["degF", "°F", "Fahrenheit"], 77, 25),
        ("precipitation", ["mm day-1", "mm/day", "mm d-1", "mm", "kg m-2", "kg m-2 d-1", "mm.day-1"], 5, 5),
        ("precipitation", ["kg m-2 s-1", "kg/m2/s", "kg m**-2 s**-1", "kg/m^2/s", "mm s-1"], 5 / 86400, 5),
        ("precipitation", ["m", "m/day"], 0.005, 5),
        ("precipitation", ["in", "inches"], 1, 25.4),
        ("precipitation", ["mm/hr", "mm h-1"], 1, 24),
    ],
)
def test_usual_spellings(quantity, spellings, value, expected):
    for units in spellings:
        assert conversion(quantity, units, "x", "").apply(np.array([value]), "x") == pytest.approx(
            expected
        ), units


@pytest.mark.parametrize("units", [None, "", 1, "K", "W m-2", "mm/", "wet", "9**9**9", "a" * 50 + "!"])
def test_other_units_are_refused(units):
    with pytest.raises(InputError, match=r"the rain has .*units.*State them"):
        conversion("precipitation", units, "the rain", "State them")


def test_the_usual_units_are_pints_to_the_bit():
    """Their factors are part of a cache's keys, where even 1 and 1.0 differ."""
    for quantity, answers in USUAL_UNITS.items():
        assert repr(answers) == repr({units: by_pint(quantity, units) for units in answers})

"""What each method does, and what that does to a run's statistics, in words for its manifest and report."""

from lmm.adjust.quantile import WINDOW_YEARS
from lmm.adjust.rain_factors import MOST_FACTOR
from lmm.core.periods import Period
from lmm.core.wording import period_label

MEANING = {
    "delta": [
        "All members share the observed days. So their spread, daily or not, is only the climate models' "
        "disagreement on the change: it is zero in the observed years, and has no weather noise.",
        "Year-to-year variation is that of the observed years, repeated. A change is clear if it stands out "
        "from that; a change of variability, of dry spells or of extremes cannot show.",
        "Members agree more readily than the models' own weather would, and none is independent of the "
        "observations, whose errors are in them all. A model's own slow swings count as its change.",
    ],
    "quantile": [
        "Every member is brought to the observed climate. So the spread of their means is small in the "
        "observed years by design, and later it is mostly their disagreement on the change.",
        "Each member keeps its own sequence of days and years, which are not the real ones. Its daily spread "
        "still includes weather noise, and the length of its wet and dry spells is not corrected.",
        "None is independent of the observations, whose errors are in them all. A model's bias is taken to "
        "stay as it was.",
    ],
}


def described(method: str, observed: Period) -> list[str]:
    years, cap = period_label(observed), f"at most {MOST_FACTOR:g} times"
    if method == "quantile":
        return [
            f"Each climate model's days were mapped to the observations of {years} by quantile delta "
            "mapping, for each calendar month and place, with the frequency of dry days adapted.",
            f"Each decade was ranked among the {WINDOW_YEARS} years around it. The model's warming is kept, "
            f"and so is its change of each month's mean rain, to {cap}.",
        ]
    return [
        f"The weather of {years} is as observed. Later years repeat those days in turn, with each climate "
        f"model's change for the calendar month: added to temperature, and multiplying rain {cap}.",
        "The change is the model's smoothed climate in that year against its smoothed climate in the "
        "observed years. A period's mean counts each observed year once, however often it repeats.",
    ]

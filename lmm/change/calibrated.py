"""What a run may say of its calibration."""

from collections.abc import Mapping
from typing import Any


def calibration_of(manifest: Mapping[str, Any]) -> dict[str, str] | None:
    return manifest["config"].get("calibration")


def calibration_sentences(manifest: Mapping[str, Any]) -> list[str]:
    if not (calibration := calibration_of(manifest)):
        return []
    return [
        f"The main model was calibrated on {calibration['observations']}. A fit across places need not hold "
        "through time, or elsewhere."
    ]


def threshold_status(manifest: Mapping[str, Any]) -> str:
    """To follow "the threshold is"."""
    return "calibrated across places" if calibration_of(manifest) else "not calibrated"

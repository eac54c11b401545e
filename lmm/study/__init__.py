"""Questions put to a run: change, agreement, zones, comparison, validation, sensitivity and exports."""

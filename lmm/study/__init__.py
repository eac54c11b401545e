"""Questions put to a run: seasons, uncertainty, zones, comparison, validation, sensitivity and exports."""

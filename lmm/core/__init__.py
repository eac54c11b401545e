"""What every layer counts in: days, periods, places and windows. Also errors, and how work is run."""

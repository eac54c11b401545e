"""What changes from the baseline, and how surely. A run's summary, its report and comparisons share this."""

"""What weather must be: its units, its plausible values, and rain and evaporation by the day."""

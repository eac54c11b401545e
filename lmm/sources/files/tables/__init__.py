"""CSV, TSV and xlsx tables, each turned into a CF dataset of sites."""

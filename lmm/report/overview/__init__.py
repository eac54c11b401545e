"""The overview: a map, a ranking and a profile of each district. Its scripts are in `assets/overview`."""

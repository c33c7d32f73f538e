"""Brazil's places: their levels, codes, names and outlines, and the built-in data."""

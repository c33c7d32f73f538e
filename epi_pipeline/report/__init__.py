"""Charts, maps and the bulletin."""

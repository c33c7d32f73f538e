"""A seeded simulator with known truth, which writes files in the official layout."""

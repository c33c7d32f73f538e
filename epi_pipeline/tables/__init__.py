"""Each table declared once, the Parquet store that holds them, and the ways to read them."""

"""Every table, declared once, in a module per group of assets."""

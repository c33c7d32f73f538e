"""The steps of the pipeline, a module per group: load, call a method, return the tables."""

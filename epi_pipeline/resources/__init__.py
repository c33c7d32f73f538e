"""Dagster's resources and instance, and the factory that makes steps into assets."""

"""Dagster resources, the IO manager and the instance."""

"""Inferring what a source speaks for, from its records: which places, and which days."""

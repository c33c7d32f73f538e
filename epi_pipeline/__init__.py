"""Surveillance of severe acute respiratory illness (SRAG) in Brazil, from raw files to results."""

__version__ = "0.1.0"

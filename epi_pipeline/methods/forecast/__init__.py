"""Forecasts of weekly cases, one to four weeks ahead, and how they have scored."""

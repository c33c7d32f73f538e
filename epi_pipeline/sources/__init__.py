"""Reading the outside world: SRAG files, reference tables and the Ministry's portal."""

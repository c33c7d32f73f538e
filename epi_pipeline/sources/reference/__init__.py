"""Reading the tables that a user puts in the home's `reference` folder."""

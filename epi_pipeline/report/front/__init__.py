"""The front: this week in one place, as the page and the short version both show it."""

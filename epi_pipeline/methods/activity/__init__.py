"""How unusual a week is: activity levels, and the endemic channel."""

"""What a step of the pipeline is, when it is stale, and how its tables are saved."""

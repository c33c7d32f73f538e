"""Steps and their graph: what is stale, checks, receipts, the refresh and its workers."""

"""From records to counts: the case definition, coverage, weeks, and each method's input."""

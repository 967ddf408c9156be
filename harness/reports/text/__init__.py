"""Results in words, for the terminal, notebooks and pages."""

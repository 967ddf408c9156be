"""What users ask for: run, check, sweep, worst and deploy."""

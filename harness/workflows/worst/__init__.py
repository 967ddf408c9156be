"""How many rounds are enough? A bracket from the slowest attack found to the bound proved."""

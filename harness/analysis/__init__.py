"""What can be said of a graph without running it: the condition, the proof and the search."""

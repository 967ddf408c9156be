"""Files as people really save them, and files that are safe to hand back."""

"""Algorithm 1 and the ways in which its rounds close. No I/O and no clock."""

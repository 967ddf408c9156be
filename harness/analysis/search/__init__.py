"""Searches for the attack that delays the agreement of the paper's algorithm longest.

Callers start at `search`, which keeps the slowest attacks and hands out further work. It uses:

- `search_space` says what is searched for, and what the search may vary.
- `starting_attacks` draws the attacks from which hill climbing starts.
- `hill_climbing` improves them, and `batch_simulator` plays them and computes their gradients.
- `attack_script` is the form in which a finished attack is written down.

The search only estimates an attack's rounds. `iabc worst` replays the attack to count them.
See "The search" in docs/worst.md.
"""

"""How many rounds no attack can exceed. docs/worst.md has the argument, in this order:

`case` (what liars can do), `zones` and `transport`, `levels`, `contraction` (rounding), `proof`.
"""

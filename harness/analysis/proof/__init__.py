"""Proves that the paper's algorithm agrees within some number of rounds, under any attack.

"The argument" in docs/worst.md gives the mathematics. The modules follow it, in this order:

1. `faulty_sets` divides the possible sets of liars (faulty nodes) into groups, called *cases*.
2. `one_round` says how far the liars of a case can move each node in a round.
3. `zones` (with `overlap` and `transport`) and `level_sets` are the two methods. Each bounds how
   fast the spread (the highest honest state minus the lowest) shrinks in a case.
4. `contraction` turns such a bound into a number of rounds, and allows for rounding.
5. `proof` applies the methods to the cases. Callers start there.
"""

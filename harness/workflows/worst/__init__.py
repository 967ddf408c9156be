"""`iabc worst`: how many rounds does a graph need to agree, whatever the faulty nodes do?

The answer is two bounds on the worst case. The lower bound is *found*: the rounds of the slowest
attack that a search has found. The upper bound is *proved*: no attack takes more.

`problem.py` states the question, and `answer.py` answers it, with `tighten_bounds.py` doing the
work. `any_attack.py` gives a quick upper bound for the summary of an ordinary run.
"""

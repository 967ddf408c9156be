"""Measures a run, stores what was measured, and reads it back.

While a run plays, `collator.py` gathers the nodes' results into whole rounds, and `recorder.py`
takes each round. The recorder passes the round to `observer.py`, which measures it, and to
`writer.py`, which stores it. At the end the recorder makes the `Result`, which `result.py` defines.

Afterwards, `stored.py` reads the run's folder, and `audit.py` checks that folder against the
*transcript*, which is the honest nodes' signed record of every round.
"""

"""Measures a run, stores what was measured, and reads it back.

While a run plays, `collator.py` gathers the nodes' results into whole rounds, and `recorder.py`
takes each round. It has `observer.py` measure the round, and `writer.py` store it. At the end it
makes the `Result`, which `result.py` defines.

Afterwards, `stored.py` reads the run's folder, and `audit.py` checks it against the transcript.
"""

"""Sweeps: one run for each combination of the values in a config's [sweep] table.

The *grid* numbers those runs. The *dispatcher* hands them out in *batches* to an *executor*, whose
*workers* are processes on this machine or on a Dask cluster. Each run gives one *row* of results,
which the *ledger* writes to the sweep's folder. A sweep resumes a folder whose *fingerprint* is
its own, and then does only the runs that have no row.
"""

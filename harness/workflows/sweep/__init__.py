"""Sweeps: one run for each combination of the values in a config's [sweep] table.

Start reading at `run_sweep.py`. The *grid* numbers the runs. The *dispatcher* hands them out in
*batches* to an *executor*, whose *workers* are processes on this machine or on a Dask cluster. Each
run gives one *row* of results, which the *ledger* writes to the sweep's folder.

The folder also stores a *fingerprint*, which is a hash of the config, its files and the user's
code. A sweep with the same fingerprint resumes the folder: it does only the runs that have no row.
"""

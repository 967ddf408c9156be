"""The differential test: the working tree must behave as the second release did.

`cases.py` lists the experiments. `recorder.py` performs them with one version of iabc, and
`masking.py` removes what may differ from its records. `compare.py` runs the recorder once for each
version, and compares the records.

Nothing here may import an internal module of iabc, because the same code runs on both versions.
"""

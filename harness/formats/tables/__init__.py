"""Extracts tables and arrays from files. `inference` then works out what they mean.

`table`, `columns` and `matrices` define the data. Each other module reads one kind of file.
"""

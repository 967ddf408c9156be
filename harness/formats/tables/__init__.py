"""Extracts tables and arrays from the files in which users bring graphs and the nodes' inputs.

The package `inference` calls these modules, and then works out what the tables mean. `table`,
`columns` and `matrices` define the data types. Each other module reads one kind of file.
"""

"""General helpers for errors, names, files, random numbers, child processes and threads.

Every other folder of the harness may import these modules. They import none of those folders.
"""

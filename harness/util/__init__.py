"""General helpers for errors, names, files, random numbers, child processes and threads.

The *harness* is the code around the nodes, which configures, runs and analyses them. Every other
folder of the harness may import these modules. They import none of those folders.
"""

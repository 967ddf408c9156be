"""The engines on real sockets: `tasks`, `processes` and `dask`.

The *launcher* is the process that starts a run. It divides the nodes among *hosts*, each of which
runs a group of nodes as trio tasks. The engines differ only in where the hosts live: in the
launcher itself, in child processes, or in threads of Dask workers. Values go straight from node to
node. The launcher only tells the hosts how far to play, and records what they report.

Start reading at `launcher.py`.
"""

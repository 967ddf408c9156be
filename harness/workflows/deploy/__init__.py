"""`iabc deploy`: splits a config into one folder for each node, to run on a machine of its own.

Such *deployed* nodes talk only to each other, and no central process starts or watches them.
`deploy.py` checks the config and writes the folders, with a key from `keys.py` and a systemd unit
from `systemd.py`. `round_budget.py` says whether the rounds are enough. `config/node_directory.py`
reads such a folder.
"""

"""What users ask for: run, check, sweep, worst and deploy.

A *workflow* does one such task from start to end, with the help of the configs, the engines and the
analyses. The command line and the public Python functions both call the workflows. The `node_*.py`
files and `sensors.py` run a single node from the folder that `iabc deploy` wrote for it.
"""

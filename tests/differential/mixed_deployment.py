"""Runs one deployment in which nodes of different versions must agree with each other."""

import json
import subprocess
from contextlib import ExitStack
from itertools import cycle

import numpy as np
import tomli_w

from differential.peer import unused_address

TIMEOUT_S = 120


def find_problem(config, trees, folder):
    """Return what went wrong, or None. The nodes take their versions from `trees` in turn."""
    folder.mkdir(parents=True)
    nodes = [str(number) for number in range(config["graph"]["n"])]
    addresses = {node: "{}:{}".format(*unused_address()) for node in nodes}
    config_text = tomli_w.dumps(config | {"deploy": {"addresses": addresses}})
    (folder / "experiment.toml").write_text(config_text, encoding="utf-8")

    last_lines = []
    with ExitStack() as stack:

        def start(tree, *arguments):
            process = subprocess.Popen(
                [*tree.command, *arguments],
                cwd=folder,
                env=tree.environment,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        # The last tree writes the folders, so this also shows that the others can read them.
        deploy = start(trees[-1], "deploy", "experiment.toml", "--out", "net")
        _, errors = deploy.communicate(timeout=TIMEOUT_S)
        if deploy.returncode:
            return f"`iabc deploy` failed:\n{errors}"
        processes = {
            node: start(tree, "node", f"net/{node}/node.toml")
            for node, tree in zip(nodes, cycle(trees))
        }
        for node, process in processes.items():
            try:
                output, errors = process.communicate(timeout=TIMEOUT_S)
            except subprocess.TimeoutExpired:
                return f"Node {node} did not finish within {TIMEOUT_S} s."
            if process.returncode:
                return f"Node {node} ended with status {process.returncode}:\n{errors}"
            last_lines.append(json.loads(output.splitlines()[-1]))

    values = np.array([line["value"] for line in last_lines])
    inputs = np.array(config["inputs"]["values"])
    agreed = np.ptp(values, axis=0).max() <= config["epsilon"]
    valid = np.all((inputs.min(axis=0) <= values) & (values <= inputs.max(axis=0)))
    if not (agreed and valid and all(line["sound"] for line in last_lines)):
        return f"The nodes did not agree on a sound value within their inputs: {last_lines}"
    return None

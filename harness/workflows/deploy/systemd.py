"""The systemd unit in a node's folder."""

from ...config.node_directory import NODE_FILE

_UNIT = """\
# Copy this node's folder to {home}, and this file to /etc/systemd/system.
# If iabc is not in /usr/local/bin or /usr/bin, give its whole path below. Then:
#     systemctl {verb} {name}
# The node's lines are in: journalctl --output cat --unit {name}

[Unit]
Description=iabc node {folder}
Wants=network-online.target time-sync.target
After=network-online.target time-sync.target
StartLimitIntervalSec=0

[Service]
DynamicUser=yes
StateDirectory=iabc-{folder}
WorkingDirectory={home}
ExecStart=/usr/bin/env iabc node {file}
"""
_SERVING = """\
# To give it readings, put this in the place of the line above:
#     ExecStart=/bin/sh -c 'read-my-sensor | iabc node {file}'
Restart=always
RestartSec=1
RestartPreventExitStatus=2

[Install]
WantedBy=multi-user.target
"""


def unit_file(folder: str, *, serves: bool) -> dict[str, str]:
    """Its name and its text. A folder's name has no character that means anything to systemd."""
    name, verb = f"iabc-{folder}.service", "enable --now" if serves else "start"
    text = _UNIT + _SERVING * serves
    home = f"/var/lib/iabc-{folder}"
    return {name: text.format(folder=folder, home=home, name=name, verb=verb, file=NODE_FILE)}

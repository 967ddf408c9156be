"""Makes the systemd unit that `iabc deploy` puts into each node's folder.

Such a folder lets a node run on a machine of its own. `deploy.py` calls `unit_file` for each node.
An *agreement* is one execution of the algorithm. A node that plays a single agreement is started by
hand. A *service* is a node that repeats the agreement at a fixed interval, each time from a
sensor's newest *reading*. systemd starts a service at boot, and restarts it whenever it exits. The
exception is exit status 2, which means that the node's files or options are wrong.
"""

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
_FOR_A_SERVICE = """\
# To give it readings, put this in the place of the line above:
#     ExecStart=/bin/sh -c 'read-my-sensor | iabc node {file}'
Restart=always
RestartSec=1
RestartPreventExitStatus=2

[Install]
WantedBy=multi-user.target
"""


def unit_file(folder_name: str, *, is_service: bool) -> tuple[str, str]:
    """Return the unit's file name and its text.

    `deploy` chooses folder names with no character that systemd would need escaped.
    """
    name = f"iabc-{folder_name}.service"
    template = _UNIT + _FOR_A_SERVICE if is_service else _UNIT
    text = template.format(
        folder=folder_name,
        home=f"/var/lib/iabc-{folder_name}",
        name=name,
        verb="enable --now" if is_service else "start",
        file=NODE_FILE,
    )
    return name, text

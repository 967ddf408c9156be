"""What a service holds after 10,000 agreements, over what it held after 1,000. Five minutes."""

import json
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil
import tomli_w

from common import IABC, MB, experiment, report

EARLY, LATE = 1000, 10_000


def deploy(folder: Path) -> None:
    with ExitStack() as stack:
        taken = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(4)]
        addresses = {str(i): f"127.0.0.1:{sock.getsockname()[1]}" for i, sock in enumerate(taken)}
    config = experiment(
        {"kind": "complete", "n": 4},
        1,
        faulty=[{"node": 3, "behavior": "per-neighbor"}],
        timing={"mode": "clock", "round_timeout": 0.02},
        deploy={"addresses": addresses, "period": 0.025},
    )
    (folder / "x.toml").write_text(tomli_w.dumps(config))
    command = [IABC, "deploy", "x.toml", "--out", "net"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def held(process: psutil.Process, folder: Path) -> dict[str, float]:
    files = list((folder / "net/0").rglob("[!.]*"))
    return {
        "memory, MB": process.memory_info().rss / MB,
        "folder, bytes": sum(file.stat().st_size for file in files if file.is_file()),
        "descriptors": process.num_fds(),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        deploy(folder := Path(name))
        for node in (3, 2, 1, 0):
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE} if node == 0 else {}
            streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL} | pipes
            log = stack.enter_context((folder / f"{node}.log").open("w"))
            command = [IABC, "node", f"net/{node}"]
            process = subprocess.Popen(command, cwd=folder, stderr=log, bufsize=0, **streams)
            stack.enter_context(process)
            stack.callback(process.kill)
        seen, sound = {}, 0
        for count in range(1, LATE + 1):
            sound += json.loads(process.stdout.readline())["sound"]
            process.stdin.write(b"%f\n" % (count / LATE))
            if count in (EARLY, LATE):
                seen[count] = held(psutil.Process(process.pid), folder)
        logged = len((folder / "0.log").read_text().splitlines())
    report("lines on standard error", logged, "<=", 1000, "")
    print(f"  {sound:,} of {LATE:,} values were sound")
    for what, early in seen[EARLY].items():
        late = seen[LATE][what]
        report(f"{what}: {LATE:,} agreements / {EARLY:,}", late / early, "<=", 1.2, f"{late:g}")


if __name__ == "__main__":
    main()

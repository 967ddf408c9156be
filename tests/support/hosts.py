"""Test hosts: network namespaces on one bridge, and Dask clusters. All end with their block."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from support.runs import launched, until

DASK = str(Path(sys.executable).with_name("dask"))


def free_ports(count):
    with ExitStack() as stack:
        taken = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [sock.getsockname()[1] for sock in taken]


def free_addresses(count):
    """On Linux at a loopback address of their own, so that no other test takes a port meanwhile."""
    own = ".".join(str(1 + secrets.randbelow(254)) for _ in range(3))
    host = f"127.{own}" if sys.platform == "linux" else "127.0.0.1"
    return [f"{host}:{port}" for port in free_ports(count)]


def unavailable(why):
    """In CI nothing may be skipped."""
    (pytest.fail if os.environ.get("IABC_SKIP_NOTHING") else pytest.skip)(why)


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


@contextmanager
def namespaces(count):
    """For each host, its address and the words that run a command there. None has a way out."""
    if os.geteuid() != 0 or not shutil.which("ip"):
        unavailable("network namespaces need root and iproute2")
    tag = f"iabc-{secrets.token_hex(4)}"
    with ExitStack() as stack:

        def add(name):
            ip("netns", "add", name)
            stack.callback(ip, "netns", "delete", name)
            ip("-n", name, "link", "set", "lo", "up")

        try:
            add(tag)
        except subprocess.CalledProcessError as error:
            unavailable(f"cannot make a network namespace: {error.stderr.decode()}")
        ip("-n", tag, "link", "add", "switch", "up", "type", "bridge")
        hosts = []
        for i in range(count):
            add(name := f"{tag}-{i}")
            ip("-n", tag, "link", "add", f"port{i}", "type", "veth", "peer", "eth0", "netns", name)
            ip("-n", tag, "link", "set", f"port{i}", "master", "switch", "up")
            ip("-n", name, "address", "add", f"192.0.2.{i + 1}/24", "dev", "eth0")
            ip("-n", name, "link", "set", "eth0", "up")
            hosts.append((f"192.0.2.{i + 1}", ("ip", "netns", "exec", name)))
        yield hosts


@contextmanager
def dask_cluster(hosts=(("127.0.0.1", ()),) * 3):
    """A scheduler on the first host and a worker on each other. Gives its address and them."""

    def start(role, host, *more):
        address, there = host
        places = ["--host", address, "--no-dashboard", "--dashboard-address", f"{address}:0"]
        arguments = [role, *places, "--scheduler-file", "scheduler.json", *more]
        logs.append(Path(f"dask-{len(logs)}.log"))
        with logs[-1].open("w") as log:
            started = launched(*arguments, program=(*there, DASK), stdout=log, stderr=log)
            return stack.enter_context(started)

    with ExitStack() as stack:
        logs = []
        start("scheduler", hosts[0], "--port", 0)
        alone = ["--no-nanny", "--nthreads", 1, "--local-directory", Path("dask").absolute()]
        workers = [start("worker", host, *alone) for host in hosts[1:]]
        until(lambda: all("Registered to" in log.read_text() for log in logs[1:]))
        yield json.loads(Path("scheduler.json").read_text())["address"], workers

"""A service on real sockets. What depends on timing is tested in tests/node/lifecycle."""

import asyncio
import json
import subprocess
import time
from contextlib import ExitStack, aclosing, closing
from itertools import count, islice
from pathlib import Path

import pytest
import trio

from iabc.harness import Agreement, InputError, run_node_blocking, serve
from support.deployed import (
    CLOCK,
    SLOW_CLOCK,
    deployed,
    node_file,
    read_lines,
    spec,
    wait_for_note,
)
from support.runs import cli, launched, report_without_pdf, write


@pytest.fixture
def source():
    """A service whose node 0 hears nobody and sends to nobody, so it is sound on its own."""
    deployed(2, SLOW_CLOCK, 1, f=0, period=0.4)
    write(spec(0) | {"in_neighbors": {}, "out_neighbors": {}}, node_file(0))
    return node_file(0)


def line_where(process, condition):
    return next(line for line in map(json.loads, process.stdout) if condition(line))


def test_readings_come_from_standard_input_and_go_stale(source):
    with launched("node", source, stdin=subprocess.PIPE) as node:
        first = line_where(node, lambda line: line["sound"])
        assert first | {"agreement": 0} == {
            "agreement": 0,
            "node": "0",
            "input": 0.0,
            "value": 0.0,
            "sound": True,
            "doubts": [],
        }
        node.stdin.write("\ufeff7\n21.5\r\n\n20,5\nnan\n1_0\n" + "9" * 10**5 + "\n")
        node.stdin.close()
        assert line_where(node, lambda line: line["input"])["value"] == 21.5
        assert line_where(node, lambda line: "stale" in str(line["doubts"]))["sound"] is False
        node.terminate()
        assert node.wait() == 0
        warnings = [line for line in node.stderr if line.startswith("warning")]
    assert [warning.split(",")[1] for warning in warnings] == [f" line {n}" for n in (4, 5, 6, 7)]


def test_a_clock_that_stepped_back_signs_no_round_again(source):
    with closing(serve(source)) as agreements:
        before = next(agreements).agreement
    write(spec(0) | {"epoch": spec(0)["epoch"] + 2}, source)
    with launched("node", source, stdin=subprocess.DEVNULL) as node:
        assert read_lines(node, 1)[0]["agreement"] > before
    assert [path.name for path in Path("net/0/launches").glob("[!.]*")] == ["service.log"]


def test_a_closed_output_is_a_clear_ending(source):
    with launched("node", source, stdin=subprocess.DEVNULL) as node:
        read_lines(node, 1)
        node.stdout.close()
        assert node.wait() == 141
        wait_for_note(node, "error: standard output was closed")


def test_a_full_disk_is_a_clear_ending(source):
    with Path("/dev/full").open("w") as full, launched("node", source, stdout=full) as node:
        assert node.wait() == 3
        wait_for_note(node, "error: cannot write to standard output: No space left")
    Path("net/0/launches/.service.log.part").symlink_to("/dev/full")
    with launched("node", source) as node:
        assert node.wait() == 3
        wait_for_note(node, "service.log: No space left")


@pytest.mark.parametrize("library", [trio, asyncio], ids=lambda library: library.__name__)
def test_two_nodes_serve_inside_an_event_loop(library):
    deployed(2, SLOW_CLOCK, 1, f=0, period=0.5)
    readings = count(10)

    async def reading():
        await library.sleep(0)
        return next(readings)

    async def main():
        with closing(serve("net/1", lambda: 0)) as other:
            next(other)
            async with aclosing(serve("net/0", reading)) as agreements:
                async for one in agreements:
                    if one.sound:
                        return one
        return None

    one = trio.run(main) if library is trio else asyncio.run(main())
    assert isinstance(one, Agreement) and one.input >= 10 and one.value == one.input / 2


def test_leaving_a_loop_stops_the_node_and_a_failing_function_is_a_doubt(source):
    for one in serve(source, lambda: 1 / 0):
        assert not one.sound and one.input == 0 and "ZeroDivisionError" in one.doubts[-1]
        break
    first, second = islice(serve(source), 2)
    assert one.agreement < first.agreement < second.agreement


def test_a_service_and_a_launch_are_not_mixed_up(source):
    with pytest.raises(InputError, match="use `serve`"):
        run_node_blocking(source)
    assert "takes no --start" in cli("node", source, "--start", time.time()).stderr
    write({key: value for key, value in spec(0).items() if key != "period"}, source)
    with pytest.raises(InputError, match="has no period"):
        serve(source)


def test_the_report_says_who_was_unsound_when():
    Path("out").mkdir()
    with ExitStack() as stack:
        files = {
            node: stack.enter_context(Path(f"out/{i}").open("w")) for i, node in enumerate("a<")
        }
        for k in range(1, 9):
            for node, file in files.items():
                doubts = ["<late>"] * (node == "<" and k in (3, 4))
                value = 99 if doubts else k + (node == "a") / 8 * (k == 7)
                line = {"agreement": k, "node": node, "input": k, "value": value, "doubts": doubts}
                if (node, k) != ("a", 6):
                    print("Dec 1 host env[7]:", json.dumps(line | {"sound": not doubts}), file=file)
        print('warning: {"torn', file=files["a"])
    assert cli("report", "out").exit_code == report_without_pdf("out").exit_code == 0
    page = Path("out/report.html").read_text()
    assert "8 agreements of 2 nodes: 2 of 15 values were unsound." in page
    assert "0.125 between sound values, in agreement 7" in page
    assert "<td>&lt;</td><td>3 to 4</td><td>unsound</td><td>&lt;late&gt;</td>" in page
    assert "<td>a</td><td>6</td><td>no line</td>" in page
    assert "1 line that no node printed" in page

    Path("out/2").write_text('{"agreement": 1, "node": "a", "value": 5}\n')
    assert "another line for agreement 1" in cli("report", "out").stderr


def test_a_folder_of_a_service_that_cannot_keep_its_period_is_refused():
    deployed(2, CLOCK, 5, f=0, period=1)
    write(spec(0) | {"rounds": 11}, node_file(0))
    assert "11 rounds of 0.1 s" in cli("node", node_file(0)).stderr

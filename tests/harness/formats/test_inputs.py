"""Reads tables of readings. Each is read rightly or refused, and no other column is taken."""

import csv
import random
import re
import tomllib
from datetime import date
from pathlib import Path

import pytest

from iabc.harness import InputError, load_config
from iabc.harness.formats.choices import Choices
from iabc.harness.formats.read_inputs import read_inputs
from iabc.harness.formats.source import Source
from iabc.harness.model.graph import Graph
from support.runs import cli, tables

SAMPLES = Path(__file__).with_name("wrong_inputs")
with (SAMPLES / "expected.tsv").open(encoding="utf-8") as file:
    EXPECTED = list(csv.DictReader(file, delimiter="\t"))
CAUSES = {
    "word-in-readings.toml": "line 3: an input must be a plain finite number; found 'ERR' for 'b'",
    "position-and-other.toml": 'columns = ["robot", "pos_x", "pos_y"]',
    "first-reading-bad.toml": "line 2: an input must be a plain finite number; found 'NaN' for 'a'",
    "formula-inputs.toml": "line 2: for '0' in 'value', a formula was never computed",
}
READINGS = [20.5, 21, 19]


def read(text, nodes="abc", honest=None, **options):
    """Read a table, in which a bar ends each line."""
    source = Source(Path("x.csv"), text.replace("|", "\n").encode())
    source.choices = Choices(**options, as_keys=True)
    return read_inputs(source, Graph.of(nodes, []), list(honest or nodes))


def offers(error):
    """Return the keys that each line of a refusal offers."""
    return [tomllib.loads(keys) for keys in re.findall(r"^  (\w+ = .*?)   ", str(error), re.M)]


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_a_sample_is_read_rightly_or_refused_for_its_cause(row):
    if row["may_refuse"] == "must":
        ran = cli("run", SAMPLES / row["file"])
        assert ran.exit_code == 2
        assert CAUSES[row["file"]] in ran.stderr
    else:
        inputs = load_config(SAMPLES / row["file"]).experiment.inputs
        assert inputs == dict(zip("abcd", map(float, row["inputs"].split()), strict=True))


@pytest.mark.parametrize(
    ("text", "nodes", "options"),
    [
        ("station,lat,lon,rain|a,48.1,3.1,20.5|b,48.2,3.2,21|c,48.3,3.3,19", "abc", {}),
        ("sensor,pos_x,pos_y,temp|a,1,2,20.5|b,3,4,21|c,5,6,19", "abc", {}),
        ("sensor,temp,battery|a,20.5,97%|b,21,88%|c,19,91%", "abc", {}),
        ("sensor,rain,room,fw|a,20.5,3B,1.2.3|b,21,2nd floor,1.2.3|c,19,4A,1.3.0", "abc", {}),
        ("sensor,rain,seen|a,20.5,1 May 2024 10:00|b,21,2 May 2024 9:00|c,19,n/a", "abc", {}),
        ("node,time,hw|a,20.5,ESP32|b,21,TelosB|c,19,ESP32", "abc", {}),
        ("node,rain,since,more|a,20.5,1 May 2024,NA|b,21,2 May 2024,NA|c,19,,NA", "abc", {}),
        ("node,timestamp|a,20.5|b,21|c,19", "abc", {}),
        ("Zeit;Fühler;Wert|1.5.2024;a;20,5 °C|1.5.2024;b;21 °C|1.5.2024;c;19 °C", "abc", {}),
        ("0,1|0,20.5|1,21|2,19", "012", {"columns": ["0", "1"]}),
        ("1 2 20.5|2 3 21|3 1 19", "123", {"columns": [1, 3]}),
        # Only the values are named.
        ("amps,volts,Gerät|1,19,c|2,21,b|3,20.5,a", "abc", {"columns": ["volts"]}),
        ("id,volts,amps|3,19,1|2,21,2|1,20.5,3", "123", {"columns": ["volts"]}),
        ("3 19 7|2 21 8|1 20.5 9", "123", {"columns": [2]}),
        ("volts,amps|20.5,1|21,1|19,2", "123", {"columns": ["volts"]}),
        ("name,volts|hall,20.5|roof,21|yard,19", "012", {"columns": ["volts"]}),
        ("node,volts|1,20.5|2,21|3,19", "012", {"columns": ["volts"]}),
        # Wide tables.
        ("a,b|20.5,21", "ab", {}),
        ("Log of 1 May|c (°C),battery,a (°C),b (°C)|19,97,20.5,21", "abc", {}),
        (",0,1,2|0,20.5,21,19", "012", {}),
        (",0,1,2|0,1,1,1|1,20.5,21,19|2,1,1,1", "012", {"at": "2"}),
        ('"a" "b" "c"|"1" 20.5 21 19', "abc", {}),
        ("step,1,2,3|1,5,5,5|2,20.5,21,19|3,ERR,5,5", "123", {"at": "2"}),
        ("date,hour,a,b,c|2024-05-01,9,1,1,1|2024-05-01,10,20.5,21,19", "abc", {"at": "10"}),
        ("TIME,A,B,C|,°C,°C,°C|10:00,20.5,21,19", "abc", {}),
        ("when,a,b,c|10:00,1,1,1|10:05,20.5,21,19|Total,21.5,22,20", "abc", {"at": "last"}),
        ("t,a,b,c|0,20.5,21,19|mean,1,1,1|std,0,0,0", "abc", {"at": "last"}),
        ("time,a,b,c|10:00:00,20.5,21,19|11:00:00,1,1,1", "abc", {"at": "10:00"}),
        ("time,sensor3,sensor1,sensor2|10:00,19,20.5,21", "123", {}),
        ("time,a_temp,b_temp,c_temp,battery|10:00,20.5,21,19,97", "abc", {}),
        # A long table with a row of units.
        ("sensor,time,depth|-,s,m|a,0,20.5|b,0,21|c,0,19", "abc", {}),
        ("sensor,temp,room|,°C,|a,20.5,hall|b,21,roof|c,19,yard", "abc", {}),
        ("sensor,temp,room|,-,|a,20.5,hall|b,21,roof|c,19,yard", "abc", {}),
        # Each reading has a time stamp of its own.
        ("ts,mote,v|1,a,5|2,b,21|3,c,19|4,a,20.5", "abc", {"at": "last"}),
        ("ts,mote,v|1,a,20.5|2,b,21|3,c,19|4,a,5", "abc", {"at": "first"}),
    ],
)
def test_a_table_with_one_meaning(text, nodes, options):
    assert read(text, nodes, **options) == dict(zip(nodes, READINGS, strict=False))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sensor,xy,battery|a,ERR,97|b,ERR,88|c,ERR,91", "line 2: .* 'ERR' for 'a' in 'xy'"),
        ("sensor,temp,battery|a,,97|b,,88|c,,91", "line 2: .* nothing for 'a' in 'temp'"),
        ("sensor,pm25,battery|a,NA,97|b,,88|c,,91", "line 2: .* 'NA' for 'a' in 'pm25'"),
        ("sensor,level,battery|a,E01,97|b,E02,88|c,--,91", "line 2: .* 'E01' for 'a'"),
        ("sensor,level,battery|a,defekt,97|b,defekt,88|c,defekt,91", "line 2: .* 'defekt'"),
        ("датчик,ток,заряд|a,сбой,97|b,нет,88|c,3,91", "line 2: .* 'сбой' for 'a'"),
        ("time,a_t,b_t,c_t,a_h,b_h,c_h|10:00,1,2,3,4,5,6", "the graph has no node"),
        ("timestamp,sensor,sky|1,a,red|2,b,blue|3,c,grey", "line 2: .* 'red' for 'a' in 'sky'"),
        ("sensor,no2,battery|a,<0.5,97|b,<0.5,88|c,>9,91", "line 2: .* '<0.5' for 'a'"),
        ("sensor,ohms,battery|a,1.5k,97|b,2k,88|c,3k,91", "line 2: .* '1.5k' for 'a'"),
        ("sensor,temp|a,20 C|b,70 F|c,19 C", "line 3: found '70 F' .* have the unit 'C'"),
        ("sensor,temp,battery|a,20 C,97|b,21 C,88|c,19 C,91", "cannot tell which columns"),
        ("drone,lat,lon,speed|a,48,3,7|b,49,4,8|c,50,5,9", "cannot tell which columns"),
        ("sensor temp battery|a 20.5 97|b 88|c 19 91", "line 3: 'b 88' has fewer cells"),
        ("temp,sensor|NaN,a|21,b|19,c", "line 2: .* 'NaN' for 'a'"),
        ("NaN,a|21,b|19,c", "line 1: .* 'NaN' for 'a'"),
        ("temp|broken|21|19", "line 2: .* 'broken' for 'a'"),
        ("ERR|21|19", "line 1: .* 'ERR' for 'a'"),
        ("20.5 ERR 19", "line 1: .* 'ERR' for 'b'"),
        ("20.5||19", "line 2: found nothing for 'b'"),
        ("time,a,x,c|1,20.5,21,19", "line 1: .* none with 'b'; the other columns are 'time', 'x'"),
        ("time,a,b,b|1,20.5,21,19", "a second input for 'b'"),
        ("date,sensor,v|2024-05-01,x,1|2024-05-01,y,1", "line 2: the graph has no node 'x'"),
    ],
)
def test_a_table_that_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, honest="ab")


def test_a_row_of_a_long_table_may_have_only_numbers_of_nodes():
    assert read("index,x,node|0,5,2|1,2,0|2,7,1", "012") == {"2": 5, "0": 2, "1": 7}


def test_numbers_that_may_be_nodes_are_not_passed_over():
    with pytest.raises(InputError) as refusal:
        read("volts,Messstelle|19,3|21,2|20.5,1", "123", columns=["volts"])
    assert offers(refusal.value) == [{"columns": ["Messstelle", "volts"]}]


def test_names_in_another_case_are_not_passed_over():
    with pytest.raises(InputError, match="no node 'C'; did you mean 'c'"):
        read("volts,where|19,C|21,B|20.5,A", columns=["volts"])


@pytest.mark.parametrize(("title", "kinds"), [("type", ("no2", "o3")), ("was", ("temp", "rssi"))])
def test_the_last_row_is_not_taken_from_several_quantities(title, kinds):
    rows = [f"10:00,{node},{kind},5" for kind in kinds for node in "abc"]
    with pytest.raises(InputError, match=r"line 5: 'a' has both .* one quantity"):
        read("|".join([f"time,sensor,{title},value", *rows]), at="last")


def test_the_key_at_takes_what_toml_calls_a_date():
    rows = [f"2024-05-0{day} 00:00:00,{day},2,3,4\n" for day in (1, 2)]
    Path("x.csv").write_text("date,0,1,2,3\n" + "".join(rows))
    config = load_config(tables(inputs={"file": "x.csv", "at": date(2024, 5, 2)}))
    assert config.experiment.inputs["0"] == 2
    with pytest.raises(InputError, match="asks for '2024-06-01', but no row has that time"):
        load_config(tables(inputs={"file": "x.csv", "at": "2024-06-01"}))
    with pytest.raises(InputError, match="at goes with file"):
        load_config(tables(inputs={"uniform": [0, 1], "at": 1}))


# Random tables

BAD_CELLS = ["ERR", "NaN", "", "n/a", "#DIV/0!", "-", "kaputt", "inf", "<0.5", "12:", "no data"]
TIMES = {
    "time": lambda step: f"2024-05-01 10:0{step}",
    "timestamp": lambda step: str(1_700_000_000 + 60 * step),
    "Datum": lambda step: f"0{step + 1}.05.2024",
    "when": lambda step: f"2024-05-0{step + 1}T10:00:00Z",
    "step": str,
}
FURTHER_COLUMNS = {
    "battery": lambda rng: str(rng.randint(50, 99)),
    "rssi": lambda rng: f"{rng.randint(-90, -40)} dBm",
    "Drehzahl": lambda rng: str(rng.randint(900, 999)),
    "status": lambda rng: rng.choice(["OK", "ERR", "low"]),
    "room": lambda rng: rng.choice(["3B", "hall", "2nd floor"]),
    "lat": lambda rng: f"{rng.uniform(47, 49):.4f}",
}


class RandomLog:
    """A table of readings at one or more times. The readings of one of those times are wanted."""

    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        names = rng.choice(["abcdef", "012345", "123456", [f"s-{i}" for i in range(6)]])
        self.nodes = list(names[: rng.randint(3, 6)])
        steps = range(rng.choice([1, 1, 2, 4]))
        self.step = rng.choice(steps)
        self.delimiter = rng.choice(",;\t")
        has_times = len(steps) > 1 or rng.random() < 0.5
        self.time_title = rng.choice(list(TIMES)) if has_times else None
        self.further = rng.sample(list(FURTHER_COLUMNS), rng.randint(0, 3))
        self.is_wide = rng.random() < 0.5
        self.node_title = rng.choice(["node", "sensor", "Messstelle", "device_id", "capteur"])
        self.value_title = rng.choice(["temp", "value", "Füllstand", "pm25", "温度"])
        self.bad_node = rng.choice(self.nodes) if rng.random() < 0.4 else None
        self.bad_cell = rng.choice(BAD_CELLS)
        self.unit = rng.choice(["", "", " C", "°C", "%", " m/s2"])
        self.values = [{node: rng.randint(1000, 3000) / 100 for node in self.nodes} for _ in steps]
        records = [record for step in steps for record in self._records(step)]
        titles = rng.sample(list(records[0]), len(records[0]))
        rows = [titles, *([record[title] for title in titles] for record in records)]
        self.text = "|".join(map(self.delimiter.join, rows))

    def _records(self, step):
        cells = {node: f"{value:.2f}{self.unit}" for node, value in self.values[step].items()}
        if self.delimiter == ";":
            cells = {node: cell.replace(".", ",") for node, cell in cells.items()}
        if step == self.step and self.bad_node:
            cells[self.bad_node] = self.bad_cell
        order = self.rng.sample(self.nodes, len(self.nodes))
        long = [{self.node_title: node, self.value_title: cells[node]} for node in order]
        records = [cells] if self.is_wide else long
        for index, record in enumerate(records):
            if step == self.step and (self.is_wide or order[index] == self.bad_node):
                self.bad_line = 2 + step * len(records) + index
            record |= {title: FURTHER_COLUMNS[title](self.rng) for title in self.further}
            if self.time_title:
                record[self.time_title] = TIMES[self.time_title](step)
        return records

    def answer(self, error):
        """Return the offered keys that the user means, or None if the error offers none."""
        time = self.time_title and TIMES[self.time_title](self.step)
        meant = [{"at": time}, {"columns": [self.node_title, self.value_title]}]
        return next((keys for keys in offers(error) if keys in meant), None)


def test_a_random_log_is_read_rightly_or_refused_at_its_bad_cell():
    read_without_help = 0
    for seed in range(400):
        log, options = RandomLog(seed), {}
        if not log.is_wide and seed % 5 == 0:
            options = {"columns": [log.value_title]}
        while True:
            try:
                outcome = read(log.text, log.nodes, **options)
            except InputError as error:
                outcome = str(error)
            keys = log.answer(outcome)
            if keys is None or keys.items() <= options.items():
                break
            options |= keys
        context = (seed, log.text, options, outcome)
        if log.bad_node:
            found = repr(log.bad_cell) if log.bad_cell else "nothing"
            assert f"line {log.bad_line}: " in outcome, context
            assert f"found {found} for {log.bad_node!r}" in outcome, context
        else:
            assert outcome == log.values[log.step], context
            assert ("at" in options) == (len(log.values) > 1), context
            read_without_help += not options
    assert read_without_help > 50

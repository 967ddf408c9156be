"""The experiments of the differential test. Each random choice is seeded by the case's name.

A case is a dict of plain data:

- `name` identifies it, and `kind` names the function of the recorder that performs it.
- `config` is written to `experiment.toml`, and `commands` lists command lines of `iabc`.
- `ending` is "refused" or "failed" for the few cases that are not meant to run to their end.
- `refusals_depend_on_timing` says to compare only whether the nodes refused any frame.

These faults of the second release are left out, because later versions correct them:

- a rule with state, or one that takes a step, beside a behaviour that tries the rule out;
- a user's rule under a schedule, beside such a behaviour;
- the function `iabc.node.trimmed_mean` as the rule;
- a running `clock` deployment whose liar has `rounds`.
"""

import random
from itertools import product

USER_CODE = "../user_code.py"
EXAMPLE_RULES = "../configs/rules.py"

BUILT_IN_RULES = ["trimmed-mean", "midpoint", "w-msr", "dolev", "mean"]
FUNCTION_RULES = [f"{EXAMPLE_RULES}:damped", f"{USER_CODE}:median", f"{USER_CODE}:by_position"]
OVERSHOOTING_RULES = [
    f"{EXAMPLE_RULES}:Tracker",
    f"{USER_CODE}:Momentum",
    f"{USER_CODE}:heavy_momentum",
]
STEP_AND_CLASS_RULES = [
    f"{EXAMPLE_RULES}:weighted",
    f"{EXAMPLE_RULES}:leaders",
    f"{USER_CODE}:uses_the_whole_step",
    f"{USER_CODE}:SlowingDown",
    *OVERSHOOTING_RULES,
]
RULES = [*BUILT_IN_RULES, *FUNCTION_RULES, *STEP_AND_CLASS_RULES]

BEHAVIORS = {
    "constant": {"behavior": "constant", "value": 0.75},
    "ramp": {"behavior": "ramp", "start": -0.5, "slope": 0.125},
    "sine": {"behavior": "sine", "center": 0.5, "amplitude": 0.7, "period": 7, "phase": 1},
    "per-neighbor": {"behavior": "per-neighbor"},
    "random": {"behavior": "random"},
    "random-in-range": {"behavior": "random", "low": 0.1, "high": 0.9},
    "split": {"behavior": "split"},
    "stealth": {"behavior": "stealth"},
    "drift": {"behavior": "drift"},
    "drift-to-target": {"behavior": "drift", "target": 0.4},
    "twins": {"behavior": "twins"},
    "lookahead": {"behavior": "lookahead", "effort": 2000},
    "worst": {"behavior": "worst", "effort": 1},
    "witness": {"behavior": "witness"},
    "silent": {"behavior": "silent"},
    "selective": {"behavior": "selective"},
    "crash": {"behavior": "crash", "round": 4},
    "user-echo": {"behavior": f"{USER_CODE}:echo"},
    "user-seesaw": {"behavior": f"{USER_CODE}:seesaw", "period": 3},
    "user-view": {"behavior": f"{USER_CODE}:uses_the_whole_view"},
    "user-class": {"behavior": f"{USER_CODE}:Delayed", "lag": 1},
}
TRIES_THE_RULE_OUT = {"twins", "lookahead", "drift-to-target"}
MAKES_OTHERS_WAIT = {"silent", "selective"}
WIRE_BEHAVIORS = ["non-finite", "garbage", "forge", "replay", "duplicate", "deaf"]
"""The other behaviours that need sockets make rounds time out, so timing decides their runs."""

MODES = ["barrier", "clock", "async", "bounded"]
INPUT_RANGES = [[0, 1]] * 6 + [[-50, 1e4], [-1e300, 1e300], [0, 1e-310], [1e9, 1e9 + 1]]
AMPLE_TIMEOUT_S = 60
"""On sockets no round lasts this long, so a busy machine cannot change a result."""


def all_cases():
    cases = [
        *_simulated_runs(),
        *_socket_runs(),
        *_special_runs(),
        *_refused_and_failing_runs(),
        *_example_configs(),
        *_python_objects(),
        *_checks(),
        *_worst_cases(),
        *_sweeps(),
        *_deployments(),
        *_conversations(),
        *_mixed_deployments(),
    ]
    assert len({case["name"] for case in cases}) == len(cases), "two cases have the same name"
    return cases


def quick_cases():
    """The slice for `make test`: every twelfth random run, and a few of the other cases."""
    cases = all_cases()
    random_runs = [case for case in cases if case["name"].startswith(("sim/", "tasks/"))]
    chosen = {
        "refused/unknown-key",
        "check/chord/byzantine",
        "deploy/service",
        "wire/async/signature/vectors",
    }
    return random_runs[::12] + [case for case in cases if case["name"] in chosen]


# Random runs


def _short_name(rule):
    return rule.rpartition(":")[2]


def _behaviors_for(rule, has_schedule):
    names = set(BEHAVIORS)
    if rule in STEP_AND_CLASS_RULES or (has_schedule and rule not in BUILT_IN_RULES):
        names -= TRIES_THE_RULE_OUT
    if has_schedule:
        names.remove("worst")  # Its search is for one graph.
    return sorted(names)


def _random_config(draw, mode, rule, behavior, *, has_schedule=False):
    """Choose the graph, the inputs, the faulty nodes and what the run keeps."""
    f = draw.choice([1, 1, 2])
    least_nodes = 5 * f + 1 if mode == "async" else 3 * f + 1
    n = least_nodes + draw.randint(0, 3)
    low, high = draw.choice(INPUT_RANGES if rule in BUILT_IN_RULES else [[0, 1], [-5, 20]])
    config = {
        "f": f,
        "seed": draw.randrange(10**6),
        "rule": rule,
        "epsilon": (high - low) * draw.choice([1e-2, 1e-4, 1e-9]),
        "min_rounds": draw.randint(4, 8),
        "max_rounds": draw.randint(8, 25),
        "graph": _random_graph(draw, n, f, mode),
        "inputs": _random_inputs(draw, n, low, high),
        "faulty": _random_faulty(draw, n, f, behavior, _behaviors_for(rule, has_schedule)),
        "timing": {"mode": mode},
    }
    if has_schedule:
        thin = {"kind": "random", "n": n, "p": draw.uniform(0.2, 0.8), "rounds": draw.randint(1, 2)}
        ring = {"kind": "circulant", "n": n, "k": draw.randint(1, 3)}
        config["graph"] = {"schedule": [config["graph"], thin, ring][: draw.randint(2, 3)]}
        draw.shuffle(config["graph"]["schedule"])
    if draw.random() < 0.15:
        config["keep_states"] = False
    if draw.random() < (0.8 if rule in OVERSHOOTING_RULES else 0.1):
        config["check_validity"] = False
    return config


def _random_graph(draw, n, f, mode):
    least_in_degree = 3 * f + 1 if mode == "async" else 2 * f + 1
    graphs = [
        {"kind": "complete", "n": n},
        {"kind": "random", "n": n, "in_degree": draw.randint(least_in_degree, n - 1)},
        {"kind": "circulant", "n": n, "k": draw.randint(least_in_degree, n - 1)},
    ]
    if mode != "async":
        graphs += [{"kind": "core", "n": n}, {"kind": "chord", "n": n}]
    return draw.choice(graphs)


def _random_inputs(draw, n, low, high):
    def value():
        return draw.choice([low, high, draw.uniform(low, high), draw.uniform(low, high)])

    return draw.choice(
        [
            {"uniform": [low, high]},
            {"uniform": [low, high]},
            {"values": [value() for _ in range(n)]},
            {"uniform": [low, high], "dimensions": draw.randint(1, 3)},
            {"values": {str(node): [value(), value()] for node in range(n)}},
        ]
    )


def _random_faulty(draw, n, f, behavior, other_behaviors):
    """Either a colluding group, or single nodes that may behave differently."""
    if draw.random() < 0.4:
        pick = draw.choice(["random", "out-degree"])
        entries = [{"count": "f", "pick": pick, **BEHAVIORS[behavior]}]
    else:
        behaviors = [behavior, draw.choice(other_behaviors)][:f]
        nodes = draw.sample(range(n), f)
        entries = [
            {"node": node, **BEHAVIORS[name]} for node, name in zip(nodes, behaviors, strict=True)
        ]
    for entry in entries:
        if draw.random() < 0.25:
            entry["rounds"] = _random_window(draw)
    return entries


def _random_window(draw):
    first = draw.randint(1, 4)
    return [first, first + draw.randint(0, 5)]


def _add_network_faults(draw, config):
    mode = config["timing"]["mode"]
    network = {}
    if mode != "async" and draw.random() < 0.25:
        network["loss"] = draw.choice([0.05, 0.3])
    if draw.random() < 0.2:
        nodes = draw.sample(range(4), draw.randint(1, 2))
        one_way = draw.random() < 0.5
        network["partition"] = [
            {"nodes": nodes, "one_way": one_way, "rounds": _random_window(draw)}
        ]
    if draw.random() < 0.4:
        network["delay_ms"] = draw.choice([1, [0, 4], [5, 40]])
    if config["graph"].get("kind") not in (None, "random") and draw.random() < 0.2:
        network["slow"] = [{"edge": [0, 1], "delay_ms": draw.choice([30, [10, 2000]])}]
    if mode in ("async", "bounded") and draw.random() < 0.4:
        network["schedule"] = "nearest"
    if network:
        config["network"] = network
    if mode != "async" and draw.random() < 0.3:
        config["timing"]["round_timeout"] = 0.03
    if mode == "bounded":
        config["timing"]["max_delay"] = draw.randint(0, 3)


def _simulated_run(name, mode, rule=None, behavior=None, *, has_schedule=False, bad_links=True):
    """The rule or the behaviour that is not given is drawn among those that fit the other."""
    draw = random.Random(name)
    if rule is None:
        fitting = [one for one in RULES if behavior in _behaviors_for(one, has_schedule)]
        rule = draw.choice(["trimmed-mean", draw.choice(fitting)])
    if behavior is None:
        behavior = draw.choice(_behaviors_for(rule, has_schedule))
    config = _random_config(draw, mode, rule, behavior, has_schedule=has_schedule)
    config["cluster"] = {"engine": "sim"}
    if bad_links:
        _add_network_faults(draw, config)
    return {"name": name, "kind": "run", "config": config}


def _simulated_runs():
    for behavior, mode, variant in product(BEHAVIORS, MODES, (1, 2)):
        yield _simulated_run(f"sim/{mode}/behavior-{behavior}/{variant}", mode, behavior=behavior)
    for rule, mode in product(RULES, MODES):
        yield _simulated_run(f"sim/{mode}/rule-{_short_name(rule)}", mode, rule)
    # With a built-in rule and no delays, the simulator computes whole rounds on arrays.
    for behavior, rule in product(BEHAVIORS, BUILT_IN_RULES):
        name = f"sim/arrays/{rule}/{behavior}"
        yield _simulated_run(name, "barrier", rule, behavior, bad_links=False)
    for rule, mode in product(RULES, ("barrier", "clock")):
        name = f"sim/schedule/{mode}/rule-{_short_name(rule)}"
        yield _simulated_run(name, mode, rule, has_schedule=True)
    for behavior in _behaviors_for("trimmed-mean", has_schedule=True):
        name = f"sim/schedule/behavior-{behavior}"
        yield _simulated_run(name, "barrier", behavior=behavior, has_schedule=True)
    for rule, behavior in product(FUNCTION_RULES, sorted(TRIES_THE_RULE_OUT)):
        name = f"sim/tried-out/{_short_name(rule)}/{behavior}"
        yield _simulated_run(name, "barrier", rule, behavior)


def _socket_run(name, engine, rule, behavior, *, has_schedule=False):
    """A run in barrier mode in which every value arrives, so that timing cannot matter."""
    draw = random.Random(name)
    config = _random_config(draw, "barrier", rule, behavior, has_schedule=has_schedule)
    for entry in config["faulty"]:
        if entry["behavior"] in MAKES_OTHERS_WAIT:
            entry["behavior"] = "split"
    config["max_rounds"] = 8
    config["timing"]["round_timeout"] = AMPLE_TIMEOUT_S
    config["cluster"] = {"engine": engine, "auth": draw.choice(["signature", "signature", "mac"])}
    if engine != "tasks":
        config["cluster"]["workers"] = 2
    if draw.random() < 0.2:
        config["network"] = {"delay_ms": [0, 2]}
    case = {"name": name, "kind": "run", "config": config}
    if config["cluster"]["auth"] == "signature" and draw.random() < 0.8:
        config["transcript"] = True
        case["commands"] = ["audit out --json"]
    return case


def _socket_runs():
    for behavior in sorted(BEHAVIORS.keys() - MAKES_OTHERS_WAIT):
        yield _socket_run(f"tasks/behavior-{behavior}", "tasks", "trimmed-mean", behavior)
    for rule in RULES:
        yield _socket_run(f"tasks/rule-{_short_name(rule)}", "tasks", rule, "random")
        name = f"tasks/schedule/rule-{_short_name(rule)}"
        yield _socket_run(name, "tasks", rule, "split", has_schedule=True)
    for behavior, inputs in product(WIRE_BEHAVIORS, ("numbers", "vectors")):
        config = _small_config(
            faulty=[{"node": 3, "behavior": behavior}],
            cluster={"engine": "tasks", "auth": "mac" if inputs == "vectors" else "signature"},
            timing={"round_timeout": AMPLE_TIMEOUT_S},
        )
        if inputs == "vectors":
            config["inputs"]["dimensions"] = 2
        yield {
            "name": f"tasks/wire-{behavior}/{inputs}",
            "kind": "run",
            "config": config,
            "refusals_depend_on_timing": behavior not in ("non-finite", "garbage"),
        }
    yield _socket_run("processes/lookahead", "processes", "trimmed-mean", "lookahead")
    yield _socket_run("processes/crash", "processes", "w-msr", "crash")
    yield _socket_run("processes/user-code", "processes", f"{USER_CODE}:SlowingDown", "user-class")
    yield _socket_run("processes/schedule", "processes", "midpoint", "twins", has_schedule=True)
    yield _socket_run("dask/stealth", "dask", "trimmed-mean", "stealth")
    yield _socket_run("dask/user-code", "dask", f"{EXAMPLE_RULES}:weighted", "user-view")


# Runs that are written out


def _small_config(**changes):
    return {
        "f": 1,
        "max_rounds": 8,
        "graph": {"kind": "complete", "n": 4},
        "inputs": {"uniform": [0, 1]},
        "faulty": [{"node": 3, "behavior": "split"}],
        "cluster": {"engine": "sim"},
    } | changes


def _liar(behavior, **parameters):
    return {"faulty": [{"node": 3, "behavior": behavior, **parameters}]}


VECTORS = {"inputs": {"uniform": [0, 1], "dimensions": 2}}
SCHEDULE = {
    "graph": {
        "schedule": [{"kind": "circulant", "n": 4, "k": 1, "rounds": 2}, {"kind": "core", "n": 4}]
    }
}
ODD_NAMES = ["=sum", "a,b", 'say "hi"', "ünï"]


def _special_runs():
    changes_by_name = {
        "no-liar": {"faulty": []},
        "f-is-zero": {"f": 0, "faulty": [], "graph": {"kind": "circulant", "n": 5, "k": 1}},
        "no-rounds": {"max_rounds": 0},
        "equal-inputs": {"inputs": {"values": [0.1] * 4}, "min_rounds": 3},
        "signed-zeros": {"inputs": {"values": [-0.0, 0.0, -5e-324, -0.0]}, "min_rounds": 3},
        "too-many-liars": {"faulty": [{"count": 2, "behavior": "constant"}]},
        "enough": {"max_rounds": "enough", "deploy": _deploy_table(4, spread=2)},
        "simulated-transcript": {"transcript": True},
        "unused-key": {"timing": {"max_delay": 5}},
        "large": {"f": 3, "graph": {"kind": "random", "n": 300, "in_degree": 20}, "epsilon": 0},
        "geometric": {"rule": "w-msr", "graph": {"kind": "geometric", "n": 30, "radius": 0.4}},
        "hypercube": {"graph": {"kind": "hypercube", "d": 4}},
        "undirected": {"graph": {"kind": "circulant", "n": 9, "k": 2, "directed": False}},
        "odd-names": {
            "graph": {"edges": [[a, b] for a in ODD_NAMES for b in ODD_NAMES if a != b]},
            "faulty": [],
        },
        "many-coordinates": {"inputs": {"uniform": [0, 1], "dimensions": 200}},
        "listed-values": _liar("per-neighbor", values={"0": -1, "2": 0.5}),
        "listed-silence": _liar("selective", silent_to=[1]),
        "listed-moves": _liar("worst", moves={"0": "H2 L (H L2)", "1": "L"}),
        "moves-in-a-schedule": _liar("worst", moves={"0": "(H L)"}) | SCHEDULE,
        "vector-parameters": _liar("ramp", start=[0.2, 0.9], slope=[0.1, -0.1]) | VECTORS,
        "vector-target": _liar("drift", target=[0.3, 0.6]) | VECTORS,
        "stuck": {
            "graph": {"kind": "complete", "n": 6},
            "timing": {"mode": "async"},
            "network": {"partition": [{"nodes": [0, 1, 2]}]},
        },
    }
    for name, changes in changes_by_name.items():
        yield {"name": f"special/{name}", "kind": "run", "config": _small_config(**changes)}
    on_sockets = {"cluster": {}, "timing": {"round_timeout": AMPLE_TIMEOUT_S}, "transcript": True}
    yield {
        "name": "special/report",
        "kind": "run",
        "config": _small_config(**on_sockets),
        "commands": ["report out", "run out/config.toml --out again --json"],
    }


def _refused_and_failing_runs():
    refused = {
        "unknown-key": {"rounds": 3},
        "unknown-rule": {"rule": "mode"},
        "unknown-node": {"faulty": [{"node": 9, "behavior": "split"}]},
        "newer-format": {"format": 99},
        "low-in-degree": {"graph": {"kind": "circulant", "n": 5, "k": 1}},
        "huge-input": {"inputs": {"values": [0, 1, 1e301, 0]}},
        "ragged-vectors": {"inputs": {"values": [[0, 1], [1], [0, 0], [1, 1]]}},
        "needs-sockets": _liar("garbage"),
        "loss-in-async": {"timing": {"mode": "async"}, "network": {"loss": 0.1}},
        "schedule-in-bounded": SCHEDULE | {"timing": {"mode": "bounded"}},
    }
    failed = {
        "rule": {"rule": f"{USER_CODE}:failing_rule"},
        "behavior": _liar(f"{USER_CODE}:failing_behavior"),
    }
    for ending, changes_by_name in (("refused", refused), ("failed", failed)):
        for name, changes in changes_by_name.items():
            config = _small_config(**changes)
            yield {"name": f"{ending}/{name}", "kind": "run", "config": config, "ending": ending}


def _python_objects():
    edges = [[sender, (sender + step) % 6] for sender in range(6) for step in (1, 2, 3, 4)]
    numbers = [0.1, 0.9, 0.35, 0.6, 0.0, 0.77]
    pairs = [("median", "user-echo"), ("Momentum", "user-class"), ("heavy_momentum", "split")]
    for (rule, behavior), engine in product(pairs, ("sim", "tasks")):
        values = numbers if engine == "tasks" else [[x, 1 - x * x] for x in numbers]
        config = _small_config(
            rule=f"{USER_CODE}:{rule}",
            graph={"edges": edges},
            inputs={"values": values},
            faulty=[{"node": 3, **BEHAVIORS[behavior]}],
            cluster={"engine": engine},
            timing={"round_timeout": AMPLE_TIMEOUT_S},
        )
        yield {"name": f"objects/{engine}/{rule}", "kind": "objects", "config": config}
    for f in (1, 2):
        config = {"f": f, "graph": {"edges": edges}}
        yield {"name": f"objects/analysis/f-{f}", "kind": "analysis", "config": config}


# Commands


def _commands(name, config, *commands, **more):
    return {"name": name, "kind": "commands", "config": config, "commands": commands, **more}


def _example_configs():
    names = ["async", "chord-fails", "chord", "complete", "core", "crash", "dolev", "greenhouse"]
    names += ["hypercube-fails", "leaders", "rendezvous", "switching", "tracking", "weighted"]
    for name in names:
        path = f"../configs/{name}.toml"
        run = f"run {path} --set cluster.engine=sim --out out --json"
        yield _commands(f"example/{name}", {}, run, f"check {path} --json")


def _checks():
    graphs = {
        "complete": (2, {"kind": "complete", "n": 7}),
        "core": (2, {"kind": "core", "n": 9}),
        "chord": (2, {"kind": "chord", "n": 7}),
        "hypercube": (1, {"kind": "hypercube", "d": 3}),
        "circulant": (1, {"kind": "circulant", "n": 10, "k": 2, "directed": False}),
        "random": (1, {"kind": "random", "n": 10, "in_degree": 4}),
        "geometric": (1, {"kind": "geometric", "n": 10, "radius": 0.7}),
    }
    models = {
        "byzantine": "--max-f --robustness",
        "asynchronous": "--asynchronous --max-f",
        "malicious": "--adversary malicious --max-f",
        "local": "--local",
        "malicious-local": "--adversary malicious --local",
    }
    for (graph_name, (f, graph)), (model, options) in product(graphs.items(), models.items()):
        command = f"check experiment.toml {options} --json"
        yield _commands(f"check/{graph_name}/{model}", {"f": f, "graph": graph}, command)
    attacks = [("chord", "byzantine"), ("hypercube", "byzantine"), ("hypercube", "malicious")]
    for graph_name, adversary in attacks:
        f, graph = graphs[graph_name]
        yield _commands(
            f"check/{graph_name}/attack-{adversary}",
            {"f": f, "graph": graph},
            f"check experiment.toml --adversary {adversary} --attack attack.toml --json",
            "run attack.toml --set cluster.engine=sim --set max_rounds=5 --out out --json",
        )
    for suffix in ("csv", "graphml", "dot", "json"):
        f, graph = graphs["hypercube" if suffix == "csv" else "chord"]
        yield _commands(
            f"check/repair-{suffix}",
            {"f": f, "graph": graph},
            f"check experiment.toml --repair repaired.{suffix} --json",
            f"check repaired.{suffix} -f {f} --json",
        )
    yield _commands("check/schedule", _small_config(**SCHEDULE), "check experiment.toml --json")


def _worst_cases():
    questions = {
        "complete": ({"f": 2, "graph": {"kind": "complete", "n": 7}}, ""),
        "chord": ({"graph": {"kind": "chord", "n": 6}}, "--spread 10 --magnitude 1000"),
        "core": ({"graph": {"kind": "core", "n": 7}}, "--seed 5"),
        "random": ({"graph": {"kind": "random", "n": 8, "in_degree": 5}}, "--keep faulty"),
        "asynchronous": ({"graph": {"kind": "complete", "n": 7}}, "--asynchronous"),
        "vectors": (VECTORS, "--keep inputs"),
        "never": ({"graph": {"kind": "hypercube", "d": 3}}, ""),
    }
    fixed_work = "worst experiment.toml --epsilon 1e-3 --steps 4 --cores 1 --time-limit 600 --json"
    for name, (changes, options) in questions.items():
        yield _commands(
            f"worst/{name}",
            _small_config(**changes),
            f"{fixed_work} {options} --attack attack.toml",
            "run attack.toml --set cluster.engine=sim --out out --json",
        )
    for name, changes in {"other-rule": {"rule": "midpoint"}, "schedule": SCHEDULE}.items():
        yield _commands(f"worst/{name}", _small_config(**changes), fixed_work)


def _sweeps():
    sweeps = {
        "rules": {
            "sweep": {
                "rule": ["trimmed-mean", "mean", f"{EXAMPLE_RULES}:weighted"],
                "graph.n": [2, 4, 7],
                "timing.mode": ["barrier", "async"],
            }
        },
        "vectors": VECTORS | SCHEDULE | {"sweep": {"faulty.behavior": ["twins", "silent"]}},
        "sockets": {
            "timing": {"round_timeout": AMPLE_TIMEOUT_S},
            "sweep": {"cluster.engine": ["sim", "tasks"], "seed": [0, 1]},
        },
    }
    for name, changes in sweeps.items():
        config = _small_config(max_rounds=40, **changes)
        yield _commands(f"sweep/{name}", config, "sweep experiment.toml --out out")
    config = _small_config(max_rounds=40, sweep={"seed": [0, 1], "network.loss": [0, 0.2]})
    yield {"name": "sweep/from-python", "kind": "sweep", "config": config}


def _deploy_table(n, **keys):
    """These addresses are only written into files. No case connects to them, or listens there."""
    return {"addresses": {str(node): f"127.0.0.1:{7000 + node}" for node in range(n)}, **keys}


def _deployments():
    downstream_edges = [[a, b] for a in range(4) for b in range(5) if a != b]
    changes_by_name = {
        "clock": {},
        "async": {"timing": {"mode": "async"}, "deploy": _deploy_table(4, linger=5, patience=9)},
        "mac": {"cluster": {"auth": "mac"}},
        "vectors": VECTORS,
        "enough": {"max_rounds": "enough", "deploy": _deploy_table(4, spread=50)},
        "service": {"deploy": _deploy_table(4, period=10, stale_after=25, spread=3)},
        "user-code": {"rule": f"{USER_CODE}:Momentum"} | _liar(f"{USER_CODE}:seesaw", period=3),
        "follower": {"graph": {"edges": downstream_edges}, "deploy": _deploy_table(5)},
    }
    refused = {"barrier": {"timing": {}}, "schedule": SCHEDULE, "all-knowing-liar": _liar("split")}
    base = _small_config(cluster={}, timing={"mode": "clock"}, deploy=_deploy_table(4))
    base |= _liar("per-neighbor")
    command = "deploy experiment.toml --out out"
    for name, changes in changes_by_name.items():
        yield _commands(f"deploy/{name}", base | changes, command)
    for name, changes in refused.items():
        yield _commands(f"refused/deploy-{name}", base | changes, command, ending="refused")


# Deployed nodes on sockets

DEPLOYED_INPUTS = {
    "numbers": [0.1, -2.5, 7.0, 1e-3],
    "vectors": [[0.1, -0.0, 3.0], [-2.5, 1e-310, 4.0], [7.0, 0.0, 5.5], [1.0, 0.5, 0.25]],
}


def _conversations():
    variants = [
        *product(["async"], ("signature", "mac"), DEPLOYED_INPUTS),
        ("clock", "signature", "numbers"),
    ]
    for mode, auth, inputs in variants:
        config = {
            "f": 0,
            "max_rounds": 10,
            "graph": {"kind": "complete", "n": 3},
            "inputs": {"values": DEPLOYED_INPUTS[inputs][:3]},
            "cluster": {"auth": auth},
            "timing": {"mode": mode},
        }
        yield {"name": f"wire/{mode}/{auth}/{inputs}", "kind": "wire", "config": config}


def _mixed_deployments():
    for auth, inputs in (("signature", "numbers"), ("mac", "vectors")):
        config = {
            "f": 0,
            "epsilon": 1e-6,
            "max_rounds": 20,
            "graph": {"kind": "circulant", "n": 4, "k": 2},
            "inputs": {"values": DEPLOYED_INPUTS[inputs]},
            "cluster": {"auth": auth},
            "timing": {"mode": "async"},
        }
        yield {"name": f"mixed/{auth}/{inputs}", "kind": "mixed", "config": config}

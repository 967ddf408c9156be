"""The command `iabc audit`, which checks a stored run against its signed transcript.

A *transcript* is a file in which each honest node has signed what it received and computed in each
round. `results/audit.py` does the checking, and this file prints what it found. `app.py` registers
the function `audit` as the command.

The record is *intact* if the run's files agree with the signatures. That includes *replaying* each
update: computing the node's new state again from what it received. A node *equivocated* if it
signed two values for one round. The exit status is 0 only if the record is intact and no node
equivocated.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .exit import Status
from .live import live
from .options import AsJson
from .output import reporting, say_json, say_verdict

if TYPE_CHECKING:
    from ..results.audit import Audit


def audit(
    run_dir: Annotated[Path, typer.Argument(help="The folder of a run with transcript = true.")],
    as_json: AsJson = False,
) -> None:
    """Verify a run's transcript, and name who signed two values for one round."""
    with reporting(as_json):
        from ..results.audit import audit as audit_run

        with live(lambda: "auditing"):
            findings = audit_run(run_dir)

    status = Status.YES if findings.intact and not findings.equivocators else Status.NO
    if as_json:
        say_json(findings.model_dump(mode="json"))
    else:
        say_verdict(_headline(findings), status, _details(findings))
    raise typer.Exit(status)


def _headline(findings: "Audit") -> str:
    from ..util.errors import listing

    if findings.equivocators:
        accused = listing(findings.equivocators)
    elif findings.intact:
        accused = "nobody"
    else:  # The evidence may have been in the part that is damaged.
        accused = "nobody, in what is left"
    condition = "intact" if findings.intact else "NOT intact"
    return f"The record is {condition}. Signed two values for one round: {accused}."


def _details(findings: "Audit") -> Iterator[tuple[str, str]]:
    yield "signatures", f"{findings.signatures:,} verified"
    yield "updates", findings.not_replayed or f"{findings.replayed:,} replayed"
    for problem in findings.problems:
        yield "problem", problem
    for node, proof in findings.proofs.items():
        lines = [f"in round {proof.round}, {node!r} signed"]
        for value, receiver, message in zip(
            proof.values, proof.receivers, proof.messages, strict=True
        ):
            lines.append(f"{value} for {receiver!r}: {message}")
        yield "proof", "\n".join(lines)

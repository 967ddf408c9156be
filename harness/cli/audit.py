"""`iabc audit`."""

from pathlib import Path
from typing import Annotated

import typer

from .exit import Status
from .live import live
from .options import AsJson
from .output import reporting, say_json, say_verdict


def audit(
    run_dir: Annotated[Path, typer.Argument(help="The folder of a run with transcript = true.")],
    as_json: AsJson = False,
) -> None:
    """Verify a run's transcript, and name who signed two values for one round."""
    with reporting(as_json):
        from ..results.audit import audit
        from ..util.errors import listing

        with live(lambda: "auditing"):
            found = audit(run_dir)

    status = Status.YES if found.intact and not found.equivocators else Status.NO
    if as_json:
        say_json(found.model_dump(mode="json"))
        raise typer.Exit(status)
    lines = [
        ("signatures", f"{found.signatures:,} verified"),
        ("updates", found.not_replayed or f"{found.replayed:,} replayed"),
        *(("problem", problem) for problem in found.problems),
    ]
    for node, proof in found.proofs.items():
        told = zip(proof.values, proof.receivers, proof.messages, strict=True)
        each = "".join(f"\n{value} for {to!r}: {message}" for value, to, message in told)
        lines.append(("proof", f"in round {proof.round}, {node!r} signed{each}"))
    record = "The record is intact." if found.intact else "The record is NOT intact."
    who = listing(found.equivocators) or ("nobody" if found.intact else "nobody, in what is left")
    say_verdict(f"{record} Signed two values for one round: {who}.", status, lines)
    raise typer.Exit(status)

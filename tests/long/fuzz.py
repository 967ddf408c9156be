"""Coverage-guided fuzzing of the parsers: `make fuzz`. Its arguments are libFuzzer's."""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["iabc"]):
    from support.parsers import VALID_BODIES, cut_into_frames, parse_everywhere


def one_input(data):
    parse_everywhere(data)
    step = 1 + len(data) % 7
    pieces = [data[start : start + step] for start in range(0, len(data), step)]
    assert cut_into_frames(pieces) == cut_into_frames([data])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        for place, body in enumerate(VALID_BODIES):
            Path(corpus, str(place)).write_bytes(body)
        atheris.Setup([*sys.argv, "-max_len=1100", corpus], one_input)
        atheris.Fuzz()

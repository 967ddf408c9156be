"""Seven nodes serve many agreements through kills, freezes and cuts: `make service`. Needs root."""

import argparse
import contextlib
import tempfile

from long.mishaps import serve_through_mishaps

MAX_PERIODS_TO_RECOVER = 2


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agreements", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", help="an empty folder for the nodes' output")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(options.keep or folder):
        tally, recoveries = serve_through_mishaps(options.agreements, 0.01, 0.07, 1.5, options.seed)
    print(", ".join(f"{count:,} {what}" for what, count in tally.items()))
    for kind, periods in recoveries.items():
        print(f"{kind} {len(periods)} times; sound again after at most {max(periods):.2f} periods")
    return max(map(max, recoveries.values())) > MAX_PERIODS_TO_RECOVER


if __name__ == "__main__":
    raise SystemExit(main())

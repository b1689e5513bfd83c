"""Runs unweave, and the peers that are programs of their own."""

import os
import subprocess
import sys

UNWEAVE = os.environ["UNWEAVE"]


def output_of(*command: object) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout


# Plain NMF on every bin, from a random start, as the peer script does it.
SAME_WORK = "--method nmfd --lags 1 --restarts 1"

"""`python -m tests.fuzz [TARGET ...] [--seconds N]`, which needs `pip install atheris`.

An input that fails is kept in tests/cases/fuzz/TARGET/, where the ordinary tests replay it.
"""

import argparse
import hashlib
import logging
import multiprocessing
import os
import re
import sys
import tempfile
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import atheris

with atheris.instrument_imports(include=["locowatch"], enable_loader_override=False):
    from tests.fuzz.seeds import FAILED, sound_inputs
    from tests.fuzz.targets import TARGETS, run


def run_or_keep(name, data):
    """libFuzzer saves what hangs or takes too much memory, but not what raises in a forked process."""
    try:
        run(name, data)
    except Exception:
        (FAILED / name / f"crash-{hashlib.sha256(data).hexdigest()[:12]}").write_bytes(data)
        raise


def fuzz(name, seconds, folder):
    """libFuzzer ends the process without Python's clean-up, so all scratch files go into `folder`."""
    tempfile.tempdir = str(folder)
    log = os.open(folder / "log", os.O_WRONLY | os.O_CREAT)
    os.dup2(log, 1)
    os.dup2(log, 2)
    logging.disable()
    (corpus := folder / "corpus").mkdir()
    for number, data in enumerate(sound_inputs()[name]):
        (corpus / f"seed-{number}").write_bytes(data)
        # What loads on first use must not count against the time.
        run(name, data)
    limits = [f"-max_total_time={seconds}", "-max_len=4096", "-timeout=20", "-rss_limit_mb=1024"]
    options = [*limits, "-print_final_stats=1", f"-artifact_prefix={FAILED / name}/"]
    atheris.Setup([sys.argv[0], str(corpus), *options], partial(run_or_keep, name))
    atheris.Fuzz()


def survives(name, seconds):
    (FAILED / name).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        child = multiprocessing.get_context("fork").Process(target=fuzz, args=(name, seconds, Path(folder)))
        child.start()
        child.join()
        log = Path(folder, "log").read_text(errors="replace")
    if not any((FAILED / name).iterdir()):
        (FAILED / name).rmdir()
    runs = re.search(r"number_of_executed_units: (\d+)", log)
    outcome = f"FAILED\n{log[-6000:]}" if child.exitcode else f"{int(runs[1]):,} executions, no failure"
    print(f"{name}: {outcome}", flush=True)
    return not child.exitcode


parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"by default all: {', '.join(TARGETS)}")
parser.add_argument("--seconds", type=int, default=20, help="for each target")
given = parser.parse_args()
if not set(given.targets) <= set(TARGETS):
    parser.error(f"choose from {', '.join(TARGETS)}")
results = [survives(name, given.seconds) for name in given.targets or TARGETS]
sys.exit(not all(results))

"""Reading and importing long tables: CPU time and peak memory. Linux only: python -m benchmarks.tables"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.usage import run_python
from locowatch.model.signals import builtin_catalogue

NAMES = [name for name, signal in builtin_catalogue().items() if signal.min <= 0 and signal.max >= 100][:20]
SHORT, LONG = 100_000, 400_000
FLOOR = """
import csv, sys
rows = csv.reader(open(sys.argv[1]))
next(rows)
for row in rows:
    [float(cell) for cell in row[1:]]
"""


def write(path, count, shuffled=False, local=False):
    random = np.random.default_rng(1)
    cells = [",".join(f"{each:.1f}" for each in random.uniform(60, 80, len(NAMES))) for _ in range(1000)]
    seconds = random.permutation(count) if shuffled else range(count)
    with path.open("w") as file:
        file.write((";" if local else ",").join(["time", *NAMES]) + "\n")
        for second in seconds:
            day, clock = str(np.datetime64(1_735_689_600 + int(second), "s")).split("T")
            row = cells[second % 1000]
            if local:
                row = row.replace(",", ";").replace(".", ",")
                file.write(f"{'.'.join(day.split('-')[::-1])} {clock};{row}\n")
            else:
                file.write(f"{day}T{clock}Z,{row}\n")
    return path


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        log, config = folder / "log.csv", folder / "fleet.yaml"
        floor_s = run_python("-c", FLOOR, write(log, LONG))[0] / LONG
        print(f"csv.reader and float(): {1 / floor_s:,.0f} rows/s of {len(NAMES)} signals")
        for label, count, command, form in [
            ("decode, plain", LONG, "decode", {}),
            ("decode, dotted dates and decimal commas", LONG, "decode", {"local": True}),
            ("import, shuffled", SHORT, "import", {"shuffled": True}),
            ("import, shuffled", LONG, "import", {"shuffled": True}),
        ]:
            config.write_text(f"data_dir: data{count}\nunits: [{{id: u1, class: tep70m}}]\n")
            options = ["-c", config, "--unit", "u1"] if command == "import" else []
            cpu_s, peak_mib = run_python("-m", "locowatch", command, write(log, count, **form), *options)
            ratio = cpu_s / count / floor_s
            print(
                f"{label}, {count:,} rows: {count / cpu_s:,.0f} rows/s, {ratio:.1f} × csv, {peak_mib:.0f} MiB"
            )


if __name__ == "__main__":
    main()

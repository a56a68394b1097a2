"""Wall time and peak memory of whole commands. Linux only."""

import os
import statistics
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

from reference import JAPAN, TOHOKU

RUNS = {
    "Three prefectures, `--method paper`": (TOHOKU, ["--method=paper"]),
    "Three prefectures": (TOHOKU, []),
    "Three prefectures, `--no-pictures`": (TOHOKU, ["--no-pictures"]),
    "Three prefectures, `--resolution 250`": (TOHOKU, ["--resolution=250"]),
    "Japan": (JAPAN, []),
}


def measure(flags: list[str]) -> tuple[float, float]:
    """Seconds and MiB."""
    with TemporaryDirectory() as out:
        command = [sys.executable, "-m", "kazehi", "wind", f"--out={out}", *flags]
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        if child.returncode:
            sys.exit(f"Failed: {command}")
        return time.perf_counter() - start, usage.ru_maxrss / 1024


if __name__ == "__main__":
    print("| Run | Seconds | Peak MiB |\n|---|---|---|")
    for label, (inputs, extra) in RUNS.items():
        flags = [*(f"--{key}={path}" for key, path in inputs.items()), *extra]
        # The median of three, which also leaves out a first run that compiles the kernels.
        seconds, memory = map(
            statistics.median, zip(*(measure(flags) for _ in range(3)), strict=True)
        )
        print(f"| {label} | {seconds:.1f} | {memory:.0f} |", flush=True)

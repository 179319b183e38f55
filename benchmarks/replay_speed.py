"""The time of a default replay of 1.5 million jobs: `python -m benchmarks.replay_speed [OTHER_CHECKOUT ...]`.

It is run on all cores and on one, and from each other checkout of the project, and given as a ratio to the first.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
DAY = 86400


def write_log(path, jobs, days):
    """A log with a daily swing, with ISO times, and durations that keep about 25 replicas busy."""
    random = np.random.default_rng(0)
    times = np.sort(random.random(round(1.6 * jobs)) * days * DAY)
    times = times[1.6 * random.random(len(times)) < 1 + 0.6 * np.sin(2 * np.pi * times / DAY)]
    stamps = (np.datetime64("2025-03-03T00:00:00.000") + (1000 * times).astype("timedelta64[ms]")).astype(str)
    durations = random.exponential(25 * days * DAY / jobs, len(times)).tolist()
    with path.open("w") as file:
        file.write("timestamp,duration_s\n")
        file.writelines(f"{stamp}Z,{duration:.2f}\n" for stamp, duration in zip(stamps, durations, strict=True))


def write_manifest(path, service_time):
    text = (ROOT / "examples/replay/scaler.yaml").read_text()
    path.write_text(text.replace("serviceTime: 10s", f"serviceTime: {round(1000 * service_time)}ms"))


def seconds_of(checkout, arguments):
    began = time.monotonic()
    command = [sys.executable, "-m", "controller.cli", "replay", *arguments]
    subprocess.run(command, cwd=checkout, check=True, capture_output=True)
    return time.monotonic() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("others", nargs="*", type=Path, metavar="OTHER_CHECKOUT")
    parser.add_argument("--jobs", type=int, default=1_500_000)
    parser.add_argument("--days", type=float, action="append", help="the log's length; the default is 1, 7 and 30")
    options = parser.parse_args()
    for days in options.days or (1, 7, 30):
        with tempfile.TemporaryDirectory() as folder:
            write_log(log := Path(folder, "log.csv"), options.jobs, days)
            write_manifest(manifest := Path(folder, "scaler.yaml"), 25 * days * DAY / options.jobs)
            arguments = [log, "-f", manifest]
            ours = seconds_of(ROOT, arguments)
            print(f"{days:g} days: {ours:.1f} s", flush=True)
            rivals = [("--cores 1", ROOT, ["--cores", "1"]), *((other.name, other, []) for other in options.others)]
            for name, checkout, flags in rivals:
                theirs = seconds_of(checkout, arguments + flags)
                print(f"  {ours / theirs:.2f} of the {theirs:.1f} s of {name}", flush=True)


if __name__ == "__main__":
    main()

"""How soon input past each limit is refused, under a cap of 1 GiB on memory: `python -m benchmarks.trace_limits`.

Each time is also given as a multiple of the time to inspect the example trace, which is mostly Python's start-up.
"""

import gzip
import itertools
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MEMORY_CAP = 2**30
MIB = 2**20
POINTS = ",".join(f'[{1741956600 + 15 * step},"{step}"]' for step in range(2000))


def repeated(text, size, first="", last=""):
    block = text * max(1, MIB // len(text))
    return itertools.chain([first], itertools.repeat(block, size // len(block.encode()) + 1), [last])


def prometheus(count):
    series = (f'{"," * bool(pod)}{{"metric":{{"pod":"{pod}"}},"values":[{POINTS}]}}' for pod in range(count))
    return itertools.chain(['{"data":{"resultType":"matrix","result":['], series, ["]}}"])


ROW = "2025-03-03 09:00:00,5"
#: The text of each file, in parts. A name that ends in .gz is compressed.
INPUTS = {
    "513 MiB": lambda: repeated(f"{ROW},{'x' * 100}\n", 513 * MIB),
    "2 GiB unpacked.gz": lambda: repeated(f"{ROW},{'x' * 100}\n", 2048 * MIB),
    "20 million rows": lambda: repeated(f"{ROW}\n", 440 * 10**6),
    "a line of 500 MiB": lambda: repeated("1,é,", 500 * MIB),
    "1 million columns": lambda: repeated("1," * 10**6 + "1\n", 400 * MIB),
    "1,001 columns": lambda: repeated(ROW + ",1" * 999 + "\n", 500 * MIB),
    "JSON of 500 MiB": lambda: repeated('{"time": 1741956600, "é": 1},\n', 500 * MIB, "[", "{}]"),
    "JSON of 41 million rows": lambda: repeated("{},", 123 * 10**6, "[", "{}]"),
    "JSON of 60 million numbers": lambda: repeated("1,", 120 * 10**6, "[", "1]"),
    "JSON of 11 million lines": lambda: repeated('{"time": 1741956600}\n', 231 * 10**6),
    "JSON nested 9 million deep": lambda: repeated("[", 9 * 10**6),
    "JSON of 5 million columns": lambda: itertools.chain("{", (f'"{n}x":1,' for n in range(5 * 10**6)), ['"x":1}']),
    "JSON of 1,001 series": lambda: prometheus(1001),
    "JSON of 3,000 series": lambda: prometheus(3000),
    "10^12 jobs": lambda: ["time,count\n0,500000000000\n60,500000000000\n"],
    "500 days": lambda: ["time\n2024-01-01 09:00\n2025-06-01 09:00\n"],
}


def inspect(path):
    def cap_memory():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    began, command = time.monotonic(), [sys.executable, "-m", "controller.cli", "replay", path, "--inspect"]
    ended = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap_memory, check=False)
    return time.monotonic() - began, ended.returncode, ended.stderr.partition(f"{path}: ")[2][:70]


def main():
    floor, _, _ = inspect(Path(__file__).parent.parent / "examples/replay/trace.csv")
    print(f"{'':28}seconds  times  status")
    for name, parts in INPUTS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "trace")
            with (
                gzip.open(path, "wt", 1, "utf-8") if name.endswith(".gz") else path.open("w", encoding="utf-8") as file
            ):
                file.writelines(parts())
            seconds, status, message = inspect(path)
        print(f"{name:28}{seconds:7.1f}{seconds / floor:7.1f}{status:8}  {message.strip()}", flush=True)


if __name__ == "__main__":
    main()

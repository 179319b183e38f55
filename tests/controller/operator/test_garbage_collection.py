"""It changes the whole process, so it is tried in another."""

import subprocess
import sys

#: Prints the threshold with a small heap, and with a large one the collections and whether a cycle was freed.
PROGRAM = """
import gc, weakref
from controller.operator.garbage_collection import collect_rarely

class Cycle:
    def __init__(self):
        self.itself = self

collect_rarely()
print(gc.get_threshold()[0])
heap = [[number] for number in range(400_000)]
gc.collect()
before = sum(each["collections"] for each in gc.get_stats())
first = weakref.ref(Cycle())
for _ in range(300_000):
    Cycle()
print(sum(each["collections"] for each in gc.get_stats()) - before, int(first() is None))
"""


def test_collections_are_rarer_with_a_large_heap_and_still_free_cycles():
    output = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True).stdout
    small_threshold, collections, is_freed = map(int, output.split())
    assert 1 <= collections <= 300_000 / small_threshold / 5
    assert is_freed

"""The process that solves: pickled problems in on stdin, each solution and its CPU time out. It ends with its input."""

import os
import pickle
import signal
import struct
import sys
import threading
import time
import traceback

#: Before each message: the number of the request, and the length of what follows.
HEADER = struct.Struct("!QQ")


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(10)  # Polls come first when both processes share a core.
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    writing = threading.Lock()

    def solve(number: int, request: bytes) -> None:
        try:
            reply = pickle.dumps((pickle.loads(request).solve(), time.thread_time()))
        except Exception:
            traceback.print_exc()
            reply = pickle.dumps((None, time.thread_time()))
        with writing:
            replies.write(HEADER.pack(number, len(reply)) + reply)
            replies.flush()

    while len(header := sys.stdin.buffer.read(HEADER.size)) == HEADER.size:
        number, length = HEADER.unpack(header)
        threading.Thread(target=solve, args=(number, sys.stdin.buffer.read(length)), daemon=True).start()
    os._exit(0)


if __name__ == "__main__":
    main()

"""Loopback servers that a test scripts: one that answers what it is told to, and a relay that can be cut."""

import json
import socket
import socketserver
import threading
from contextlib import suppress


def http(body, status=200, **headers):
    body = body if isinstance(body, bytes) else (body if isinstance(body, str) else json.dumps(body)).encode()
    lines = [f"HTTP/1.1 {status} X", f"Content-Length: {len(body)}", *(f"{k}: {v}" for k, v in headers.items())]
    return "\r\n".join([*lines, "", ""]).encode() + body


class _Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 1024

    def __init__(self, address=("127.0.0.1", 0)):
        super().__init__(address, None)
        self.port = self.server_address[1]
        self.accepted = 0
        self.open = set()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.hang_up()
        self.server_close()

    def hang_up(self):
        for connection in list(self.open):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def verify_request(self, connection, _):
        self.accepted += 1
        self.open.add(connection)
        return True

    def finish_request(self, connection, _):
        with suppress(OSError):
            self.talk(connection)
        self.open.discard(connection)


class Scripted(_Listener):
    """Sends `answer`, or `answer(request)`, for each chunk that it receives. With None it never answers."""

    def __init__(self, answer=None, greeting=b"", address=("127.0.0.1", 0)):
        super().__init__(address)
        self.answer, self.greeting = answer, greeting
        self.requests = []

    def talk(self, connection):
        connection.sendall(self.greeting)
        while request := connection.recv(2**16):
            self.requests.append(request)
            if answer := self.answer(request) if callable(self.answer) else self.answer:
                connection.sendall(answer)


class Relay(_Listener):
    """Passes connections on to a port. `state` is `open`, `cut` (hang up at once) or `silent` (swallow everything)."""

    def __init__(self, port):
        super().__init__()
        self._to, self.state = port, "open"

    def become(self, state):
        self.state = state
        self.hang_up()

    def talk(self, connection):
        while self.state == "silent" and connection.recv(2**16):
            pass
        if self.state == "open":
            with socket.create_connection(("127.0.0.1", self._to)) as onward:
                for end in (connection, onward):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                back = threading.Thread(target=_copy, args=(onward, connection), daemon=True)
                back.start()
                _copy(connection, onward)
                back.join()


def _copy(source, target):
    with suppress(OSError):
        while data := source.recv(2**16):
            target.sendall(data)
    with suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)

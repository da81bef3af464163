"""A loopback proxy in front of a test's own server, which can drop a chosen request."""

import socket
import threading
import time
from contextlib import suppress
from itertools import count
from select import select
from urllib.parse import urlsplit


class Proxy:
    """A request is all that a client sends before it reads: a command, or a pipeline of them.

    The target is Redis on a Unix socket, or HTTP on a loopback port.
    """

    def __init__(self, target_url):
        self.target_url = target_url
        self._listener = socket.create_server(("127.0.0.1", 0))
        scheme = "redis" if target_url.startswith("unix:") else "http"
        self.url = f"{scheme}://127.0.0.1:{self._listener.getsockname()[1]}"
        self.drop(None)
        self.fall_silent_at(None)
        threading.Thread(target=self._accept, daemon=True).start()

    def drop(self, number, *, after=False, outage=False):
        """Close the connection at that request from now, before or after the server has run it.

        With `outage`, every later request is dropped too, so that the client's retry fails.
        """
        self._numbers, self._chosen, self._after, self._outage = count(), number, after, outage
        self.has_dropped = False

    def fall_silent_at(self, word):
        """Leave the next request with this word unanswered, and its connection open.

        `silence_borne` becomes the seconds until the client closes it.
        """
        self._silencing, self.silence_borne = word, None

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._relay, args=[client], daemon=True).start()

    def _relay(self, client):
        target = urlsplit(self.target_url)
        family = socket.AF_INET if target.port else socket.AF_UNIX
        with client, socket.socket(family) as server, suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            server.connect((target.hostname, target.port) if target.port else target.path)
            is_answered, loses_reply = True, False
            while True:
                source = select([client, server], [], [])[0][0]
                if not (data := source.recv(1 << 20)):
                    return
                if source is server:
                    if loses_reply:
                        return
                    client.sendall(data)
                    is_answered = True
                    continue
                if self._silencing and self._silencing in data:
                    self._silencing, started = None, time.monotonic()
                    client.recv(1)
                    self.silence_borne = time.monotonic() - started
                    return
                if is_answered and self._outage and self.has_dropped:
                    return
                if is_answered and next(self._numbers) == self._chosen:
                    self.has_dropped = loses_reply = True
                    if not self._after:
                        return
                is_answered = False
                server.sendall(data)

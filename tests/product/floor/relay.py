"""The network between a phone and the server. Playwright's own switch would not cut off a service worker."""

import select
import socket
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

SAVE = b'"confirmed":'
"""Only a request that records a job has this."""


class Relay(ThreadingTCPServer):
    """`signal` is "good", "none", "weak" (nothing is refused, and nothing arrives) or "until a save".

    With the last, a job reaches the server, and the signal goes just before its answer.
    """

    daemon_threads = True
    request_queue_size = 64

    def __init__(self, server_port):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.server_port, self.port = server_port, self.server_address[1]
        self.signal, self.saves, self.asked = "good", 0, []


class _Connection(BaseRequestHandler):
    def handle(self):
        relay, phone, saving = self.server, self.request, False
        with suppress(OSError), socket.create_connection(("127.0.0.1", relay.server_port)) as server:
            for end in (phone, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                source = select.select([phone, server], [], [])[0][0]
                data = source.recv(1 << 16)
                if source is server and saving and relay.signal == "until a save":
                    relay.signal = "none"
                if not data or relay.signal == "none":
                    return
                if relay.signal == "weak":
                    while phone.recv(1 << 16) and relay.signal == "weak":
                        pass
                    return
                if source is phone and data.startswith(b"GET "):
                    relay.asked.append(data.split()[1].decode())
                if source is phone and SAVE in data:
                    relay.saves, saving = relay.saves + 1, True
                (server if source is phone else phone).sendall(data)

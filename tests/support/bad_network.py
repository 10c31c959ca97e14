"""A relay on loopback that treats a phone's requests as a bad network would."""

import re
import socket
import threading
import time
from collections import Counter
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

_REQUEST = re.compile(rb"(GET|POST|PUT|DELETE) (/\S*) HTTP/1\.1\r\n")


class BadNetwork(ThreadingTCPServer):
    """Relays to `port`. `choose(method, path)` names the fate of each request, and `fates` counts them.

    `cut` drops the connection partway through the request, `slow` lets it trickle, `robbed` drops it when the reply
    comes, and `hung` swallows the request. Any other answer lets it through. While `is_down`, nothing gets through.
    """

    daemon_threads, block_on_close = True, False

    def __init__(self, port, choose=lambda method, path: None):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.target, self.choose, self.is_down, self.fates = port, choose, False, Counter()
        self.port = self.server_address[1]
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def server_close(self):
        self.shutdown()
        super().server_close()


class _Relay(BaseRequestHandler):
    fate = None

    def handle(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.target)) as device:
            threading.Thread(target=self._pass_replies, args=(device,), daemon=True).start()
            try:
                self._pass_requests(device)
            finally:
                device.shutdown(socket.SHUT_RDWR)

    def _pass_requests(self, device):
        while (data := self.request.recv(16384)) and not self.server.is_down:
            if request := _REQUEST.match(data):
                self.fate = self.server.choose(request[1].decode(), request[2].decode())
                self.server.fates[self.fate] += 1
            if self.fate == "cut":
                return device.sendall(data[:-1])
            if self.fate == "slow":
                time.sleep(0.03)
            if self.fate != "hung":
                device.sendall(data)
        return None

    def _pass_replies(self, device):
        with suppress(OSError):
            while (data := device.recv(65536)) and self.fate != "robbed" and not self.server.is_down:
                self.request.sendall(data)
        with suppress(OSError):
            self.request.shutdown(socket.SHUT_RDWR)

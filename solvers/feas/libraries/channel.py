"""Messages between a process and its worker. Arrays are sent from where they lie, with no copy."""

import pickle
import select
import socket
import struct
from collections.abc import Callable
from typing import Any

_LENGTH = struct.Struct("Q")
_NO_SIGPIPE = getattr(socket, "MSG_NOSIGNAL", 0)  # in case the program has made that signal fatal


class Closed(Exception):
    """The other end is gone."""


class Channel:
    """One end of a socket. A transfer calls `between` at least once in so many `seconds`."""

    def __init__(self, end: socket.socket, seconds: float | None = None) -> None:
        end.setblocking(False)
        self._end, self._milliseconds = end, seconds and 1000 * seconds

    def send(self, message: Any, between: Callable[[], None] = lambda: None) -> None:
        buffers: list[pickle.PickleBuffer] = []
        body = pickle.dumps(message, 5, buffer_callback=buffers.append)
        arrays = [each.raw() for each in buffers]
        head = pickle.dumps((body, [len(each) for each in arrays]))
        for data in (memoryview(_LENGTH.pack(len(head)) + head), *arrays):
            self._transfer(data, select.POLLOUT, between)

    def receive(self, between: Callable[[], None] = lambda: None) -> Any:
        def read(length: int) -> bytearray:
            self._transfer(memoryview(data := bytearray(length)), select.POLLIN, between)
            return data

        body, lengths = pickle.loads(read(*_LENGTH.unpack(read(_LENGTH.size))))
        return pickle.loads(body, buffers=[read(each) for each in lengths])

    def _transfer(self, rest: memoryview, way: int, between: Callable[[], None]) -> None:
        end = self._end
        while len(rest):
            try:
                count = end.recv_into(rest) if way == select.POLLIN else end.send(rest, _NO_SIGPIPE)
            except BlockingIOError:
                ready = select.poll()
                ready.register(end, way)
                ready.poll(self._milliseconds)
            except ConnectionError:
                raise Closed from None
            else:
                if not count:
                    raise Closed
                rest = rest[count:]
            between()

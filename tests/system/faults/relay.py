"""A network between a worker and the database, on loopback, which a test can cut."""

import asyncio
import socket
import struct
import threading
from contextlib import suppress

RESET_ON_CLOSE = struct.pack("ii", 1, 0)


class Relay:
    """Passes TCP connections on to a Unix socket.

    A silenced connection passes nothing more, not even its end. The system still acknowledges its
    packets, so no keepalive notices: this is harder than a pulled cable.
    """

    def __init__(self, target):
        self._target, self._clients, self._silenced, self._ends = target, set(), set(), []
        self.admits = True

    def __enter__(self):
        ready = threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=[self._serve(ready)])
        self._thread.start()
        assert ready.wait(60)
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def silence(self):
        """Cut the present connections, and tell neither side."""
        self._call(lambda: self._silenced.update(self._clients))

    def reset(self):
        self._call(lambda: [_reset(client) for client in list(self._clients)])

    def _call(self, function):
        async def call():
            function()

        asyncio.run_coroutine_threadsafe(call(), self._loop).result(60)

    async def _serve(self, ready):
        self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
        async with await asyncio.start_server(self._connect, "127.0.0.1", 0) as server:
            self.port = server.sockets[0].getsockname()[1]
            ready.set()
            await self._stop.wait()
            for end in self._ends:
                end.transport.abort()
            await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    async def _connect(self, from_client, client):
        self._ends.append(client)
        if self.admits:
            from_server, server = await asyncio.open_unix_connection(self._target)
            self._ends.append(server)
            self._clients.add(client)
            await asyncio.gather(
                self._pass(from_client, server, client), self._pass(from_server, client, client)
            )
            self._clients.discard(client)

    async def _pass(self, source, sink, client):
        with suppress(OSError):
            while data := await source.read(2**16):
                if client not in self._silenced:
                    sink.write(data)
        if client not in self._silenced:
            sink.close()


def _reset(client):
    with suppress(OSError):
        line = client.get_extra_info("socket")
        line.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, RESET_ON_CLOSE)
    client.transport.abort()

"""Uvicorn's HTTP, with a limit on the time that a request's headers may take, and with no upgrades."""

import asyncio
from contextlib import suppress
from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from mulacc_service.settings import Settings


class _Parser(httptools.HttpRequestParser):
    """It stops after the headers of a request that offers another protocol, and would drop the body."""

    def __init__(self, protocol: HttpToolsProtocol) -> None:
        super().__init__(protocol)
        self._protocol = protocol
        with suppress(AttributeError):  # As uvicorn does. Early versions of httptools lack it.
            self.set_dangerous_leniencies(lenient_data_after_close=True)

    @property
    def is_offered_an_upgrade(self) -> bool:
        return self.should_upgrade() and self.get_method() != b"CONNECT"

    def feed_data(self, data: Any) -> None:
        """A new parser reads such a request again, without the offer."""
        protocol, parser = self._protocol, self
        while True:
            try:
                return httptools.HttpRequestParser.feed_data(parser, data)
            except httptools.HttpParserUpgrade as stop:
                if not parser.is_offered_an_upgrade:
                    raise
                start = b"%s %s HTTP/%s" % (
                    parser.get_method(),
                    protocol.url,
                    parser.get_http_version().encode(),
                )
                headers = (b"%s: %s" % header for header in protocol.headers if header[0] != b"upgrade")
                data = b"\r\n".join([start, *headers, b"", data[stop.args[0] :]])
                protocol.parser = parser = _Parser(protocol)


def protocol_for(settings: Settings) -> type[HttpToolsProtocol]:
    """The time runs from the connection's start, or from the first byte after an answer."""

    class Protocol(HttpToolsProtocol):
        parser: _Parser
        _timer: asyncio.TimerHandle | None = None

        def connection_made(self, transport: Any) -> None:
            super().connection_made(transport)
            self.parser = _Parser(self)
            self._start_timer()

        def data_received(self, data: bytes) -> None:
            super().data_received(data)
            if self.cycle is None or self.cycle.response_complete:
                self._start_timer()

        def on_headers_complete(self) -> None:
            self._stop_timer()
            if not self.parser.is_offered_an_upgrade:
                super().on_headers_complete()

        def on_message_complete(self) -> None:
            if not self.parser.is_offered_an_upgrade:
                super().on_message_complete()

        def connection_lost(self, exc: Exception | None) -> None:
            self._stop_timer()
            super().connection_lost(exc)

        def _start_timer(self) -> None:
            self._timer = self._timer or self.loop.call_later(settings.idle_seconds, self.transport.close)

        def _stop_timer(self) -> None:
            if self._timer:
                self._timer.cancel()
                self._timer = None

    return Protocol

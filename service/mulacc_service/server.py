"""Runs the application on uvicorn."""

import asyncio
import ipaddress
import logging
import os
import signal
import socket
import sys
import threading

import numpy as np
import uvicorn

from mulacc.errors import InvalidRequest
from mulacc.machine import active_isa
from mulacc_service import signals
from mulacc_service.app import create_app
from mulacc_service.http import logs
from mulacc_service.http.protocol import protocol_for
from mulacc_service.runtime.service import Service
from mulacc_service.settings import Settings, unknown_variables

ROLLBACK_SECONDS = 15
# A small request needs the interpreter dozens of times, and each time waits so long for a thread that parses.
SWITCH_SECONDS = 0.0002
_log = logging.getLogger("mulacc")


def serve(settings: Settings) -> None:
    """Serve until SIGTERM or SIGINT. A refusal to start is a `MulaccError` or an `OSError`."""
    logs.configure(settings.log_level)
    sys.setswitchinterval(SWITCH_SECONDS)
    _reuse_freed_memory()
    app = create_app(settings)
    service: Service = app.state.service
    with _listen(settings) as listener:
        service.open()
        signal.signal(signal.SIGHUP, lambda *_: threading.Thread(target=_read_keys, args=[service]).start())
        service.keys.read()
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            http=protocol_for(settings),
            ws="none",
            timeout_keep_alive=75,  # Longer than clients and balancers keep theirs, so they close first.
            timeout_graceful_shutdown=int(settings.shutdown_seconds) + 3,
        )
        host, port = listener.getsockname()[:2]
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        key = "a key is required" if settings.has_keys else "no key is required"
        _log.info(
            "listening on %s, with data in %s; %s; %s kernels", url, settings.data_dir, key, active_isa()
        )
        for sentence in unknown_variables():
            _log.warning(sentence)
        server = _Server(config, service)
        # Uvicorn raises the signal again once it has stopped, which by default would end in a failure status.
        for number in signals.STOPS:
            signal.signal(number, server.handle_exit)
        server.run([listener])


def _reuse_freed_memory() -> None:
    """Page faults would take a quarter of a request of a few MiB, if each got its memory from the kernel.

    glibc keeps up to twice the largest block, below 32 MiB, that has been freed. This one is never touched.
    """
    np.empty(16 << 20, np.uint8)


def _read_keys(service: Service) -> None:
    if not service.settings.api_key_file:
        _log.warning("SIGHUP is ignored, since there is no --api-key-file to read again")
        return
    try:
        _log.info("SIGHUP: the key file now has %d keys", service.keys.read(may_be_empty=True))
    except InvalidRequest as error:
        _log.error("SIGHUP: the keys stay as they were, since %s", error)


def _listen(settings: Settings) -> socket.socket:
    place = f"{settings.host}:{settings.port}"
    try:
        found = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(found)  # IPv4 first, where a name has both
        if not (settings.has_keys or settings.no_auth or ipaddress.ip_address(address[0]).is_loopback):
            raise InvalidRequest(
                f"refusing to listen on {place}, beyond loopback, without a key: "
                "set MULACC_API_KEY, or pass --api-key-file or --no-auth"
                + "".join(f"; {sentence}" for sentence in unknown_variables())
            )
        both = family == socket.AF_INET6 and address[0] == "::"
        listener = socket.create_server(address, family=family, backlog=2048, dualstack_ipv6=both)
    except OSError as error:
        raise OSError(f"cannot listen on {place}: {error.strerror}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class _Server(uvicorn.Server):
    """Gives running products a while to end, then cancels them so that their clients get an answer."""

    def __init__(self, config: uvicorn.Config, service: Service) -> None:
        super().__init__(config)
        self._service = service

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.stopping = True
        asyncio.get_running_loop().call_later(self._service.settings.shutdown_seconds, self._service.cancel)
        deadline = threading.Timer(self._service.settings.shutdown_seconds + ROLLBACK_SECONDS, _abandon)
        deadline.daemon = True
        deadline.start()
        await super().shutdown(sockets)


def _abandon() -> None:
    """Buffers survive a kill, so a stop need not wait for work that cannot be cancelled."""
    _log.warning("stopping with work unfinished; the next start rolls it back")
    os._exit(0)

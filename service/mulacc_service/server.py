"""Runs the application on uvicorn."""

import asyncio
import ipaddress
import logging
import os
import signal
import socket
import threading

import uvicorn

from mulacc.errors import InvalidRequest
from mulacc_service.app import create_app
from mulacc_service.http import logs
from mulacc_service.runtime.service import Service
from mulacc_service.settings import Settings

ROLLBACK_SECONDS = 15


def serve(settings: Settings) -> None:
    """Serve until SIGTERM or SIGINT. A refusal to start is a `MulaccError` or an `OSError`."""
    logs.configure(settings.log_level)
    app = create_app(settings)
    service: Service = app.state.service
    with _listen(settings) as listener:
        service.open()
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            timeout_keep_alive=75,  # Longer than clients and balancers keep theirs, so they close first.
            timeout_graceful_shutdown=int(settings.shutdown_seconds) + 3,
        )
        host, port = listener.getsockname()[:2]
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        logging.getLogger("mulacc").info("listening on %s, with data in %s", url, settings.data_dir)
        server = _Server(config, service)
        # Uvicorn raises the signal again once it has stopped, which by default would end in a failure status.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, server.handle_exit)
        server.run([listener])


def _listen(settings: Settings) -> socket.socket:
    place = f"{settings.host}:{settings.port}"
    try:
        found = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(found)  # IPv4 first, where a name has both
        if not (settings.api_key or settings.no_auth or ipaddress.ip_address(address[0]).is_loopback):
            raise InvalidRequest(
                f"refusing to listen on {place}, beyond loopback, without a key: "
                "set MULACC_API_KEY, or pass --no-auth"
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
    logging.getLogger("mulacc").warning("stopping with work unfinished; the next start rolls it back")
    os._exit(0)

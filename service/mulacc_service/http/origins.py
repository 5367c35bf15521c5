"""Which web pages may call the server.

A browser sends a form to any origin without asking first, so the server itself must refuse it.
"""

from mulacc_service.http.transfer import Headers
from mulacc_service.refusals import excerpt
from mulacc_service.runtime.problems import Problem
from mulacc_service.settings import Settings, setting_name


def check_origin(headers: Headers, settings: Settings) -> None:
    """For a request that has the header Origin."""
    origin = headers[b"origin"].decode("latin-1").lower()
    if origin not in settings.cors_origin and not _is_own(origin, headers):
        detail = f"a page of the origin {excerpt(origin)} may not call this server"
        raise Problem(403, "origin_not_allowed", f"{detail}: allow it ({setting_name('cors_origin')})")


def _is_own(origin: str, headers: Headers) -> bool:
    """No page can set these headers unasked. Browsers send the first only over TLS and to loopback."""
    if b"sec-fetch-site" in headers:
        return headers[b"sec-fetch-site"] == b"same-origin"
    scheme, _, place = origin.partition("://")
    hosts = [headers.get(name, b"").decode("latin-1").lower() for name in (b"host", b"x-forwarded-host")]
    return bool(place) and any(
        host in (place, f"{place}:{443 if scheme == 'https' else 80}") for host in hosts
    )

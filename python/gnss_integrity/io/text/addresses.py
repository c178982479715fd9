"""Where a server listens."""

import re

from ...errors import InputError

LOOPBACK = "127.0.0.1"
_ADDRESS = re.compile(
    r"(?:(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<host>[\w.*-]*)):)?(?P<port>\d{1,5})", re.I
)


def parse_listening_address(address: str | int, scheme: str) -> tuple[str, int]:
    """Read PORT, HOST:PORT or SCHEME://HOST:PORT. No host is loopback, and * is every interface."""
    match = _ADDRESS.fullmatch(str(address).strip().removeprefix(f"{scheme}://"))
    if not match or not 0 < int(match["port"]) < 1 << 16:
        raise InputError(f"{str(address)[:60]!r} is not a port or a HOST:PORT to listen on")
    host = match["ipv6"] or match["host"] or LOOPBACK
    return {"*": "0.0.0.0", "localhost": LOOPBACK}.get(host, host), int(match["port"])

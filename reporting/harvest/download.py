"""Fetching a reporter's URL without letting it reach into the portal's own network."""

import socket
import ssl
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from email.message import Message
from http.client import HTTPConnection, HTTPException, HTTPResponse
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from pathlib import Path
from threading import Timer
from urllib.parse import SplitResult, quote, unquote, urljoin, urlsplit

from django.conf import settings

from dataflows import limits
from dataflows.errors import Refused
from dataflows.progress import Progress, silent

MAX_BYTES = limits.FILE_BYTES
MAX_SECONDS = 3600
MAX_SILENCE = 60  # seconds
MAX_REDIRECTS = 5
PORTS = {"http": 80, "https": 443}
NAT64 = ip_network("64:ff9b::/96")
GLOBAL_UNICAST = ip_network("2000::/3")


class DownloadFailed(Refused):
    pass


def checked_url(url: str) -> SplitResult:
    """Return the parts of an http or https address. Any other, or one with a user name, is refused."""
    try:
        parts = urlsplit(url)
        if parts.scheme in PORTS and parts.hostname and parts.port != 0 and not parts.username:
            return parts
    except ValueError:
        pass
    raise DownloadFailed(f"“{url[:200]}” is not an http:// or https:// address without a user name.")


def is_allowed(address: IPv4Address | IPv6Address) -> bool:
    """Tell whether an IP address is public, or in a network that the operator has allowed."""
    if isinstance(address, IPv6Address):  # some IPv6 addresses are another way to write an IPv4 one
        nat64 = IPv4Address(address.packed[-4:]) if address in NAT64 else None
        address = address.ipv4_mapped or address.sixtofour or nat64 or address
    if any(address in ip_network(network, strict=False) for network in settings.HARVEST_ALLOWED_NETWORKS):
        return True
    return (
        address.is_global and not address.is_multicast and (address.version == 4 or address in GLOBAL_UNICAST)
    )


def download(url: str, to: Path, progress: Progress = silent) -> str:
    """Save what a URL serves, following redirects, and return the file's name."""
    deadline = time.monotonic() + MAX_SECONDS
    try:
        for _ in range(MAX_REDIRECTS + 1):
            with _get(checked_url(url), deadline) as response:
                if response.status in (301, 302, 303, 307, 308) and response.getheader("Location"):
                    url = urljoin(url, response.getheader("Location"))
                    continue
                if response.status != 200:
                    raise DownloadFailed(f"The server answered with status {response.status}.")
                _save(response, to, progress)
                return _name(response.headers, url)
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)[:200] or type(error).__name__
        raise DownloadFailed(f"The connection failed: {cause}.") from error
    raise DownloadFailed(f"The server redirected more than {MAX_REDIRECTS} times.")


@contextmanager
def _get(url: SplitResult, deadline: float) -> Iterator[HTTPResponse]:
    host, port = url.hostname or "", url.port or PORTS[url.scheme]
    with (
        _connect(host, port) as stream,
        _cut_at(deadline, stream),
        closing(HTTPConnection(host, port)) as http,
    ):
        http.default_port = PORTS[url.scheme]
        if url.scheme == "https":
            http.sock = ssl.create_default_context().wrap_socket(stream, server_hostname=host)
        else:
            http.sock = stream
        target = url.path or "/"
        if url.query:
            target += f"?{url.query}"
        http.request("GET", quote(target, safe="%/:=&?~+!$,;'@()*[]"), headers={"User-Agent": "Noiseport"})
        with http.getresponse() as response:
            yield response


def _connect(host: str, port: int) -> socket.socket:
    """Connect to the very addresses that were checked, since a second look-up could give others."""
    addresses = [str(entry[4][0]) for entry in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]
    if not all(is_allowed(ip_address(address)) for address in addresses):
        raise DownloadFailed(f"{host} is not a public address. Only the portal's operator can allow it.")
    for address in addresses[:-1]:
        with suppress(OSError):
            return socket.create_connection((address, port), MAX_SILENCE)
    return socket.create_connection((addresses[-1], port), MAX_SILENCE)


@contextmanager
def _cut_at(deadline: float, stream: socket.socket) -> Iterator[None]:
    """Cut the connection at the deadline. A time-out for each read would let a server drip for ever."""
    with stream.dup() as twin:
        timer = Timer(deadline - time.monotonic(), twin.shutdown, [socket.SHUT_RDWR])
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            if time.monotonic() >= deadline:
                raise DownloadFailed(f"The download took more than {MAX_SECONDS / 60:g} minutes.")


def _save(response: HTTPResponse, to: Path, progress: Progress) -> None:
    expected = response.length or 0
    size = 0
    with to.open("wb") as file:
        while max(expected, size) <= MAX_BYTES and (chunk := response.read1(2**20)):
            size += file.write(chunk)
            progress(size / expected if expected else 0, f"Downloaded {limits.size(size)}")
    if max(expected, size) > MAX_BYTES:
        raise DownloadFailed(f"The file is larger than the limit of {limits.size(MAX_BYTES)}.")
    if size < expected:
        raise DownloadFailed(f"The download broke off after {size:,} of {expected:,} bytes.")


def _name(headers: Message, url: str) -> str:
    return headers.get_filename() or unquote(urlsplit(url).path.rpartition("/")[2]) or "download"

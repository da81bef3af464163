"""Links that hold behind a proxy, whatever its scheme, port and path prefix."""

import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Any client may send the header, so it can name nothing but a plain path on the same host.
_PREFIX = re.compile(r"(/[A-Za-z0-9_~-][A-Za-z0-9_.~-]*)+")


async def public_paths(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
    """Make each `Location` a path, under the `X-Forwarded-Prefix` that a proxy has taken off."""
    given = Headers(scope=scope).get("x-forwarded-prefix", "").removesuffix("/")
    prefix = given if _PREFIX.fullmatch(given) else ""
    if prefix:
        scope = {**scope, "root_path": prefix, "path": prefix + scope["path"]}

    async def relocate(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            if location := headers.get("location"):
                headers["location"] = _public(location, prefix)
        await send(message)

    await app(scope, receive, relocate)


def _public(location: str, prefix: str) -> str:
    if location.startswith("/"):
        return prefix + location
    # The router's redirect from a trailing slash: it has the prefix, but our own scheme and host.
    return urlsplit(location)._replace(scheme="", netloc="").geturl()

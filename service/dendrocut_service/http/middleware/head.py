"""HEAD for every resource that answers GET."""

from starlette.types import ASGIApp, Receive, Scope, Send


async def head_as_get(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
    """The routes see a GET. The server, whose own scope still says HEAD, leaves out the body."""
    if scope.get("method") == "HEAD":
        scope = {**scope, "method": "GET"}
    await app(scope, receive, send)

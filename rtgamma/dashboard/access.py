"""Who may see and control the page."""

import re
import secrets
from email.message import Message

THIS_COMPUTER = "127.0.0.1"
_LOCAL_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?", re.IGNORECASE)

HEADERS = {
    "Cache-Control": "no-store",
    # Bokeh and the report style their elements inline; no script may be inline.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; connect-src 'self'; img-src data:; "
        "style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class AccessDenied(Exception):
    """The request may not be served; the message says why."""


class AccessControl:
    """Admits a request or denies it.

    On 127.0.0.1 the Host must name this computer, which defeats DNS rebinding.

    On any other address a computer has names that we cannot know, so a token takes that job. It
    is the first part of every path, because a cookie would also go to the host's other ports.
    """

    def __init__(self, host: str) -> None:
        self._token = None if host == THIS_COMPUTER else secrets.token_urlsafe(16)
        self.root = f"/{self._token}/" if self._token else "/"

    def route(self, target: str, headers: Message) -> str:
        """What an admitted request asks for, such as "events", or "" for the page."""
        host = headers.get("Host", "")
        if self._token is None and not _LOCAL_HOST.fullmatch(host):
            raise AccessDenied("This page answers only as 127.0.0.1 or localhost.")
        path = target.partition("?")[0]
        if not secrets.compare_digest(path[: len(self.root)].encode(), self.root.encode()):
            raise AccessDenied("Use the whole address that rtgamma printed, with its token.")
        route = path.removeprefix(self.root)
        # A link may lead to the page, which holds no data until its own script asks for them.
        from_elsewhere = headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        if headers.get("Origin", f"http://{host}") != f"http://{host}" or (
            from_elsewhere and route
        ):
            raise AccessDenied("Other web pages may not read or control rtgamma.")
        return route

"""The web server. It answers only its own page, in a browser on this machine.

Any web site can send requests to 127.0.0.1. So every address holds a secret token, the Host header must name
this machine, which defeats DNS rebinding, and an Origin header must be the server's own.
"""

import io
import logging
import os
import secrets
import socket
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from waitress import create_server
from werkzeug.exceptions import BadRequest, Forbidden, HTTPException, NotFound
from werkzeug.routing import Map, Rule
from werkzeug.utils import send_file
from werkzeug.wrappers import Request, Response

from medley.errors import InputError, MedleyError, OutputError
from medley.export.extensions import FORMATS
from medley.export.read.document import Fault, as_timeline
from medley.export.text import as_bytes, one_line, to_json
from medley.results import Fragment, Span
from medley.review.desk import Desk, Mix, download_name
from medley.review.sounds import Playable
from medley.review.timeline_file import Conflict

HOST = "127.0.0.1"
MAX_REQUEST_BYTES = 100_000_000
SOUND_BYTES_AT_ONCE = 4_000_000
"""A browser reads sound only as fast as it plays, so a longer answer would hold a connection and a thread."""
_HTTP_PORT = 80
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_ROUTES = Map(
    [
        Rule("/", endpoint="page", methods=["GET"]),
        Rule("/songs/<int:number>", endpoint="song", methods=["GET"]),
        Rule("/mixes/<int:number>/sound", endpoint="sound", methods=["GET"]),
        Rule(
            f"/mixes/<int:number>/as/<any({','.join(FORMATS)}):format>", endpoint="download", methods=["GET"]
        ),
        Rule("/mixes/<int:number>/timeline", endpoint="save", methods=["PUT"]),
        *(
            Rule(f"/mixes/<int:number>/{name}", endpoint=name, methods=["POST"])
            for name in ("align", "search", "plot")
        ),
    ],
    merge_slashes=False,
)
_Item = TypeVar("_Item")


def listening_socket(port: int) -> socket.socket:
    """Take the port now, so that no search is wasted on one that is in use. Port 0 stands for any."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno).lower() if error.errno else str(error)
        raise OutputError(f"port {port}: cannot be used ({cause}); give another --port, or none") from None


class Server:
    """`on_error` hears of what the server did not expect. The page gets only a sentence."""

    def __init__(self, desk: Desk, listening: socket.socket, on_error: Callable[[Exception], None]) -> None:
        self._desk, self._on_error, self._token = desk, on_error, secrets.token_urlsafe(24)
        port = listening.getsockname()[1]
        self._hosts = {f"{name}:{port}".removesuffix(f":{_HTTP_PORT}") for name in (HOST, "localhost")}
        self.address = f"http://{HOST}:{port}/{self._token}/"
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request waits
        self._server = create_server(
            self,
            sockets=[listening],
            max_request_body_size=MAX_REQUEST_BYTES,
            ident="medley",
        )

    def run(self) -> None:
        """Serve until Ctrl-C. A save that has begun is finished first."""
        self._server.run()

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        try:
            response = self._answer(Request(environ))
        except HTTPException as error:
            response = Response(
                error.description,
                error.code,
                dict(error.get_headers()),
                content_type="text/plain; charset=utf-8",
            )
        except MedleyError as error:
            status = 409 if isinstance(error, Conflict) else 422 if isinstance(error, InputError) else 500
            response = Response(one_line(str(error)), status)
        except Exception as error:
            self._on_error(error)
            response = Response("That failed; the terminal says why.", 500)
        response.headers.update(_HEADERS)
        return response(environ, start_response)

    def _answer(self, request: Request) -> Response:
        host, (token, _, path) = (
            request.headers.get("Host", ""),
            request.path.removeprefix("/").partition("/"),
        )
        if host.lower() not in self._hosts or request.headers.get("Origin") not in (None, f"http://{host}"):
            raise Forbidden("This server answers only its own page.")
        if not secrets.compare_digest(as_bytes(token), as_bytes(self._token)):
            raise Forbidden("Open the whole address that `medley review` printed.")
        if request.path == f"/{token}":
            return Response(status=307, headers={"Location": f"/{token}/"})
        endpoint, values = _ROUTES.bind(host).match(f"/{path}", request.method)
        if endpoint == "page":
            return self._page(request.args.get("mix", type=int))
        if endpoint == "song":
            return _file(request, self._desk.sounds.of_song(_numbered(self._desk.songs, values["number"])))
        mix = _numbered(self._desk.mixes, values["number"] - 1)
        if endpoint == "sound":
            return _file(request, self._desk.sounds.of_mix(mix.file.timeline, mix.audio)[0])
        if endpoint == "download":
            content = io.BytesIO(as_bytes(self._desk.rendered(mix, values["format"])))
            name = download_name(mix, values["format"])
            return send_file(
                content, request.environ, "application/octet-stream", True, name, conditional=False
            )
        if not isinstance(body := request.get_json(), dict):
            raise BadRequest("The request is no JSON object.")
        return Response(
            as_bytes(to_json(self._done(endpoint, mix, body), indent=None)), mimetype="application/json"
        )

    def _page(self, number: int | None) -> Response:
        mix = None if number is None else _numbered(self._desk.mixes, number - 1)
        return Response(as_bytes(self._desk.page(mix)), mimetype="text/html")

    def _done(self, job: str, mix: Mix, body: dict[str, Any]) -> dict[str, Any]:
        if job == "save":
            edits, undone = (body.get(name, []) for name in ("edits", "undone"))
            return {"revision": mix.file.save(body.get("revision"), body.get("document"), edits, undone)}
        fragment = _fragment(mix, body if job == "plot" else body | {"song": job})
        if job == "plot":
            return {"plot": self._desk.plot(mix, fragment)}
        span = Span(fragment.start, fragment.end)
        if job == "search":
            return {"found": self._desk.searched(mix, span)}
        return {"match": self._desk.aligned(mix, span, _numbered(self._desk.songs, body.get("song")))}


def _fragment(mix: Mix, fields: dict[str, Any]) -> Fragment:
    """Check a request's times as those of a saved timeline are checked."""
    try:
        return as_timeline({"duration": mix.file.timeline.duration, "fragments": [fields]}).fragments[0]
    except Fault as fault:
        raise BadRequest(str(fault)) from None


def _numbered(items: Sequence[_Item], number: object) -> _Item:
    if type(number) is not int or not 0 <= number < len(items):
        raise NotFound("There is no such mix or song.")
    return items[number]


def _file(request: Request, sound: Playable) -> Response:
    """Answer with the part of the file that is asked for, so that the browser can seek."""
    environ, [(start, stop), *_] = request.environ, request.range.ranges if request.range else [(-1, None)]
    if start >= 0 and stop is None:
        environ = environ | {"HTTP_RANGE": f"bytes={start}-{start + SOUND_BYTES_AT_ONCE - 1}"}
    return send_file(sound.path, environ, sound.media_type, download_name="sound", etag=False)

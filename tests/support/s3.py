"""An S3 server on loopback that can be told to refuse."""

import re
import threading
from contextlib import contextmanager
from urllib.parse import parse_qs

from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug import Request, Response
from werkzeug.serving import make_server


class StrictS3:
    """Moto behind a gate that refuses as Amazon and Google do. `calls` names what was asked."""

    def __init__(self):
        self._moto = DomainDispatcherApplication(create_backend_app)
        self.reset()

    def reset(self):
        self.calls = []
        self.refused = {}
        """An error code by the name of a call, or by "*" for all."""
        self.undeletable = set()
        """The last parts of keys."""
        self.downloads_to_break = 0
        self.regions = set()
        """Those that uploads were signed for."""

    def __call__(self, environ, start_response):
        request = Request(environ)
        call = _name_of(request)
        self.calls.append(call)
        if call == "PutObject":
            self.regions.add(request.headers["Authorization"].split("/")[2])
        if code := self.refused.get(call) or self.refused.get("*"):
            request.get_data()
            response = _error(code)
        elif call == "DeleteObjects":
            response = self._delete_objects(request)
        else:
            response = Response.from_app(self._moto, environ, buffered=True)
            if response.status_code == 404 and "ListObjects" in self.refused:
                response = _error("AccessDenied")
            if request.method == "GET" and response.status_code == 206 and self.downloads_to_break:
                self.downloads_to_break -= 1
                # The headers still promise all of it, and the server closes the connection.
                response.response = [response.data[: len(response.data) // 2]]
        return response(environ, start_response)

    def _delete_objects(self, request):
        keys = re.findall(
            "<Key>(.*?)</Key>(?:<VersionId>(.*?)</VersionId>)?", request.get_data(as_text=True)
        )
        if len(keys) > 1000:
            return _error("MalformedXML")
        errors = ""
        for key, version in keys:
            is_kept = version and "DeleteObjectVersions" in self.refused
            if is_kept or key.rpartition("/")[2] in self.undeletable:
                errors += f"<Error><Key>{key}</Key><Code>AccessDenied</Code></Error>"
            else:
                store = s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
                store.delete_object(request.path.strip("/"), key, version or None)
        return Response(f"<DeleteResult>{errors}</DeleteResult>")


def _name_of(request):
    query = parse_qs(request.query_string.decode(), keep_blank_values=True)
    is_copy = "x-amz-copy-source" in request.headers
    match request.method:
        case "GET" if "uploads" in query:
            return "ListMultipartUploads"
        case "GET" if "versions" in query:
            return "ListObjectVersions"
        case "GET" if "list-type" in query:
            return "ListObjects"
        case "GET" | "HEAD":
            return "GetObject"
        case "PUT" if "partNumber" in query:
            return "UploadPartCopy" if is_copy else "UploadPart"
        case "PUT":
            return "CopyObject" if is_copy else "PutObject"
        case "POST" if "delete" in query:
            return "DeleteObjects"
    return request.method


def _error(code):
    status = {"NotImplemented": 501, "MalformedXML": 400, "SlowDown": 503}.get(code, 403)
    return Response(f"<Error><Code>{code}</Code></Error>", status)


@contextmanager
def strict_s3():
    """Yields the gate, and the environment that leads boto3 to it and nowhere else."""
    gate = StrictS3()
    server = make_server("127.0.0.1", 0, gate, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    environment = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
        "AWS_ACCESS_KEY_ID": "id",
        "AWS_SECRET_ACCESS_KEY": "key",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "no_proxy": "*",
    }
    try:
        yield gate, environment
    finally:
        server.shutdown()

"""An S3 server on loopback, in a thread of this process, whose answers a test may change."""

import contextlib
import functools
import importlib.util
import json
import logging
import os
import pickle
import socket
import threading
from dataclasses import dataclass
from unittest import mock

import pytest

from support.processes import unavailable

BUCKET = "sweeps"
URL = f"s3://{BUCKET}"


@dataclass(frozen=True)
class Request:
    """`action` is read, list, write or delete. `credentials` names the client's key."""

    action: str
    key: str
    credentials: str


@dataclass(frozen=True)
class Error:
    """An error as S3 words it."""

    status: int
    code: str

    def answer(self, start_response):
        start_response(f"{self.status} Error", [("Content-Type", "application/xml")])
        if self is IGNORED:
            return [b"<DeleteResult/>"]
        return [
            f"<Error><Code>{self.code}</Code><Message>{self.code} here</Message></Error>".encode()
        ]


DENIED = Error(403, "AccessDenied")
EXPIRED = Error(400, "ExpiredToken")
# A reply that the request has succeeded, though nothing was done.
IGNORED = Error(200, "Ignored")


def _request_in(environ):
    key = environ["PATH_INFO"].lstrip("/").partition("/")[2]
    actions = {"PUT": "write", "DELETE": "delete", "POST": "delete"}
    action = actions.get(environ["REQUEST_METHOD"], "read" if key else "list")
    credentials = environ.get("HTTP_AUTHORIZATION", "").partition("=")[2].partition("/")[0]
    return Request(action, key, credentials)


class Server:
    """`before(request)` may return an `Error` to give instead of serving it; `after`, as well as.

    It serves one request at a time, in the order in which they came.
    """

    def __init__(self):
        from moto.core import DEFAULT_ACCOUNT_ID
        from moto.s3.models import s3_backends
        from moto.server import create_backend_app

        self._moto = create_backend_app("s3")
        self._backend = s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
        self.reset()

    def reset(self):
        self.before = self.after = lambda request: None
        if BUCKET not in self._backend.buckets:
            self._backend.create_bucket(BUCKET, "us-east-1")
        for key in self.contents():
            self._backend.delete_object(BUCKET, key)

    def contents(self, prefix=""):
        """Each file under a prefix, found without any client."""
        files = self._backend.get_bucket(BUCKET).keys
        return {key: files[key].value for key in list(files) if key.startswith(prefix)}

    def put(self, key, content):
        self._backend.put_object(BUCKET, key, content)

    def settle(self):
        """Wait until the requests that were sent before this are answered."""
        with socket.create_connection(("127.0.0.1", self.port)) as last:
            last.shutdown(socket.SHUT_WR)
            last.recv(1)

    def refuse(self, *actions, error=DENIED):
        self.before = lambda request: error if request.action in actions else None

    def __call__(self, environ, start_response):
        from werkzeug.wrappers import Response

        request = _request_in(environ)
        if error := self.before(request):
            environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
            if environ["REQUEST_METHOD"] == "POST" and error is DENIED:
                error = IGNORED  # S3 answers a bulk delete with 200, and lists what it refused
            return error.answer(start_response)
        response = Response.from_app(self._moto, environ, buffered=True)
        if error := self.after(request):
            return error.answer(start_response)
        return response(environ, start_response)


def _remembering(load):
    """Each caller gets a copy, because moto changes its own."""
    pickled = functools.cache(lambda path: pickle.dumps(json.loads(json.dumps(load(path)))))
    return lambda loader, path: pickle.loads(pickled(path))


def forget_clients():
    import s3fs

    s3fs.S3FileSystem.clear_instance_cache()


@contextlib.contextmanager
def serving():
    """While it lasts, this process and its children know this server and no other."""
    if not all(map(importlib.util.find_spec, ["moto", "s3fs", "flask"])):
        unavailable("needs the test extra: moto, flask and s3fs")
    import fsspec.config
    from botocore.loaders import JSONFileLoader
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
    listener = make_server("127.0.0.1", 0, server := Server())
    server.port = listener.port
    clean = {k: x for k, x in os.environ.items() if not k.startswith(("AWS_", "FSSPEC_"))}
    settings = {
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{listener.port}",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_MAX_ATTEMPTS": "1",
        "BOTO_CONFIG": os.devnull,
        "FSSPEC_CONFIG_DIR": os.devnull,
        "no_proxy": "127.0.0.1",
    }
    threading.Thread(target=listener.serve_forever, args=[0.05], daemon=True).start()
    with (
        mock.patch.dict(os.environ, clean | settings, clear=True),
        mock.patch.dict(fsspec.config.conf, clear=True),
        # Every new client parses megabytes of descriptions, which would take most of the time.
        mock.patch.object(JSONFileLoader, "load_file", _remembering(JSONFileLoader().load_file)),
    ):
        forget_clients()
        try:
            yield server
        finally:
            forget_clients()
            listener.shutdown()
            listener.server_close()


@pytest.fixture(scope="module")
def s3_server():
    with serving() as server:
        yield server


@pytest.fixture
def s3(s3_server):
    """An empty bucket. Import `s3_server` too."""
    s3_server.reset()
    return s3_server

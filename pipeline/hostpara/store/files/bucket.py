"""Stores on object storage, through fsspec. An upload is atomic and durable by itself.

fsspec's `cat` and `rm` are never used. They take [, * and ? in a name for a pattern, which may
match another store, and `rm` passes over the files that it was not allowed to delete.
"""

import contextlib
import errno
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import fsspec

from hostpara.errors import InputError
from hostpara.store.files.base import REMOVAL_ATTEMPTS, Files, Refused

_Result = TypeVar("_Result")

_REQUESTS_AT_ONCE = 32  # hides the latency of each, and bounds the memory
# The codes of S3, and the exceptions of botocore, that s3fs does not turn into a PermissionError.
_BAD_CREDENTIALS = {
    "ExpiredTokenException",
    "InvalidToken",
    "TokenRefreshRequired",
    "CredentialRetrievalError",
    "NoCredentialsError",
    "PartialCredentialsError",
    "SSOTokenLoadError",
    "TokenRetrievalError",
    "UnauthorizedSSOTokenError",
}


def _is_refusal(error: Exception) -> bool:
    return (
        isinstance(error, PermissionError)
        or not _BAD_CREDENTIALS.isdisjoint({type(error).__name__, _code_of(error)})
        # botocore has no class of its own for temporary credentials that it could not renew.
        or (isinstance(error, RuntimeError) and "credentials are still expired" in str(error))
    )


def _code_of(error: Exception) -> str | None:
    """The name that S3 gave the error, if it came from there."""
    response = getattr(error.__cause__, "response", None)
    return response.get("Error", {}).get("Code") if isinstance(response, dict) else None


def _side_by_side(request: Callable[[str], _Result], names: Iterable[str]) -> Iterator[_Result]:
    waiting = iter(names)
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        while batch := list(itertools.islice(waiting, _REQUESTS_AT_ONCE)):
            yield from pool.map(request, batch)


class Bucket(Files):
    def __init__(self, url: str) -> None:
        self.location = url.rstrip("/")
        self._is_s3 = url.startswith(("s3://", "s3a://"))
        if self._is_s3 and "versionId=" in url:  # s3fs would cut the name short there
            raise InputError(f"cannot use the store {url}: choose a name without `versionId=`")
        # Or s3fs asks for a file's size before it reads it, and that answer never says what failed.
        options = {"max_concurrency": 1} if self._is_s3 else {}
        try:
            self._fs, self._root = fsspec.url_to_fs(
                self.location, use_listings_cache=False, **options
            )
        except ImportError as error:
            advice = 'pip install "hostpara[s3]"' if self._is_s3 else str(error)
            raise InputError(f"the store {url} needs another package: {advice}") from error
        except ValueError as error:
            raise InputError(f"cannot use the store {url}: {error}") from error

    @contextlib.contextmanager
    def _as_os_errors(self, action: str) -> Iterator[None]:
        """Each back end has its own exceptions for a lost connection or missing credentials."""
        try:
            yield
        except Exception as error:
            if _is_refusal(error):
                # Or this process would go on with the old credentials after they are renewed.
                self._fs.clear_instance_cache()
                reason = getattr(error, "strerror", None) or error
                raise Refused(errno.EACCES, f"{action} was refused ({reason})") from error
            if isinstance(error, OSError):
                raise
            raise OSError(f"{type(error).__name__}: {error}") from error

    def _path(self, key: str) -> str:
        return f"{self._root}/{key}".rstrip("/")

    def read(self, key: str) -> bytes | None:
        with self._as_os_errors("reading"), contextlib.suppress(FileNotFoundError):
            return bytes(self._fs.cat_file(self._path(key)))
        return None

    def read_many(self, keys: Iterable[str]) -> Iterator[bytes | None]:
        return _side_by_side(self.read, keys)

    def write(self, contents: Mapping[str, bytes]) -> None:
        with self._as_os_errors("writing"):
            self._fs.pipe({self._path(key): content for key, content in contents.items()})

    def write_first(self, key: str, content: bytes) -> None:
        try:
            with self._as_os_errors("writing"):
                self._fs.pipe_file(self._path(key), content, mode="create")
        except OSError:  # somebody else was first, or the service has no conditional upload
            super().write_first(key, content)

    def copy(self, sources: Mapping[str, str]) -> list[str]:
        def is_lost(key: str) -> bool:
            with self._as_os_errors("writing"), contextlib.suppress(FileNotFoundError):
                self._fs.cp_file(self._path(sources[key]), self._path(key))
                return False
            return True

        return list(itertools.compress(sources, _side_by_side(is_lost, sources)))

    def check_writable(self, folders: Iterable[str]) -> None:
        """Adding to an upload that was never begun takes the right to write, and cannot succeed."""
        if not self._is_s3:
            return
        bucket, key, _ = self._fs.split_path(self._path("zarr.json"))
        part = {"Bucket": bucket, "Key": key, "UploadId": "none", "PartNumber": 1, "Body": b""}
        try:
            with self._as_os_errors("writing"):
                self._fs.call_s3("upload_part", **part)
        except OSError as error:
            if isinstance(error, Refused) or _code_of(error) == "NoSuchBucket":
                raise

    def names(self, folder: str = "") -> set[str]:
        path = self._path(folder)
        with self._as_os_errors("listing"), contextlib.suppress(FileNotFoundError):
            # A console makes a "folder" by storing an empty file whose name ends in a slash.
            paths = set(self._fs.ls(path, detail=False)) - {f"{path}/"}
            return {path.rstrip("/").rpartition("/")[2] for path in paths}
        return set()

    def remove(self, key: str) -> None:
        for attempt in itertools.count():
            with self._as_os_errors("listing"):
                paths = self._fs.find(self._path(key))
            if attempt:  # some versions of s3fs cannot delete a folder marker, which does no harm
                paths = [path for path in paths if not path.endswith("/")]
            if not paths:
                return
            if attempt == REMOVAL_ATTEMPTS:
                raise OSError(f"{paths[0]} is still there after it was deleted")
            list(_side_by_side(self._delete, paths))

    def remove_files(self, keys: Iterable[str]) -> None:
        list(_side_by_side(self._delete, map(self._path, keys)))

    def _delete(self, path: str) -> None:
        with self._as_os_errors("deleting"), contextlib.suppress(FileNotFoundError):
            self._fs.rm_file(path)

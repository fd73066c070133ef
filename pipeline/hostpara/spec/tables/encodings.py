"""From the bytes of a text file to UTF-8."""

from hostpara.spec.reading import marked_encoding
from hostpara.spec.tables.layout import IsExpected
from hostpara.spec.tables.origin import Origin


def as_utf8(data: bytes, origin: Origin, stated: str | None, is_expected: IsExpected) -> bytes:
    try:
        return data.decode(stated or marked_encoding(data) or "utf-8").lstrip("\ufeff").encode()
    except (UnicodeError, LookupError):
        raise origin.refusal("is in an unknown encoding; save it as CSV UTF-8") from None

"""How large a table may be. It is held in memory, and kept whole in the store."""

from hostpara.spec.tables.origin import Origin

MAX_ROWS = 2_000_000
MAX_COLUMNS = 500
MAX_CELLS = 20_000_000
MAX_BYTES = 256 * 2**20


def check_shape(origin: Origin, rows: int, columns: int) -> None:
    for count, limit, what, advice in (
        (rows, MAX_ROWS, "rows", "split it into several sweeps"),
        (columns, MAX_COLUMNS, "columns", "give each case a row, and remove unused columns"),
        (rows * columns, MAX_CELLS, "cells", "remove unused columns, or split it"),
    ):
        if count > limit:
            raise origin.refusal(f"spans {count:,} {what}, and the limit is {limit:,}; {advice}")


def check_bytes(origin: Origin, count: int, state: str = "") -> None:
    if count > MAX_BYTES:
        raise origin.refusal(
            f"is larger than {MAX_BYTES >> 20} MB{state}, the limit for a table; "
            "remove unused columns, or split it"
        )

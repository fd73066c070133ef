"""Whether a store holds the sweep that is being run."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from hostpara import spec
from hostpara.errors import InputError
from hostpara.spec.sweep import DESCRIPTIONS
from hostpara.wording import difference


def differences(stored: Mapping[str, Any], sweep: spec.Sweep) -> list[str]:
    """A line for each key in which a stored spec, as it is understood today, is another sweep."""
    stored, wanted = _as_stored(stored), _as_stored(sweep.spec)
    as_written = list(_differences(stored, wanted))
    if not as_written:
        return []
    try:
        # This fills in the defaults of options that were added since the store was made.
        same_cases = sweep.cases and stored.get("cases") == wanted["cases"]
        today = spec.load({**stored, "cases": sweep.whole_spec["cases"]} if same_cases else stored)
        return list(_differences(_as_stored(today.spec), wanted))
    except InputError:
        return as_written


def _as_stored(tables: Mapping[str, Any]) -> Any:
    return json.loads(json.dumps({key: x for key, x in tables.items() if key not in DESCRIPTIONS}))


def _differences(stored: Any, wanted: Any, key: str = "") -> Iterator[str]:
    """The order of keys counts: it is that of the axes and the states."""
    if isinstance(stored, Mapping) and isinstance(wanted, Mapping):
        if stored == wanted and list(stored) != list(wanted):
            yield f"order of {key}: {', '.join(stored)} in the store, {', '.join(wanted)} now"
        for name in {**stored, **wanted}:
            yield from _differences(stored.get(name), wanted.get(name), f"{key}.{name}".lstrip("."))
    elif stored != wanted:
        yield difference(key, stored, wanted)

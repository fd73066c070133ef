"""The name of every file in a store."""

from collections.abc import Iterable, Iterator

from hostpara.plan.layout import Block
from hostpara.store.chunks import chunk_name

# The group's own document, which is the one that readers open.
ROOT = "zarr.json"

# Everything that is not zarr lives in one subgroup, which xarray passes over.
PRIVATE = "_hostpara"
MANIFEST = f"{PRIVATE}/manifest.json"
IDENTITY = f"{PRIVATE}/identity"
RECORDS = f"{PRIVATE}/finished"
# A store of its own, which is to take this one's place once it is finished.
SUCCESSOR = f"{PRIVATE}/extended"


def document(array: str) -> str:
    """The file that gives an array's shape, type and attributes."""
    return f"{array}/zarr.json"


def coordinate(axis: str) -> str:
    """The one chunk that holds an axis's values."""
    return f"{axis}/{chunk_name([0])}"


def spare_values(axis: str) -> str:
    """That chunk without its own checksum, so that the manifest's checksum of it says something."""
    return f"{PRIVATE}/{axis}.values"


def array_of(key: str) -> str:
    return key.partition("/")[0]


def arrays_among(keys: Iterable[str]) -> list[str]:
    """The variables and coordinates whose documents are among these files, in order."""
    return [array_of(key) for key in keys if key == document(array_of(key)) != document(PRIVATE)]


def chunk_names(block: Block, further_axes: int) -> list[str]:
    """The names of a block's chunks in a variable with so many further axes."""
    return [chunk_name([*index, *[0] * further_axes]) for index in block.chunk_indices()]


def chunks(block: Block, variable: str) -> list[str]:
    return [f"{variable}/{name}" for name in chunk_names(block, block.region.variables[variable])]


def all_chunks(block: Block) -> Iterator[str]:
    for variable in block.region.variables:
        yield from chunks(block, variable)


def record(block_number: int) -> str:
    return f"{RECORDS}/{block_number}"


# It lies among the records, so that any release's --overwrite removes it too.
def journal(identity: str) -> str:
    return f"{RECORDS}/{identity}.journal"

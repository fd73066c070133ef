"""The time to compile a Leslie model of many ages, against that of two.

Each runs `[stability]` and `[dynamics]` in a fresh process with a cold cache, and then in another
with that cache. The difference in processor time is what compiling took.
"""

import resource
import tempfile
from pathlib import Path

from _commands import hostpara

AGES = (2, 6, 12, 21, 32)


def leslie(ages: int) -> str:
    """From extinction to oscillations, so that every kernel is needed."""
    names = [f"age{i}_" for i in range(ages)]
    adults, everyone = " + ".join(names[ages // 4 :]), " + ".join(names)
    updates = [f"F*({adults})*exp(-({everyone}))", *(f"s*{name}" for name in names[:-1])]
    lines = [f'{name} = "{update}"' for name, update in zip(names, updates, strict=True)]
    parameters = ["s = 0.9", 'F = { start = 0.02, stop = 1e7, num = 32, scale = "log" }']
    tables = ["[model.equations]", *lines, "[parameters]", *parameters, "[stability]", "[dynamics]"]
    return "\n".join(tables)


def processor_seconds(folder: Path) -> float:
    def so_far() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = so_far()
    hostpara(folder, "run", "leslie.toml", "--overwrite", "--workers", "1")
    return so_far() - before


def main() -> None:
    print(f"{'ages':>4} {'compiling':>10} {'ratio':>6} {'the rest':>9} {'kernels':>8}")
    compiling = {}
    for ages in AGES:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "leslie.toml").write_text(leslie(ages))
            cold, warm = processor_seconds(folder), processor_seconds(folder)
            kernels = len(list(folder.glob("cache/*/*")))
        compiling[ages] = cold - warm
        ratio = compiling[ages] / compiling[2]
        print(f"{ages:>4} {compiling[ages]:>9.1f}s {ratio:>6.2f} {warm:>8.1f}s {kernels:>8}")


if __name__ == "__main__":
    main()

"""What a user waits for before any real work."""

import tempfile
from pathlib import Path

from _commands import hostpara

SMALL = """
[model]
growth = "hassell"
[parameters]
R = { start = 1.5, stop = 20, num = 32 }
c = { start = 0.5, stop = 8, num = 32 }
q = 3
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "small.toml").write_text(SMALL)
        run = ["run", "small.toml", "--overwrite"]
        print(f"hostpara --help: {hostpara(folder, '--help', repeats=5):.2f} s")
        print(f"a small sweep, cold cache: {hostpara(folder, *run):.2f} s")
        print(f"a small sweep, warm cache: {hostpara(folder, *run, repeats=3):.2f} s")

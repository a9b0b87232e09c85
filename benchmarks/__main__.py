"""Run the benchmarks, and write their tables into the docs: python -m benchmarks [NAME...]

A page takes the tables of `benchmarks/NAME.py` between `<!-- table: NAME -->` and `<!-- end table -->`.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
SLOT = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end table -->)", re.DOTALL)


def main() -> None:
    pages = {slot[2]: page for page in sorted(ROOT.glob("docs/*.md")) for slot in SLOT.finditer(read(page))}
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default all of: {', '.join(pages)}")
    names = parser.parse_args().names or list(pages)
    for name in set(names) - set(pages):
        parser.error(f"there is no benchmark {name!r}. Choose from: {', '.join(pages)}")
    for name in names:
        print(f"Running {name}", file=sys.stderr)
        refill(pages[name], name)


def refill(page: Path, name: str) -> None:
    """Each benchmark has a process of its own, so that none inherits another's threads or memory."""
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    tables = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout
    filled = SLOT.sub(
        lambda slot: slot[1] + tables.strip() + "\n" + slot[3] if slot[2] == name else slot[0], read(page)
    )
    page.write_text(filled, encoding="utf-8")


def read(page: Path) -> str:
    return page.read_text(encoding="utf-8")


if __name__ == "__main__":
    main()

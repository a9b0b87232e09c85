"""Run the benchmarks, and write their tables into the docs: python -m benchmarks [NAME...]

A page takes the tables of `benchmarks/NAME.py` between `<!-- table: NAME -->` and `<!-- end table -->`.
A benchmark that is skipped (see `skipping.py`) or that fails leaves its tables as they are.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

from benchmarks.skipping import SKIPPED

ROOT = Path(__file__).parents[1]
SLOT = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end table -->)", re.DOTALL)


def main() -> int:
    """Run the benchmarks named on the command line. The exit status is 1 if any failed."""
    pages = {
        slot[2]: page for page in sorted(ROOT.glob("docs/**/*.md")) for slot in SLOT.finditer(read(page))
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default all of: {', '.join(pages)}")
    names = parser.parse_args().names or list(pages)
    for name in set(names) - set(pages):
        parser.error(f"there is no benchmark {name!r}. Choose from: {', '.join(pages)}")

    skipped = []
    failed = []
    for name in names:
        print(f"Running {name}", file=sys.stderr)
        done = run(name)
        where = f"{name} ({pages[name].relative_to(ROOT)})"
        if done.returncode == 0:
            refill(pages[name], name, done.stdout)
        elif done.returncode == SKIPPED:
            skipped.append(f"Skipped {where}: {done.stdout.strip()}")
        else:
            failed.append(f"Failed {where}: it ended with status {done.returncode}. Its error is above.")

    measured = len(names) - len(skipped) - len(failed)
    print(f"Measured {measured} of {len(names)} benchmarks.", *skipped, *failed, sep="\n")
    if measured < len(names):
        print("Their tables keep the figures of an earlier run, which may have been on another machine.")
    return 1 if failed else 0


def run(name: str) -> subprocess.CompletedProcess[str]:
    """Each benchmark has a process of its own, so that none inherits another's threads or memory."""
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    return subprocess.run(command, cwd=ROOT, check=False, stdout=subprocess.PIPE, encoding="utf-8")


def refill(page: Path, name: str, tables: str) -> None:
    filled = SLOT.sub(
        lambda slot: slot[1] + tables.strip() + "\n" + slot[3] if slot[2] == name else slot[0], read(page)
    )
    page.write_text(filled, encoding="utf-8")


def read(page: Path) -> str:
    return page.read_text(encoding="utf-8")


if __name__ == "__main__":
    sys.exit(main())

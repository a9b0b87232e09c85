"""Run the manual's transcripts, and write their real output into its pages: python -m examples.transcripts

A transcript is a `console` block under the comment `<!-- transcript -->`. Its `$ scancp` commands run in a
temporary folder that holds `sensors.csv` and the page's blocks marked `<!-- file: NAME -->`.
"""

import io
import re
import shlex
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

from examples.sensors import sensors
from scancp_pipeline.cli.main import main as scancp

ROOT = Path(__file__).parents[1]
TRANSCRIPT = re.compile(r"(?<=<!-- transcript -->\n```console\n).*?(?=```)", re.DOTALL)
FILE = re.compile(r"<!-- file: (\S+) -->\n```\w*\n(.*?)```", re.DOTALL)


def output_of(command: str, folder: Path) -> str:
    """What a `scancp` command prints, with both streams in the order that a terminal shows."""
    printed = io.StringIO()
    with chdir(folder), redirect_stdout(printed), redirect_stderr(printed):
        scancp(shlex.split(command)[1:])
    return printed.getvalue().replace(f"{folder}/", "")


def rerun(page: str) -> str:
    """The text of a page, with today's output in each of its transcripts."""
    with TemporaryDirectory() as temporary:
        folder = Path(temporary).resolve()
        sensors().to_csv(folder / "sensors.csv")
        for name, content in FILE.findall(page):
            (folder / name).write_text(content, encoding="utf-8")

        def transcribe(block: re.Match[str]) -> str:
            commands = re.findall(r"(?m)^\$ (.*)", block[0])
            return "".join(f"$ {command}\n{output_of(command, folder)}" for command in commands)

        return TRANSCRIPT.sub(transcribe, page)


def main() -> None:
    for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        page = path.read_text(encoding="utf-8")
        if TRANSCRIPT.search(page):
            path.write_text(rerun(page), encoding="utf-8")


if __name__ == "__main__":
    main()

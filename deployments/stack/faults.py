"""The faults of a soak. Most strike a run that is at work, and some hold for a whole night."""

import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial

from deployments.stack.night import OUT, Night
from deployments.stack.process import send
from deployments.stack.servers import WORKERS
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.repair import repair
from scancp_pipeline.tasks.output.pruning import Pruning

LONGEST_FREEZE = 20  # seconds, which is longer than any one wait at the soak's scale of deadlines
LONGEST_ABSENCE = 3  # before a server that was killed is started again


def _server(night: Night, name: str) -> str:
    return f"worker-{night.rng.integers(WORKERS) + 1}" if name == "a worker" else name


def kill(name: str, night: Night) -> None:
    night.stack.servers[_server(night, name)].kill()
    night.pause(night.rng.uniform(0, LONGEST_ABSENCE))


def freeze(name: str, night: Night) -> None:
    family = night.stack.servers[_server(night, name)].family()
    send(family, signal.SIGSTOP)
    try:
        night.pause(night.rng.uniform(1, LONGEST_FREEZE))
    finally:
        send(family, signal.SIGCONT)


def kill_the_flow(night: Night) -> None:
    send([night.runs[0].process], signal.SIGKILL)


def freeze_the_flow(night: Night) -> None:
    """For good, so that only its time limit ends it."""
    send([night.runs[0].process], signal.SIGSTOP)


def lose_the_machine(night: Night) -> None:
    """`serve`, its run and that run's guard go at once, so only Prefect is left to report it."""
    night.runs[0].lost = True
    night.stack.servers["serve"].kill()


def prune(night: Night) -> None:
    Pruning.plan(Folder(OUT), keep=1).carry_out()


def damage_the_cache(night: Night) -> None:
    """Cut short one of the entries that were written last, which the run is about to read."""
    cache = Folder(OUT) / "cache"
    files = cache.files()
    name = night.rng.choice(sorted(files, key=lambda name: files[name].written)[-3:])
    cache.write(name, (cache.read(name) or b"")[:-9])


@contextmanager
def failing_receiver(night: Night) -> Iterator[Callable[[], bool]]:
    """The webhook is down, or refuses the alerts. It takes Prefect's messages, which come only once."""
    status = int(night.rng.choice([400, 503]))
    refused = []

    def refuse(post: dict) -> int | None:
        if post.get("changes"):
            refused.append(post)
            return status
        return None

    night.stack.hook.gate = refuse
    try:
        yield lambda: bool(refused)
    finally:
        night.stack.hook.gate = lambda post: None


@contextmanager
def missing_ledger_entry(night: Night) -> Iterator[Callable[[], bool]]:
    """The last entry but one is lost. After the night, the ledger is repaired as the error advises."""
    ledger = Folder(OUT) / "ledger"
    lost = sorted(name for name in ledger.files() if name.isdigit())[-2:-1]
    ledger.remove(lost)
    yield lambda: bool(lost)
    repair(Folder(OUT))


OVERLAP = "overlap two runs"
LOST = "kill serve with its run"
WRONG_CLOCK = "date a row ten years ahead"
LOST_ENTRY = "lose a ledger entry"
# These hold from before a run to after it. Each gives a function that says whether it has struck.
CONDITIONS: dict[str, Callable[[Night], AbstractContextManager[Callable[[], bool]]]] = {
    "fail the receiver": failing_receiver,
    LOST_ENTRY: missing_ledger_entry,
    WRONG_CLOCK: lambda night: nullcontext(lambda: True),  # It is in the night's input.
}
FAULTS: dict[str, Callable[[Night], None]] = {
    "kill the flow": kill_the_flow,
    "freeze the flow": freeze_the_flow,
    **{
        f"{fault.__name__} {'the ' * (name == 'scheduler')}{name}": partial(fault, name)
        for name in ("a worker", "scheduler", "Prefect", "PostgreSQL", "MinIO")
        for fault in (kill, freeze)
    },
    LOST: lose_the_machine,
    OVERLAP: lambda night: None,  # Its night starts with two.
    "prune": prune,
    "damage a cache entry": damage_the_cache,
}

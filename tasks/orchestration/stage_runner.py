"""Take a fleet through the cached stages. Each batch goes on as soon as it is through the stage before."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, TypeVar, cast, overload

from scancp._storage.digest import digest
from scancp._storage.folder import Folder
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.code_version import whole_version
from scancp_pipeline.tasks.cache.entries import Cache, DamagedEntryError
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import LazyTask
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.log import run_log, without_lines_of_success
from scancp_pipeline.tasks.orchestration.progress import Progress, awaited
from scancp_pipeline.tasks.orchestration.server_faults import ask_server
from scancp_pipeline.tasks.orchestration.throttle import Throttle

if TYPE_CHECKING:
    from prefect import Task
    from prefect.futures import PrefectFuture

    from scancp_pipeline.tasks.orchestration.records import RecordStore

_Settings = ParamSpec("_Settings")
_Value = TypeVar("_Value")
_Needed = TypeVar("_Needed", bound=Batch)
_Given_co = TypeVar("_Given_co", bound=Batch, covariant=True)
_Given = TypeVar("_Given", bound=Batch)


@dataclass(frozen=True, eq=False)
class InFlight(Generic[_Given_co]):
    """A fleet whose batches are on their way through some stages. The type is that of the last one's batches.

    Attributes:
        fleet: The fleet before the first of these stages.
        stages: The name of each, with a future for each batch.
    """

    fleet: Fleet
    stages: Sequence[tuple[str, Sequence["PrefectFuture[Any]"]]]

    def batches(self) -> Sequence[_Given_co]:
        """The batches as an argument of a task. Prefect starts that once they are through."""
        return cast("Sequence[_Given_co]", list(self.stages[-1][1]))

    def results(self) -> list[_Given_co]:
        """The batches once they are through. The earliest stage that failed raises its error."""
        return [[future.result() for future in futures] for _, futures in self.stages][-1]

    def wait(self) -> Fleet:
        """The fleet once all its batches are through. The earliest stage that failed raises its error."""
        fleet = self.fleet
        for name, futures in self.stages:
            fleet = fleet.after(awaited(futures, name))
            samples = sum(batch.samples for batch in fleet.batches)
            counts = f"{fleet.series_count:,} series, {samples:,} samples, {len(fleet.rejected):,} rejected"
            run_log().info("%s: %s", name, counts)
        return fleet


@dataclass(frozen=True, eq=False)
class StageRunner:
    """Runs each `cached_task` on `workers`, unless `records` has its answer and `refresh` is off."""

    workers: Workers
    cache: Cache
    records: "RecordStore"
    refresh: bool
    throttle: Throttle
    progress: Progress = field(default_factory=Progress)

    @classmethod
    @contextmanager
    def of(cls, job: Job) -> Iterator["StageRunner"]:
        """A runner on the job's cluster, which keeps its records in the job's output."""
        from scancp_pipeline.tasks.orchestration.records import RecordStore

        cache = Cache(Folder.at(job.out) / "cache")
        with closing(Workers(job.dask_address, job.workers)) as workers, without_lines_of_success():
            records = ask_server(lambda: RecordStore.of(cache))
            yield cls(workers, cache, records, job.refresh, Throttle(workers))

    @overload
    def each(
        self,
        stage: LazyTask[Concatenate[Workers, Cache, Batch, _Settings], _Given],
        fleet: Fleet,
        /,
        *args: _Settings.args,
        **kwargs: _Settings.kwargs,
    ) -> InFlight[_Given]: ...

    @overload
    def each(
        self,
        stage: LazyTask[Concatenate[Workers, Cache, _Needed, _Settings], _Given],
        fleet: InFlight[_Needed],
        /,
        *args: _Settings.args,
        **kwargs: _Settings.kwargs,
    ) -> InFlight[_Given]: ...

    def each(
        self, stage: LazyTask[..., _Given], fleet: Fleet | InFlight[Any], /, *args: Any, **kwargs: Any
    ) -> InFlight[_Given]:
        """Start a stage on each of the fleet's batches, side by side."""
        before = InFlight[Batch](fleet, []) if isinstance(fleet, Fleet) else fleet
        batches = before.stages[-1][1] if before.stages else before.fleet.batches
        cached = self._cached(stage)
        futures = [
            self.throttle.submit(cached, self.workers, self.cache, each, *args, **kwargs) for each in batches
        ]
        return InFlight(before.fleet, [*before.stages, (stage.title, futures)])

    def cached(
        self,
        stage: LazyTask[Concatenate[Workers, Cache, _Settings], _Given],
        /,
        *args: _Settings.args,
        **kwargs: _Settings.kwargs,
    ) -> "PrefectFuture[_Given]":
        """Start one task of a cached stage, with arguments of its own."""
        return self.throttle.submit(self._cached(stage), self.workers, self.cache, *args, **kwargs)

    def submit(
        self,
        stage: LazyTask[Concatenate[Workers, Cache, _Settings], _Value],
        /,
        *args: _Settings.args,
        **kwargs: _Settings.kwargs,
    ) -> "PrefectFuture[_Value]":
        """Start one task of a stage that is not cached."""
        return self.throttle.submit(stage.prefect_task, self.workers, self.cache, *args, **kwargs)

    def despite_damage(self, chain: Callable[["StageRunner"], _Value]) -> _Value:
        """Run a chain of stages. If a record leads to a damaged entry, run it again without the records."""
        try:
            return chain(self)
        except DamagedEntryError as error:
            run_log().warning("%s The stages run again, on the fits that are whole.", error)
            self.throttle.drain()
            return chain(replace(self, refresh=True))

    def _cached(self, stage: LazyTask[..., _Given]) -> "Task[..., _Given]":
        from prefect.cache_policies import CacheKeyFnPolicy

        from scancp_pipeline.tasks.orchestration.records import KIND, BatchSerializer

        version = whole_version()  # Taken here, or else by many tasks' threads at once.

        def key(_: object, arguments: dict[str, Any]) -> str:
            deciding = {name: arguments[name] for name in stage.key}
            return f"{KIND}/{digest(version, stage.function.__name__, deciding)}"

        return stage.prefect_task.with_options(
            cache_policy=CacheKeyFnPolicy(cache_key_fn=key),
            persist_result=True,
            result_serializer=BatchSerializer(),
            result_storage=self.records,
            refresh_cache=self.refresh,
        )

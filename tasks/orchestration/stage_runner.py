"""Take a fleet through the cached stages."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Concatenate, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import CacheKeyFnPolicy

from scancp._storage.digest import digest
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.code_version import whole_version
from scancp_pipeline.tasks.cache.entries import Cache, DamagedEntryError
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import LazyTask
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.log import run_log
from scancp_pipeline.tasks.orchestration.progress import awaited
from scancp_pipeline.tasks.orchestration.records import KIND, BatchSerializer, RecordStore
from scancp_pipeline.tasks.orchestration.server_faults import ask_server

_Settings = ParamSpec("_Settings")
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class StageRunner:
    """Runs each `cached_task` on `workers`, unless `records` has its answer and `refresh` is off."""

    workers: Workers
    cache: Cache
    records: RecordStore
    refresh: bool

    @classmethod
    def on(cls, workers: Workers, cache: Cache, *, refresh: bool) -> "StageRunner":
        """A runner that keeps its records in `cache`."""
        return cls(workers, cache, ask_server(lambda: RecordStore.of(cache)), refresh)

    def each(
        self,
        stage: LazyTask[Concatenate[Workers, Cache, Batch, _Settings], Batch],
        fleet: Fleet,
        /,
        *args: _Settings.args,
        **kwargs: _Settings.kwargs,
    ) -> Fleet:
        """Take the fleet's batches through a stage, side by side."""
        cached = self._cached(stage)
        futures = [cached.submit(self.workers, self.cache, batch, *args, **kwargs) for batch in fleet.batches]
        name = stage.function.__name__.replace("_", " ").capitalize()
        return fleet.after(awaited(futures, name), self.records.used)

    def together(self, stage: LazyTask[[Workers, Cache, Sequence[Batch]], Batch], fleet: Fleet) -> Fleet:
        """Take the fleet through a stage that makes one batch of all."""
        batch = self._cached(stage).submit(self.workers, self.cache, fleet.batches).result()
        return fleet.after([batch], self.records.used)

    def despite_damage(self, chain: Callable[["StageRunner"], _Value]) -> _Value:
        """Run a chain of stages. If a record leads to a damaged entry, run it again without the records."""
        try:
            return chain(self)
        except DamagedEntryError as error:
            run_log().warning("%s The stages run again, on the fits that are whole.", error)
            return chain(replace(self, refresh=True))

    def _cached(self, stage: LazyTask[..., Batch]) -> Task[..., Batch]:
        version = whole_version()  # Taken here, or else by many tasks' threads at once.
        _workers, _cache, *parameters = inspect.signature(stage.function).parameters.values()
        deciding = [each.name for each in parameters if each.kind is not each.KEYWORD_ONLY]

        def key(_: object, arguments: dict[str, Any]) -> str:
            given = {name: arguments[name] for name in deciding}
            return f"{KIND}/{digest(version, stage.function.__name__, given)}"

        return stage.prefect_task.with_options(
            cache_policy=CacheKeyFnPolicy(cache_key_fn=key),
            persist_result=True,
            result_serializer=BatchSerializer(),
            result_storage=self.records,
            refresh_cache=self.refresh,
        )

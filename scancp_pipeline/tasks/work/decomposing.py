"""Turn detectors into changes and components, and those into the tables of a run."""

from collections.abc import Sequence
from dataclasses import dataclass

from scancp._result import Result
from scancp._scan import stages
from scancp._scan.settings import Norm, ScanSettings
from scancp_pipeline.tasks.batch import Batch
from scancp_pipeline.tasks.cache import Cache, digest, pack_arrays, unpack_arrays
from scancp_pipeline.tasks.findings import DECOMPOSITION, Findings, stored_table
from scancp_pipeline.tasks.novelty import with_pace
from scancp_pipeline.tasks.set_aside import setting_aside
from scancp_pipeline.tasks.storage import Folder
from scancp_pipeline.tasks.work.estimating import recall_estimates


@dataclass(frozen=True)
class Layout:
    """What the whole fleet decides for each batch: the type of its times, and the size of its pictures."""

    time_type: str
    points: int


def combine(cache: Cache, batch: Batch, settings: ScanSettings, norm: Norm) -> Batch:
    """Store the joint detector."""
    (signal,) = batch.signals(cache)
    detectors = unpack_arrays(cache.get(batch.entries["detectors"]))
    joint = stages.combine(stages.prepare(signal, settings), detectors, norm)
    return batch.with_entry(cache.put("joint", pack_arrays([joint])))


def decompose(cache: Cache, batch: Batch, settings: ScanSettings, norm: Norm, layout: Layout) -> Batch:
    """Decide on the changes, and store the findings."""
    detectors = unpack_arrays(cache.get(batch.entries["detectors"]))
    findings, rejected = [], dict[str, str]()
    for position, signal in enumerate(batch.signals(cache)):
        with setting_aside(signal, rejected):
            prepared = stages.prepare(signal, settings)
            if batch.joint:
                (joint,) = unpack_arrays(cache.get(batch.entries["joint"]))
                result: Result = stages.decompose_jointly(prepared, detectors, joint, settings, norm)
            else:
                result = stages.decompose(prepared, detectors[position], settings)
            findings.append(Findings.of(result))
    return _store(cache, batch.without(rejected), findings, layout)


def gather(cache: Cache, batch: Batch, layout: Layout) -> Batch:
    """Store together the findings that another method left for each series."""
    rejected: dict[str, str] = {}
    findings = recall_estimates(cache, batch, rejected)
    return _store(cache, batch.without(rejected), findings, layout)


def deliver(cache: Cache, batch: Batch, run: Folder, name: str) -> tuple[Findings, dict[str, str]]:
    """Write the batch's decomposition to `name` in a run. Return the rest of its findings, and that hash."""
    content = cache.get(batch.entries["findings"])
    part = stored_table(content, DECOMPOSITION)
    run.write(name, part, durable=True)
    return Findings.from_bytes(content, leave_out=DECOMPOSITION), {name: digest(part)}


def _store(cache: Cache, batch: Batch, findings: Sequence[Findings], layout: Layout) -> Batch:
    from scancp_pipeline.schemas.tables import Decomposition

    if not findings:
        return batch
    joined = Findings.joined([each.pictured(layout.points) for each in findings], layout.time_type)
    Decomposition.validate(joined.tables[DECOMPOSITION], inplace=True)
    joined.tables["changepoints"] = with_pace(joined.tables["changepoints"], joined.tables[DECOMPOSITION])
    return batch.with_entry(cache.put("findings", joined.to_bytes()))

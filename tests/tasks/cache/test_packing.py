"""Arrays come back from the cache as they went in."""

import numpy as np

from scancp_pipeline.tasks.cache.packing import pack_named, pack_records, unpack_named, unpack_records


def test_detectors_keep_their_names_and_shapes():
    arrays = {"b": np.arange(6.0).reshape(3, 2), "empty": np.empty(0), "a": np.array([np.nan, 1.0])}
    np.testing.assert_equal(unpack_named(pack_named(arrays)), arrays)


def test_records_keep_their_own_fields_and_types():
    records = {
        "a": {"index": np.array([3, 4]), "score": np.array([np.nan, 0.5], np.float32)},
        "b": {"index": np.empty(0, np.int64), "season": np.ones(3), "flags": np.array([True])},
    }
    unpacked = unpack_records(pack_records(records))
    np.testing.assert_equal(unpacked, records)
    assert [array.dtype for record in unpacked.values() for array in record.values()] == [
        array.dtype for record in records.values() for array in record.values()
    ]
    assert unpack_records(pack_records({})) == {}

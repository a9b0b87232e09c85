import numpy as np
import pandas as pd
import pytest

import scancp

A, B = np.array([0.0, 1, 1, 3, -1]), np.array([0.0, 20, 20, 80, 20])  # noise levels 1 and 20


@pytest.mark.parametrize(
    ("method", "joint", "share_of_a"),
    [
        ("L1", [0, 2, 2, 7, 2], [0.5, 0.5, 0.5, 3 / 7, 0.5]),
        ("L2", [0, 2**0.5, 2**0.5, 5, 2**0.5], [0.5, 0.5, 0.5, 9 / 25, 0.5]),
        ("max", [0, 1, 1, 4, 1], [0.5, 0.5, 0.5, 3 / 7, 0]),
    ],
)
def test_detectors_are_joined_in_units_of_their_noise(method, joint, share_of_a):
    found = scancp.combine_detectors([A, B], method, scale_joint=False)
    np.testing.assert_allclose(found.joint, joint)
    np.testing.assert_allclose(found.contrib, np.c_[share_of_a, 1 - np.array(share_of_a)])
    np.testing.assert_array_equal(found.det_mat, np.c_[A, B])
    np.testing.assert_allclose(
        scancp.combine_detectors([1e12 * A, B], method).joint, found.joint / max(joint)
    )


def test_smoothing_zeroes_the_ends_unless_it_wraps():
    plain, wrapped = (
        scancp.combine_detectors([B], ma_window=3, circular=c).s_mat[:, 0] for c in (False, True)
    )
    np.testing.assert_allclose(plain, [0, 1 / 3, 1, 1, 0])
    np.testing.assert_allclose(wrapped, [0.4, 0.4, 1.2, 1.2, 1])


def test_flat_detectors_give_a_flat_joint_one():
    found = scancp.combine_detectors([np.zeros(4), np.full(4, np.nan)], scale_contributions=False)
    assert found.joint.tolist() == [0, 0, 0, 0]
    assert found.contrib is None


@pytest.mark.parametrize("given", [{"a": A, "b": B}, pd.DataFrame({"a": A, "b": B}), np.c_[A, B]])
def test_tables_and_dicts_give_what_a_list_does(given):
    np.testing.assert_array_equal(
        scancp.combine_detectors(given).s_mat, scancp.combine_detectors([A, B]).s_mat
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [([], "empty"), ([A, B[:3]], "from 3 to 5"), (np.array([A, B]), "each column"), (3, "list of detectors")],
)
def test_a_mistake_is_named(given, message):
    with pytest.raises(scancp.InputError, match=message):
        scancp.combine_detectors(given)

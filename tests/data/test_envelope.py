"""One judge of how far a path is from the data."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from kernel_ngrc.data.scaling import Envelope


def test_a_distance_is_in_widths_and_a_nan_is_never_inside():
    envelope = Envelope.of(np.array([[0.0, 10], [2, 20]]))
    path = np.array([[1, 15], [4, 15], [1, -5], [np.nan, 15]])
    assert_allclose(envelope.distance(path), [-0.5, 1, 1.5, np.nan])
    assert_array_equal(envelope.holds(path), [True, True, False, False])
    assert envelope.including(path[:3]).holds(path[:3], 0).all()


def test_a_constant_is_judged_by_its_size_and_rounding_is_no_range():
    envelope = Envelope.of(np.array([[0.0, 500, 5], [0, 500, np.nextafter(5, 6)]]))
    assert_allclose(envelope.widths, [1, 501, 5e-9])
    assert not envelope.runaway(np.array([[1e-12, 501, 5 + 1e-13]]))
    assert "at step 1" in envelope.runaway(np.array([[0.0, 500, 5], [9, 500, 5]]))

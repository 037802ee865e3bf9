"""The convolution that every shipped network runs on."""

from importlib import import_module

import numpy as np
from scipy.signal import correlate

from musicdb.features.networks import convolve


def test_a_strided_convolution_is_scipys():
    rng = np.random.default_rng(0)
    values, kernel = rng.normal(size=(9, 8, 2)), rng.normal(size=(5, 5, 2, 1))
    expected = correlate(np.pad(values, ((2, 2), (2, 2), (0, 0))), kernel[..., 0], "valid")
    found = convolve(values, kernel, np.array([0.5]), stride=(2, 2))
    np.testing.assert_allclose(found, expected[::2, ::2] + 0.5, atol=1e-9)


def test_a_dilated_convolution_in_time_alone_keeps_the_length():
    rows, kernel = np.arange(1.0, 7)[:, None], np.array([100.0, 10, 1])[:, None, None]
    found = convolve(rows, kernel, np.zeros(1), dilation=2)
    assert found[:, 0].tolist() == [13, 24, 135, 246, 350, 460]


def test_a_layer_gives_its_padding_under_its_released_name():
    layer = import_module("musicdb.suggest.network").Layer(8, (3, 4), dilation=2)
    assert (layer.padding(4), layer.padding(12)) == ((2, 0), (2, 2))

"""Sums over the band. `band[d, i]` belongs to bins `i` and `i + d`, or to the interval of bins from `i` to `i + d`."""

from libc.stdint cimport uint8_t

import numpy as np


def crossing_means(const float[:, ::1] band, const uint8_t[::1] valid, const float[::1] expected):
    """At each edge between bins, the pixels that cross it against those beside it, within the band's depth.

    Returns both sides' observed over expected, each summed over distances with the weight that the scarcer side's
    pixels allow, and the sum of those weights.
    """
    cdef Py_ssize_t reach = band.shape[0], width = band.shape[1], d, i, low, high, first, last
    if valid.shape[0] != width or expected.shape[0] < reach:
        raise ValueError("the band, its bins and its decay differ in size")
    result = np.zeros((3, width + 1))
    cdef double[:, ::1] totals = result
    cdef double[::1] sums = np.zeros(width + 1), pixels = np.zeros(width + 1)
    cdef double across, across_pixels, beside, beside_pixels, share
    for d in range(1, min(reach, width)):
        for i in range(width - d):
            sums[i + 1] = sums[i] + band[d, i] / expected[d]
            pixels[i + 1] = pixels[i] + (valid[i] & valid[i + d])
        for i in range(1, width):
            low, first = max(i - reach, 0), max(i - d, 0)
            last, high = min(i, width - d), min(i + reach - d, width - d)
            across, across_pixels = sums[last] - sums[first], pixels[last] - pixels[first]
            beside, beside_pixels = sums[high] - sums[low] - across, pixels[high] - pixels[low] - across_pixels
            share = 1 / max(across_pixels + beside_pixels, 1)
            totals[0, i] += across * beside_pixels * share
            totals[1, i] += beside * across_pixels * share
            totals[2, i] += across_pixels * beside_pixels * share
    return result

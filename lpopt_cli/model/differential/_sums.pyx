"""The loops of the differential test. `band[d, i]` belongs to bins `i` and `i + d`."""

from libc.stdint cimport int32_t, int64_t

import numpy as np

from lpopt_cli.base.vectors cimport vectorized

cdef enum:
    TILE = 1024  # bins; every sample's rates for so many fit the cache


cdef inline double run_sum(const float* values, Py_ssize_t count) noexcept:
    cdef float[8] lanes = [0, 0, 0, 0, 0, 0, 0, 0]  # sums side by side, which the compiler can vectorize
    cdef double total = 0
    cdef Py_ssize_t k, first = 0
    while first + 8 <= count:
        for k in range(8):
            lanes[k] += values[first + k]
        first += 8
    for k in range(first, count):
        total += values[k]
    for k in range(8):
        total += lanes[k]
    return total


cdef vectorized add_margins(const float[:, ::1] band, double[::1] by_distance, double[::1] by_bin) noexcept:
    cdef Py_ssize_t depth = band.shape[0], width = band.shape[1], d, i
    for d in range(min(depth, width)):
        by_distance[d] = run_sum(&band[d, 0], width - d)
        for i in range(width - d):
            by_bin[i] += band[d, i]
        for i in range(width - d):
            by_bin[i + d] += band[d, i]


def margins(const float[:, ::1] band):
    """The sums at each distance, and those of each bin on both sides of it."""
    cdef Py_ssize_t depth = band.shape[0], width = band.shape[1]
    results = np.zeros(depth), np.zeros(width)
    add_margins(band, results[0], results[1])
    return results


cdef vectorized share_reads(
    const float[:, ::1] pooled,
    const float[:, ::1] decay,
    const float[:, ::1] bias,
    float[:, ::1] rates,
    double[:, ::1] by_distance,
    float[:, ::1] by_row,
    float[:, ::1] by_column,
) noexcept:
    cdef Py_ssize_t depth = pooled.shape[0], width = pooled.shape[1], count = bias.shape[0], s, i, d, first, size, tile
    cdef float[TILE] scale
    cdef float factor
    cdef float* rate
    for tile in range((width + TILE - 1) // TILE):
        first = tile * TILE
        for d in range(1, min(depth, width - first)):
            size = min(<Py_ssize_t>TILE, width - d - first)
            for i in range(size):
                scale[i] = 1e-30
            for s in range(count):
                factor, rate = decay[s, d], &rates[s, 0]
                for i in range(size):
                    rate[i] = factor * bias[s, first + i] * bias[s, first + i + d]
                    scale[i] += rate[i]
            for i in range(size):
                scale[i] = pooled[d, first + i] / scale[i]
            for s in range(count - 1):
                rate = &rates[s, 0]
                for i in range(size):
                    rate[i] *= scale[i]
                    by_row[s, first + i] += rate[i]
                for i in range(size):
                    by_column[s, first + i + d] += rate[i]
                by_distance[s, d] += run_sum(rate, size)


def fitted_margins(const float[:, ::1] pooled, const float[:, ::1] decay, const float[:, ::1] bias):
    """Share each pixel's pooled reads among the samples, in proportion to `decay[s, d] bias[s, i] bias[s, i + d]`.

    Returns each sample's share summed by distance and by bin. The last sample's sums are left out, as the others'
    settle them.
    """
    cdef Py_ssize_t depth = pooled.shape[0], width = pooled.shape[1], count = bias.shape[0]
    if (decay.shape[0], decay.shape[1], bias.shape[1]) != (count, depth, width) or count < 2:
        raise ValueError("the terms do not fit the band")
    results = np.zeros((count - 1, depth)), np.zeros((2, count - 1, width), np.float32)
    cdef double[:, ::1] by_distance = results[0]
    cdef float[:, ::1] by_row = results[1][0], by_column = results[1][1]
    cdef float[:, ::1] rates = np.empty((count, TILE), np.float32)
    share_reads(pooled, decay, bias, rates, by_distance, by_row, by_column)
    return results[0], results[1][0].astype(float) + results[1][1]


def rates_band(const float[::1] decay, const float[::1] bias, const float[:, ::1] scale, float[:, ::1] band):
    """Set `band[d, i]` to `decay[d] bias[i] bias[i + d]` times the scale. With no scale, add that product to it."""
    cdef Py_ssize_t depth = band.shape[0], width = band.shape[1], d, i
    cdef float factor
    if decay.shape[0] != depth or bias.shape[0] != width or (scale is not None and np.shape(scale) != (depth, width)):
        raise ValueError("the terms do not fit the band")
    for d in range(min(depth, width)):
        factor = decay[d]
        if scale is None:
            for i in range(width - d):
                band[d, i] += factor * bias[i] * bias[i + d]
        else:
            for i in range(width - d):
                band[d, i] = factor * bias[i] * bias[i + d] * scale[d, i]


cdef check_segments(const int32_t[::1] segments, Py_ssize_t width, Py_ssize_t count):
    cdef Py_ssize_t i
    if segments.shape[0] != width or (width and not 0 <= segments[0] <= segments[width - 1] < count):
        raise ValueError("the segments do not fit the band")
    for i in range(1, width):
        if segments[i] < segments[i - 1]:
            raise ValueError("the segments do not fit the band")


def add_to_segment_pairs(const float[:, ::1] band, const int32_t[::1] segments, double[:, ::1] table):
    """`table[k, a]` gets the pixels between segments `a` and `a + k`. `segments` holds each bin's."""
    cdef Py_ssize_t depth = band.shape[0], width = band.shape[1], d, i, apart, reach = table.shape[0], tile, first
    check_segments(segments, width, table.shape[1])
    for tile in range((width + 63) // 64):
        first = tile * 64
        for d in range(depth):
            for i in range(first, min(first + 64, width - d)):
                apart = segments[i + d] - segments[i]
                if apart < reach:
                    table[apart, segments[i]] += band[d, i]


def multiply_by_segment_pairs(float[:, ::1] band, const int32_t[::1] segments, const float[:, ::1] table):
    """Multiply each pixel by the value of its two segments, from a table as `add_to_segment_pairs` fills."""
    cdef Py_ssize_t depth = band.shape[0], width = band.shape[1], d, i, apart, reach = table.shape[0], tile, first
    check_segments(segments, width, table.shape[1])
    for tile in range((width + 255) // 256):
        first = tile * 256
        for d in range(depth):
            for i in range(first, min(first + 256, width - d)):
                apart = segments[i + d] - segments[i]
                if apart < reach:
                    band[d, i] *= table[apart, segments[i]]

"""Sums over the band. `band[d, i]` belongs to bins `i` and `i + d`, or to the interval of bins from `i` to `i + d`."""

from libc.stdint cimport int64_t, uint8_t

import numpy as np

from lpopt_cli.base.vectors cimport vectorized

ctypedef fused Real:
    float
    double


cdef vectorized add_diagonal(
    Py_ssize_t count, const Real* pixels, Real scale, Real* columns, const Real* shorter, Real* sums
) noexcept:
    cdef Py_ssize_t i
    for i in range(count):
        columns[i] += pixels[i] * scale
        sums[i] = shorter[i] + columns[i]


def triangle_sums(const Real[:, ::1] band, const Real[::1] scale):
    """For every interval, the sum of the pixels inside it, each times the scale of its distance.

    Each sum is built from its own pixels in a fixed order, so it does not depend on where the band starts.
    """
    cdef Py_ssize_t depth = band.shape[0], width = band.shape[1], d
    if scale.shape[0] < depth:
        raise ValueError("the band and its decay differ in size")
    result = np.zeros((depth, width), np.float32 if Real is float else np.float64)
    cdef Real[:, ::1] sums = result
    cdef Real[::1] columns = np.zeros(width, result.dtype)
    for d in range(1, min(depth, width)):
        add_diagonal(width - d, &band[d, 0], scale[d], &columns[d], &sums[d - 1, 0], &sums[d, 0])
    return result


def valid_pixels(
    const float[:, ::1] band, const uint8_t[::1] valid, const float[::1] scale, Py_ssize_t start, Py_ssize_t stop
):
    """The pixels between the valid bins of a block, each times the scale of its distance."""
    cdef Py_ssize_t depth = min(band.shape[0], stop - start), d, i, count = 0
    if not 0 <= start <= stop <= min(band.shape[1], valid.shape[0]) or scale.shape[0] < depth:
        raise ValueError("the block lies outside the band")
    result = np.empty(depth * (stop - start), np.float32)
    cdef float[::1] values = result
    cdef float factor
    for d in range(1, depth):
        factor = scale[d]
        for i in range(start, stop - d):
            values[count] = band[d, i] * factor
            count += valid[i] & valid[i + d] & 1
    return result[:count]


cdef inline double run_sum(const float* values, Py_ssize_t first, Py_ssize_t last) noexcept:
    cdef double even = 0, odd = 0  # two sums run twice as fast as one
    cdef Py_ssize_t k
    for k in range(first, last - 1, 2):
        even += values[k]
        odd += values[k + 1]
    return even + odd + (values[last - 1] if last > first and (last - first) % 2 else 0)


cdef inline int run_pixels(const uint8_t* valid, Py_ssize_t first, Py_ssize_t last, Py_ssize_t distance) noexcept:
    cdef int count = 0
    cdef Py_ssize_t k
    for k in range(first, last):
        count += valid[k] & valid[k + distance]
    return count


def diagonal_sums(const float[:, ::1] band, const uint8_t[::1] valid, const int64_t[:, ::1] cuts, bint crossing_only):
    """Contacts inside and in the flanks, then valid pixels inside and in the flanks, on each diagonal of each domain.

    A row of `cuts` says where the left flank starts, where the domain starts and stops, and where the right flank stops.
    """
    cdef Py_ssize_t row, d, low, start, stop, high, first, last, place = 0
    if cuts.shape[1] != 4 or valid.shape[0] != band.shape[1]:
        raise ValueError("the band and its bins differ in size")
    for row in range(cuts.shape[0]):
        low, start, stop, high = cuts[row, 0], cuts[row, 1], cuts[row, 2], cuts[row, 3]
        if not (0 <= low <= start < stop <= high <= band.shape[1] and stop - start <= band.shape[0]):
            raise ValueError("a domain lies outside the band")
        place += stop - start - 1
    result = np.empty((4, place))
    cdef double[:, ::1] sums = result
    place = 0
    for row in range(cuts.shape[0]):
        low, start, stop, high = cuts[row, 0], cuts[row, 1], cuts[row, 2], cuts[row, 3]
        for d in range(stop - start - 1, 0, -1):
            first, last = (max(low, start - d), min(high - d, stop)) if crossing_only else (low, high - d)
            sums[0, place] = run_sum(&band[d, 0], start, stop - d)
            sums[1, place] = run_sum(&band[d, 0], first, start) + run_sum(&band[d, 0], stop - d, last)
            sums[2, place] = run_pixels(&valid[0], start, stop - d, d)
            sums[3, place] = run_pixels(&valid[0], first, start, d) + run_pixels(&valid[0], stop - d, last, d)
            place += 1
    return result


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

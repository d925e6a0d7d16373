"""The loops of the differential test. `reads[s, d, i]` is sample `s`'s count between bins `i` and `i + d`."""

from libc.math cimport log
from libc.stdint cimport int32_t, int64_t

import numpy as np

cdef enum:
    BODY, CORNER, BOUNDARY

cdef double SMALLEST_INFORMATION = 5  # in reads; a contrast with less is not tested
cdef double PSEUDO_READS = 0.25


def share_out(
    const float[:, ::1] pooled,
    const float[:, ::1] decay,
    const float[:, ::1] bias,
    const float[:, ::1] own,
    const int32_t[::1] room,
    float[:, :, ::1] expected=None,
):
    """Share each pixel's pooled reads among the samples, in proportion to `decay[s, d] bias[s, i] bias[s, i + d]`.

    Where `d < room[i]`, a pixel is in a domain that has a term of its own, `own[s, i]`. Returns each sample's share
    summed by distance, by bin, and by the first bin of such pixels. The last sample's sums are left out, as the
    others' settle them. With `expected`, it is filled instead.
    """
    cdef Py_ssize_t depth = pooled.shape[0], width = pooled.shape[1], count = bias.shape[0], s, i, reach
    cdef int32_t d, widest = 0
    if (decay.shape[0], decay.shape[1], own.shape[0]) != (count, depth, count) or count < 2:
        raise ValueError("the terms do not fit the samples")
    if {bias.shape[1], own.shape[1], room.shape[0]} != {width}:
        raise ValueError("the terms do not fit the bins")
    if expected is not None and (expected.shape[0], expected.shape[1], expected.shape[2]) != (count, depth, width):
        raise ValueError("the expected reads do not fit the band")
    results = np.zeros((count - 1, depth)), np.zeros((3, count - 1, width), np.float32)
    cdef double[:, ::1] by_distance = results[0]
    cdef float[:, ::1] by_row = results[1][0], by_column = results[1][1], by_domain = results[1][2]
    cdef float[:, ::1] rates = np.empty((count, width), np.float32)
    cdef float[::1] scale = np.empty(width, np.float32)
    cdef float factor, value
    for i in range(width):
        widest = max(widest, room[i])
    for d in range(1, min(depth, width)):
        reach = width - d
        for i in range(reach):
            scale[i] = 1e-30
        for s in range(count):
            factor = decay[s, d]
            for i in range(reach):
                value = own[s, i]
                rates[s, i] = factor * bias[s, i] * bias[s, i + d] * (value if d < room[i] else 1)
                scale[i] += rates[s, i]
        for i in range(reach):
            scale[i] = pooled[d, i] / scale[i]
        if expected is not None:
            for s in range(count):
                for i in range(reach):
                    expected[s, d, i] = rates[s, i] * scale[i]
            continue
        for s in range(count - 1):
            for i in range(reach):
                rates[s, i] *= scale[i]
                by_row[s, i] += rates[s, i]
            for i in range(reach):
                by_column[s, i + d] += rates[s, i]
            if d < widest:
                for i in range(reach):
                    value = rates[s, i]
                    by_domain[s, i] += value if d < room[i] else 0
            by_distance[s, d] = run_sum(&rates[s, 0], 0, reach)
    return results[0], results[1][0].astype(float) + results[1][1], results[1][2].astype(float)


cdef inline double run_sum(const float* values, Py_ssize_t first, Py_ssize_t last) noexcept:
    cdef float[8] lanes = [0, 0, 0, 0, 0, 0, 0, 0]  # sums side by side, which the compiler can vectorize
    cdef double total = 0
    cdef Py_ssize_t k
    while first + 8 <= last:
        for k in range(8):
            lanes[k] += values[first + k]
        first += 8
    for k in range(first, last):
        total += values[k]
    for k in range(8):
        total += lanes[k]
    return total


cdef struct Runs:  # on one diagonal: the pixels that a contrast uses, and among them those of its first set
    Py_ssize_t low, start, stop, high


cdef inline Runs runs_at(int kind, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t d, Py_ssize_t width) noexcept:
    cdef Py_ssize_t half = (stop - start) // 2, flank = max(half, 2), side = max((stop - start) // 4, 2)
    cdef Runs runs
    if kind == BOUNDARY:  # the pixels that cross the middle, against those on one side of it
        runs = Runs(start, start + half - d, start + half, stop - d)
    elif kind == CORNER:
        runs = Runs(start - min(flank, d), max(start, stop - side - d), min(start + side, stop - d), stop)
    else:
        runs = Runs(start - min(flank, d), start, stop - d, stop)
    runs.low = max(runs.low, 0)
    runs.high = max(min(runs.high, width - d, runs.high if kind == BOUNDARY else stop + flank - d), runs.low)
    runs.start = min(max(runs.start, runs.low), runs.high)
    runs.stop = min(max(runs.stop, runs.start), runs.high)
    return runs


cdef inline double other_sum(const float* values, Runs runs) noexcept:
    return run_sum(values, runs.low, runs.start) + run_sum(values, runs.stop, runs.high)


def contrast(
    const float[:, :, ::1] reads,
    const float[:, :, ::1] expected,
    const float[:, ::1] pooled,
    const int64_t[:, ::1] features,
    const double[::1] coverage=None,
):
    """Each sample's log fold over the pool's, and its variance from counting, for rows of kind, start and stop.

    Given each bin's pooled reads, the variance allows for the part of the contrast that the bins' terms take up.
    """
    cdef Py_ssize_t count = reads.shape[0], depth = pooled.shape[0], width = pooled.shape[1], f, s, d, start, stop
    if {np.shape(reads), np.shape(expected)} != {(count, depth, width)} or features.shape[1] != 3:
        raise ValueError("the samples' bands differ in size")
    if coverage is not None and coverage.shape[0] != width:
        raise ValueError("the band and its bins differ in size")
    results = np.full((2, features.shape[0], count), np.nan)
    cdef double[:, ::1] effects = results[0], variances = results[1]
    cdef double[:, ::1] weights = np.zeros((2, depth))
    cdef double[::1] loads = np.zeros(width)
    cdef double information, first, second, kept
    cdef double[2] seen, due, squares
    cdef int kind
    cdef Runs runs
    for f in range(features.shape[0]):
        kind, start, stop, information = features[f, 0], features[f, 1], features[f, 2], 0
        for d in range(1, min(stop - start, depth)):
            runs = runs_at(kind, start, stop, d, width)
            first, second = run_sum(&pooled[d, 0], runs.start, runs.stop), other_sum(&pooled[d, 0], runs)
            weights[0, d], weights[1, d] = second / max(first + second, 1), first / max(first + second, 1)
            information += first * weights[0, d]
        if information < SMALLEST_INFORMATION:
            continue
        kept = 1 if coverage is None else 1 - taken_up(pooled, coverage, weights, loads, kind, start, stop) / information
        for s in range(count):
            seen, due, squares = [0, 0], [0, 0], [0, 0]
            for d in range(1, min(stop - start, depth)):
                if weights[0, d] * weights[1, d] > 0:
                    runs = runs_at(kind, start, stop, d, width)
                    seen[0] += weights[0, d] * run_sum(&reads[s, d, 0], runs.start, runs.stop)
                    seen[1] += weights[1, d] * other_sum(&reads[s, d, 0], runs)
                    first = weights[0, d] * run_sum(&expected[s, d, 0], runs.start, runs.stop)
                    second = weights[1, d] * other_sum(&expected[s, d, 0], runs)
                    due[0], squares[0] = due[0] + first, squares[0] + first * weights[0, d]
                    due[1], squares[1] = due[1] + second, squares[1] + second * weights[1, d]
            if due[0] > 0 and due[1] > 0 and kept > 0:
                first = log((seen[0] + PSEUDO_READS) / (due[0] + PSEUDO_READS))
                second = log((seen[1] + PSEUDO_READS) / (due[1] + PSEUDO_READS))
                effects[f, s] = second - first if kind == BOUNDARY else first - second
                variances[f, s] = kept * (squares[0] / (due[0] * due[0]) + squares[1] / (due[1] * due[1]))
    return results


cdef double taken_up(
    const float[:, ::1] pooled,
    const double[::1] coverage,
    double[:, ::1] weights,
    double[::1] loads,
    int kind,
    Py_ssize_t start,
    Py_ssize_t stop,
) noexcept:
    """The information that is lost to the bins' terms, by projecting the contrast on its own load on each bin."""
    cdef Py_ssize_t width = pooled.shape[1], depth = min(stop - start, pooled.shape[0]), d, i
    cdef Py_ssize_t flank = 0 if kind == BOUNDARY else max((stop - start) // 2, 2)
    cdef Py_ssize_t low = max(start - flank, 0), high = min(stop + flank, width)
    cdef double along = 0, shared = 0, value
    cdef Runs runs
    for i in range(low, high):
        loads[i] = 0
    for d in range(1, depth):
        if weights[0, d] * weights[1, d] > 0:
            runs = runs_at(kind, start, stop, d, width)
            for i in range(runs.low, runs.high):
                value = pooled[d, i] * (weights[0, d] if runs.start <= i < runs.stop else -weights[1, d])
                loads[i] += value
                loads[i + d] += value
    for i in range(low, high):
        value = loads[i] / (coverage[i] + 1e-9)
        along += loads[i] * value
        loads[i] = value
    for d in range(1, min(high - low, pooled.shape[0])):
        for i in range(low, high - d):
            shared += pooled[d, i] * loads[i] * loads[i + d]
    return along * along / (along + 2 * shared) if along + 2 * shared > 0 else 0

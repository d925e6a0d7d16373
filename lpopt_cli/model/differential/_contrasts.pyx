"""Each feature's two sets of pixels, and weighted sums over them. `band[d, i]` belongs to bins `i` and `i + d`."""

from libc.stdint cimport int64_t

import numpy as np

cdef enum:
    BODY, CORNER, BOUNDARY

cdef enum:
    SOLVER_STEPS = 3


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
    runs.low = min(max(runs.low, 0), width - d)
    runs.high = max(min(runs.high, width - d, runs.high if kind == BOUNDARY else stop + flank - d), runs.low)
    runs.start = min(max(runs.start, runs.low), runs.high)
    runs.stop = min(max(runs.stop, runs.start), runs.high)
    return runs


cdef inline void cumulate(const float* values, Py_ssize_t count, double* totals) noexcept:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(count):
        totals[i] = total
        total += values[i]
    totals[count] = total


cdef inline (double, double) set_sums(const double* totals, Runs runs) noexcept:
    """The reads in the first set and in the second, from a diagonal's running totals."""
    cdef double around = (totals[runs.start] - totals[runs.low]) + (totals[runs.high] - totals[runs.stop])
    return totals[runs.stop] - totals[runs.start], around


cdef class Contrasts:
    """On each diagonal, either set is weighted by the other's share of the pooled reads, so that distance cancels."""

    cdef const float[:, ::1] pooled
    cdef const int64_t[:, ::1] features
    cdef int64_t[::1] longest_first, reaching, offsets
    cdef float[:, ::1] weights  # a run of rows for each diagonal, with one for each feature that reaches it
    cdef Py_ssize_t depth
    cdef readonly object information  # of each contrast, in reads

    def __init__(self, const float[:, ::1] pooled, features):
        """`features` holds rows of kind, start and stop. A boundary is the middle of its span."""
        if np.shape(features)[1] != 3:
            raise ValueError("the features do not fit a contrast")
        self.pooled, self.features, self.depth = pooled, features, min(pooled.shape[0], pooled.shape[1])
        lengths = features[:, 2] - features[:, 1]
        self.longest_first = np.argsort(-lengths, kind="stable")
        reaching = np.searchsorted(np.sort(-lengths), -np.arange(self.depth))
        self.reaching, self.offsets = reaching, np.append(0, np.cumsum(reaching))
        self.weights = np.zeros((self.offsets[self.depth], 2), np.float32)
        self.information = np.zeros(len(features))
        cdef double[::1] information = self.information, totals = np.empty(pooled.shape[1] + 1)
        cdef Py_ssize_t d, k, f, width = pooled.shape[1]
        cdef double first, second
        cdef Runs runs
        for d in range(1, self.depth):
            cumulate(&pooled[d, 0], (width - d) * (self.reaching[d] > 0), &totals[0])
            for k in range(self.reaching[d]):
                f = self.longest_first[k]
                runs = runs_at(self.features[f, 0], self.features[f, 1], self.features[f, 2], d, width)
                first, second = set_sums(&totals[0], runs)
                if first > 0 and second > 0:
                    self.weights[self.offsets[d] + k, 0] = second / (first + second)
                    self.weights[self.offsets[d] + k, 1] = first / (first + second)
                    information[f] += first * second / (first + second)

    def sums(self, const float[:, ::1] band):
        """For each feature: the two sets' weighted sums, and those with squared weights."""
        if np.shape(band) != np.shape(self.pooled):
            raise ValueError("the samples' bands differ in size")
        result = np.zeros((self.features.shape[0], 4))
        cdef double[:, ::1] sums = result
        cdef double[::1] totals = np.empty(band.shape[1] + 1)
        cdef Py_ssize_t d, k, f, width = band.shape[1]
        cdef double first, second, first_weight, second_weight
        cdef Runs runs
        for d in range(1, self.depth):
            cumulate(&band[d, 0], (width - d) * (self.reaching[d] > 0), &totals[0])
            for k in range(self.reaching[d]):
                f = self.longest_first[k]
                runs = runs_at(self.features[f, 0], self.features[f, 1], self.features[f, 2], d, width)
                first, second = set_sums(&totals[0], runs)
                first_weight, second_weight = self.weights[self.offsets[d] + k, 0], self.weights[self.offsets[d] + k, 1]
                sums[f, 0] += first * first_weight
                sums[f, 1] += second * second_weight
                sums[f, 2] += first * first_weight * first_weight
                sums[f, 3] += second * second_weight * second_weight
        return result.T

    def absorbed_shares(self, const double[::1] coverage, wanted):
        """How much the bins' terms take up: of each wanted contrast's information, and of a change in its first set.

        With the pooled reads n, A = diag(coverage) + n, the contrast's load l on each bin, and each bin's reads g in
        the first set, those are l'A⁻¹l and l'A⁻¹g over the information. Conjugate gradients give A⁻¹l, and the first
        share is taken after one step of them, which errs towards a larger variance.
        """
        if coverage.shape[0] != self.pooled.shape[1] or len(wanted) != self.features.shape[0]:
            raise ValueError("the band and its bins differ in size")
        result = np.full((2, self.features.shape[0]), np.nan)
        cdef double[:, ::1] shares = result
        cdef const double[::1] information = self.information
        cdef float[:, ::1] work = np.zeros((4, self.pooled.shape[1] + 1), np.float32)
        cdef Py_ssize_t k, f
        for k in np.flatnonzero(np.asarray(wanted)[np.asarray(self.longest_first)]):
            f = self.longest_first[k]
            if information[f] > 0:
                shares[0, f], shares[1, f] = self.absorbed(k, &coverage[0], work)
                shares[0, f], shares[1, f] = shares[0, f] / information[f], shares[1, f] / information[f]
        return result

    cdef (double, double) absorbed(self, Py_ssize_t k, const double* coverage, float[:, ::1] work) noexcept:
        cdef Py_ssize_t f = self.longest_first[k], width = self.pooled.shape[1], d, i, step
        cdef Py_ssize_t kind = self.features[f, 0], start = self.features[f, 1], stop = self.features[f, 2]
        cdef Py_ssize_t flank = 0 if kind == BOUNDARY else max((stop - start) // 2, 2)
        cdef Py_ssize_t low = max(start - flank, 0), high = min(stop + flank, width)
        cdef float* residual = &work[0, 0]
        cdef float* inside = &work[1, 0]
        cdef float* direction = &work[2, 0]
        cdef float* product = &work[3, 0]
        cdef const float* reads
        cdef double norm, previous = 1, curvature, length, of_information = 0, of_change = 0
        cdef float first_weight, second_weight
        cdef Runs runs
        for i in range(low, high):
            residual[i] = inside[i] = direction[i] = 0
        for d in range(1, min(stop - start, self.depth)):
            runs, reads = runs_at(kind, start, stop, d, width), &self.pooled[d, 0]
            first_weight, second_weight = self.weights[self.offsets[d] + k, 0], self.weights[self.offsets[d] + k, 1]
            add_to_both_bins(residual, reads, d, runs.low, runs.high, -second_weight)
            add_to_both_bins(residual, reads, d, runs.start, runs.stop, first_weight + second_weight)
            add_to_both_bins(inside, reads, d, runs.start, runs.stop, 1)
        for step in range(1 if kind == CORNER else SOLVER_STEPS):
            norm = curvature = 0
            for i in range(low, high):
                norm += residual[i] * (residual[i] / (coverage[i] + 1e-9))
            for i in range(low, high):
                direction[i] = residual[i] / (coverage[i] + 1e-9) + norm / previous * direction[i]
                product[i] = direction[i] * coverage[i]
            for d in range(1, min(high - low, self.depth)):
                reads = &self.pooled[d, 0]
                for i in range(low, high - d):
                    product[i] += reads[i] * direction[i + d]
                for i in range(low, high - d):
                    product[i + d] += reads[i] * direction[i]
            for i in range(low, high):
                curvature += direction[i] * product[i]
            if not (curvature > 0 and norm > 0):
                break
            length, previous = norm / curvature, norm
            if step == 0:
                of_information = length * norm
            for i in range(low, high):
                of_change += length * direction[i] * inside[i]
                residual[i] -= length * product[i]
        return of_information, of_change


cdef inline void add_to_both_bins(
    float* totals, const float* reads, Py_ssize_t d, Py_ssize_t start, Py_ssize_t stop, float weight
) noexcept:
    cdef Py_ssize_t i
    for i in range(start, stop):
        totals[i] += weight * reads[i]
    for i in range(start, stop):
        totals[i + d] += weight * reads[i]

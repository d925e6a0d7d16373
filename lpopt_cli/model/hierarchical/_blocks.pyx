"""The paper's block model with soft edges: the likelihood gain of each interval, and the best row of intervals."""

cimport cython
from libc.math cimport INFINITY, sqrtf
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memset

import numpy as np

from lpopt_cli.base.vectors cimport FloatOutput, vectorized


cdef struct Arc:  # an interval, in a list of those that stop at one edge
    int32_t shorter  # the next in that list, or -1
    int32_t bins
    float gain


cdef inline float pairs(float bins) noexcept:
    return bins * (bins - 1) * <float>0.5


cdef inline void fill(float[::1] values, Py_ssize_t count, float value) noexcept:
    cdef Py_ssize_t i
    for i in range(count):
        values[i] = value


cdef vectorized fill_factors(
    const float[:, ::1] ratios,
    const float[::1] before,
    const float[::1] ends,
    const int32_t[::1] room,
    int32_t d,
    Py_ssize_t k,
    float trust,
    FloatOutput factors,
) noexcept:
    """For the intervals of `d + 1` bins, with corners of `k` by `k` pixels."""
    cdef Py_ssize_t i, between = max(d - 2 * k, 0)
    cdef float total, pixels
    for i in range(ratios.shape[1] - d):
        total = ratios[d, i] - ratios[d - k, i] - ratios[d - k, i + k] + ratios[between, i + k]
        pixels = (before[i + k] - before[i]) * (before[i + d + 1] - before[i + d + 1 - k])
        total = 1 + trust * (total - pixels)
        factors[i] = sqrtf(sqrtf(total if total > 0 else 0)) * (ends[i] * ends[i + d] * <float>(d < room[i]))


cdef vectorized copy_pixels(SoftEdgeNetwork network, Py_ssize_t start, Py_ssize_t stop, FloatOutput pixels) noexcept:
    """A block's flattened pixels, diagonal after diagonal. Masked ones are infinite, and so sort last."""
    cdef Py_ssize_t d, i, place = 0
    cdef float flatten, pixel
    for d in range(1, min(network.band.shape[0], stop - start)):
        flatten = network.flatten[d]
        for i in range(stop - start - d):
            pixel = network.band[d, start + i] * flatten
            pixels[place + i] = pixel if network.valid[start + i] & network.valid[start + i + d] else INFINITY
        place += stop - start - d


cdef inline void add_edges(
    SoftEdgeNetwork network, Py_ssize_t start, Py_ssize_t width, Py_ssize_t d, FloatOutput columns
) noexcept:
    """A contact x between bins with the thresholds s and t is an edge of x^2 / (x^2 + s t)."""
    cdef float flatten = network.flatten[d], square
    cdef Py_ssize_t i
    for i in range(width - d):
        square = (network.band[d, start + i] * flatten) * (network.band[d, start + i] * flatten)
        columns[i + d] += square / (square + network.thresholds[i] * network.thresholds[i + d] + <float>1e-30)


cdef vectorized add_all_edges(
    SoftEdgeNetwork network, Py_ssize_t start, Py_ssize_t width, Py_ssize_t depth, FloatOutput columns
) noexcept:
    cdef Py_ssize_t d
    for d in range(1, depth):
        add_edges(network, start, width, d, columns)


cdef vectorized add_gains(
    SoftEdgeNetwork network,
    Py_ssize_t start,
    Py_ssize_t width,
    Py_ssize_t d,
    FloatOutput columns,
    FloatOutput edges,
    FloatOutput gains,
) noexcept:
    """For the intervals of `d + 1` bins, add pairs x (alpha - beta)^2: the log likelihood ratio.

    Alpha is an interval's density of edges, and must be above the background's, beta. `columns` holds the edges in
    each column so far, and `edges` those of the intervals that are a bin shorter.
    """
    cdef float background = network.background, count, excess
    cdef Py_ssize_t i
    add_edges(network, start, width, d, columns)
    for i in range(width - d):
        edges[i] += columns[i + d]
        count = pairs(network.before[start + i + d + 1] - network.before[start + i])
        excess = edges[i] - count * background
        excess = excess if excess > 0 else 0
        gains[i] += excess * excess / (count if count > 1 else 1) * network.factors[d, start + i]


cdef vectorized keep_undominated(
    Py_ssize_t count, const float* shorter_best, FloatOutput best, FloatOutput gains
) noexcept:
    """Zero each gain that an interval inside it matches, as no best row needs it. `best` gets the greater of the two."""
    cdef Py_ssize_t i
    cdef float inside, gain
    for i in range(count):
        inside = shorter_best[i] if shorter_best[i] > shorter_best[i + 1] else shorter_best[i + 1]
        gain = gains[i]
        best[i] = gain if gain > inside else inside
        gains[i] = gain if gain > inside else 0


@cython.final
cdef class SoftEdgeNetwork:
    """One sample's contacts in a stretch, ready to be thresholded into the soft edges of any block."""

    cdef const float[:, ::1] band
    cdef const float[::1] flatten, before
    cdef const uint8_t[::1] valid
    cdef float[:, ::1] factors, sums
    cdef float[::1] thresholds, buffer
    cdef float background

    def __init__(
        self,
        const float[:, ::1] band,
        const uint8_t[::1] valid,
        const float[::1] flatten,
        const float[:, ::1] ratios,
        const float[::1] corner_reads,
        Py_ssize_t side,
        float prior,
        const float[::1] ends,
        const int32_t[::1] room,
        Py_ssize_t shortest,
    ):
        """`flatten` scales each distance, and `ratios` holds each interval's sum of observed over expected.

        A gain is multiplied by the fourth root of the enrichment in the interval's corner. That is a square of `side`
        bins, in which `corner_reads` are expected, and to which `prior` reads are added. It is also multiplied by the
        weights of its two `ends`. An interval may have from `shortest` bins to the `room` of its first.
        """
        cdef Py_ssize_t depth = band.shape[0], width = band.shape[1], k
        cdef int32_t d
        cdef float trust
        if ratios.shape[0] != depth or {ratios.shape[1], len(valid), len(ends), len(room)} != {width} or side < 1:
            raise ValueError("the band and its bins differ in size")
        if min(flatten.shape[0], corner_reads.shape[0]) < depth:
            raise ValueError("the band and its decay differ in size")
        self.band = band
        self.flatten = flatten
        self.valid = valid
        self.before = np.append(0, np.cumsum(valid)).astype(np.float32)
        self.factors = np.zeros((depth, width), np.float32)
        self.sums = np.zeros((2, width + 1), np.float32)
        self.thresholds = np.zeros(width, np.float32)
        self.buffer = np.empty(0, np.float32)
        for d in range(max(shortest - 1, 1), min(depth, width)):
            k = min(side, (d + 1) // 2)
            trust = corner_reads[d] / (corner_reads[d] + prior) / (k * k)
            fill_factors(ratios, self.before, ends, room, d, k, trust, &self.factors[d, 0])

    cdef check_block(self, Py_ssize_t start, Py_ssize_t stop):
        if not 0 <= start <= stop <= self.band.shape[1]:
            raise ValueError("the block lies outside the band")

    def pixels(self, Py_ssize_t start, Py_ssize_t stop):
        """A block's flattened pixels, with infinity for the masked ones, and the number of the others.

        The next call overwrites them.
        """
        self.check_block(start, stop)
        cdef Py_ssize_t depth = max(min(self.band.shape[0], stop - start), 1), i, usable = 0
        cdef Py_ssize_t count = (depth - 1) * (stop - start) - depth * (depth - 1) // 2
        if count > self.buffer.shape[0]:
            self.buffer = np.empty(count, np.float32)
        if depth > 1:
            copy_pixels(self, start, stop, &self.buffer[0])
        for i in range(start, stop):
            if self.valid[i]:
                usable += <Py_ssize_t>(self.before[min(i + depth, stop)] - self.before[i + 1])
        return self.buffer.base[:count], usable

    cdef prepare(self, Py_ssize_t start, Py_ssize_t width, Py_ssize_t depth, thresholds, beta):
        """Without `beta`, the background is the block's own density of edges."""
        cdef const float[::1] each
        cdef float total = 0
        cdef Py_ssize_t i
        self.check_block(start, start + width)
        if depth > self.band.shape[0]:
            raise ValueError("the block lies outside the band")
        if isinstance(thresholds, float):
            fill(self.thresholds, width, thresholds)
        else:
            each = thresholds
            self.thresholds[:width] = each
        fill(self.sums[0], width, 0)
        fill(self.sums[1], width, 0)
        if beta is None:
            add_all_edges(self, start, width, depth, &self.sums[0, 0])
            for i in range(width):
                total += self.sums[0, i]
            self.background = total / max(pairs(self.before[start + width] - self.before[start]), 1)
            fill(self.sums[0], width, 0)
        else:
            self.background = beta


@cython.final
cdef class BlockChooser:
    """The intervals that share no bin and gain most over all samples: a longest path, over few of the intervals."""

    cdef list networks
    cdef Py_ssize_t window, arc_count
    cdef float[:, ::1] work
    cdef int32_t[::1] longest, taken
    cdef double[::1] lengths
    cdef Arc[::1] arcs

    def __init__(self, list networks, Py_ssize_t window):
        cdef Py_ssize_t width = max((<SoftEdgeNetwork?>network).band.shape[1] for network in networks)
        self.networks = list(networks)
        self.window = window
        self.work = np.zeros((3, width + 1), np.float32)
        self.longest, self.taken = np.zeros((2, width + 1), np.int32)
        self.lengths = np.zeros(width + 1)
        self.arcs = np.zeros(width + 1, "i4,i4,f4")

    def choose(self, Py_ssize_t start, Py_ssize_t stop, list thresholds, beta):
        """`thresholds` holds, for each sample, one float or one for each bin. Spans come from left to right."""
        cdef Py_ssize_t width = stop - start, depth = min(self.window, width), d
        cdef SoftEdgeNetwork network
        if len(thresholds) != len(self.networks):
            raise ValueError("the thresholds do not fit the samples")
        for d in range(len(thresholds)):
            (<SoftEdgeNetwork>self.networks[d]).prepare(start, width, depth, thresholds[d], beta)
        for d in range(width + 1):
            self.work[0, d] = 0
            self.longest[d] = -1
        self.arc_count = 0
        cdef float* gains = &self.work[2, 0]
        for d in range(1, depth):
            memset(gains, 0, width * sizeof(float))
            for network in self.networks:
                add_gains(network, start, width, d, &network.sums[0, 0], &network.sums[1, 0], gains)
            keep_undominated(width - d, &self.work[(d + 1) % 2, 0], &self.work[d % 2, 0], gains)
            self.add_arcs(d + 1, width - d)
        return self.longest_path(start, width)

    cdef add_arcs(self, int32_t bins, Py_ssize_t count):
        cdef Py_ssize_t i
        if self.arc_count + count > self.arcs.shape[0]:
            grown = np.empty(2 * (self.arc_count + count), self.arcs.base.dtype)
            grown.view(np.int32)[: 3 * self.arc_count] = self.arcs.base.view(np.int32)[: 3 * self.arc_count]
            self.arcs = grown
        cdef const float* gains = &self.work[2, 0]
        for i in range(count):
            if gains[i] > 0:
                self.arcs[self.arc_count] = Arc(self.longest[i + bins], bins, gains[i])
                self.longest[i + bins] = <int32_t>self.arc_count
                self.arc_count += 1

    cdef list longest_path(self, Py_ssize_t start, Py_ssize_t width):
        """Ties go to the shorter interval, and to none before any."""
        cdef Py_ssize_t edge
        cdef int32_t index
        cdef double through
        cdef Arc arc
        for edge in range(1, width + 1):
            self.lengths[edge] = self.lengths[edge - 1]
            self.taken[edge] = 0
            index = self.longest[edge]
            while index >= 0:
                arc = self.arcs[index]
                through = self.lengths[edge - arc.bins] + arc.gain
                if through > self.lengths[edge - 1] and through >= self.lengths[edge]:
                    self.lengths[edge] = through
                    self.taken[edge] = arc.bins
                index = arc.shorter
        spans = []
        edge = width
        while edge > 0:
            if self.taken[edge]:
                spans.append((start + edge - self.taken[edge], start + edge))
            edge -= max(self.taken[edge], 1)
        return spans[::-1]

"""The two scores of an interval: the likelihood gain of a block of edges, and the contrasts with its surroundings."""

cimport cython
from libc.math cimport INFINITY, NAN, asinhf, expf, fmaxf, fminf, isnan, log1pf, sqrtf
from libc.stdint cimport int32_t, uint8_t

import numpy as np

cdef float LEAST_PARTING = 0.5  # a z-score; an interval whose ends insulate less is not scored


cdef struct Box:
    float mean  # observed over expected; NaN if it has no valid pixel
    float variance  # of that mean, from counting, were it 1


cdef inline float pairs(float bins) noexcept:
    return bins * (bins - 1) * <float>0.5


cdef count_valid(const uint8_t[::1] valid):
    """The number of valid bins before each edge."""
    cdef float[::1] before = np.zeros(valid.shape[0] + 1, np.float32)
    cdef Py_ssize_t i
    for i in range(valid.shape[0]):
        before[i + 1] = before[i] + valid[i]
    return before


@cython.final
cdef class Network:
    """One sample's contacts in a stretch, ready to be thresholded into the soft edges of any block."""

    cdef const float[:, ::1] band
    cdef const float[::1] flatten
    cdef float[::1] before
    cdef float[:, ::1] factors

    def __init__(
        self,
        const float[:, ::1] band,
        const uint8_t[::1] valid,
        const float[::1] flatten,
        const float[:, ::1] ratios,
        const float[::1] corner_reads,
        Py_ssize_t side,
        float prior,
    ):
        """`flatten` scales each distance, and `ratios` holds each interval's sum of observed over expected.

        A gain is multiplied by the fourth root of the enrichment in the interval's corner. That is a square of `side`
        bins, in which `corner_reads` are expected, and to which `prior` reads are added.
        """
        cdef Py_ssize_t depth = band.shape[0], width = band.shape[1], d, i, k
        if (ratios.shape[0], ratios.shape[1], valid.shape[0]) != (depth, width, width) or side < 1:
            raise ValueError("the band and its bins differ in size")
        if min(flatten.shape[0], corner_reads.shape[0]) < depth:
            raise ValueError("the band and its decay differ in size")
        self.band, self.flatten, self.before = band, flatten, count_valid(valid)
        self.factors = np.zeros((depth, width), np.float32)
        cdef float[:, ::1] factors = self.factors
        cdef float[::1] before = self.before
        cdef float total, pixels, trust
        for d in range(1, min(depth, width)):
            k = min(side, (d + 1) // 2)
            trust = corner_reads[d] / (corner_reads[d] + prior) / (k * k)
            for i in range(width - d):
                total = ratios[d, i] - ratios[d - k, i] - ratios[d - k, i + k] + ratios[max(d - 2 * k, 0), i + k]
                pixels = (before[i + k] - before[i]) * (before[i + d + 1] - before[i + d + 1 - k])
                total = 1 + trust * (total - pixels)
                factors[d, i] = sqrtf(sqrtf(total if total > 0 else 0))

    def soft_edges(self, Py_ssize_t start, const float[::1] thresholds, Py_ssize_t depth):
        """For every interval of the block at `start`, the sum of its edges: x^2 / (x^2 + t^2) for a contact x."""
        cdef Py_ssize_t width = thresholds.shape[0], d, i
        self.check(start, width, depth)
        result = np.zeros((depth, width), np.float32)
        cdef float[:, ::1] sums = result
        cdef float[::1] columns = np.zeros(width, np.float32)
        cdef const float[:, ::1] band = self.band
        cdef float contact, flatten
        for d in range(1, min(depth, width)):
            flatten = self.flatten[d]
            for i in range(width - d):
                contact = band[d, start + i] * flatten
                contact *= contact
                columns[i + d] += contact / (contact + thresholds[i] * thresholds[i + d] + <float>1e-30)
            for i in range(width - d):
                sums[d, i] = sums[d - 1, i] + columns[i + d]
        return result

    def add_gains(self, float[:, ::1] gains, const float[:, ::1] edges, Py_ssize_t start, float beta):
        """Add pairs x (alpha - beta)^2 where the density alpha is above the background: the log likelihood ratio."""
        cdef Py_ssize_t depth = gains.shape[0], width = gains.shape[1], d, i
        self.check(start, width, depth)
        if (edges.shape[0], edges.shape[1]) != (depth, width):
            raise ValueError("the edges and their gains differ in size")
        cdef float[:, ::1] factors = self.factors
        cdef float[::1] before = self.before[start:]
        cdef float count, excess
        for d in range(1, min(depth, width)):
            for i in range(width - d):
                count = pairs(before[i + d + 1] - before[i])
                excess = edges[d, i] - count * beta
                excess = excess if excess > 0 else 0
                gains[d, i] += excess * excess / (count if count > 1 else 1) * factors[d, start + i]

    def density(self, const float[:, ::1] edges, Py_ssize_t start):
        """Of the edges in a whole block."""
        cdef Py_ssize_t width = edges.shape[1]
        self.check(start, width, 0)
        if not 0 < width == edges.shape[0]:
            raise ValueError("the edges are not those of a whole block")
        return edges[width - 1, 0] / max(pairs(self.before[start + width] - self.before[start]), 1)

    cdef check(self, Py_ssize_t start, Py_ssize_t width, Py_ssize_t depth):
        if start < 0 or width < 0 or start + width > self.band.shape[1] or depth > self.band.shape[0]:
            raise ValueError("the block lies outside the band")


def weigh_ends(float[:, ::1] gains, const float[::1] ends, const int32_t[::1] room, Py_ssize_t shortest):
    """Multiply each gain by the weights of its two end bins. An interval may have from `shortest` to `room` bins."""
    cdef Py_ssize_t width = gains.shape[1], i
    cdef int32_t d
    if ends.shape[0] != width or room.shape[0] != width:
        raise ValueError("the gains and their bins differ in size")
    for d in range(min(gains.shape[0], width)):
        for i in range(width - d):
            gains[d, i] *= ends[i] * ends[i + d] * <float>((d < room[i]) & (d + 1 >= shortest))


cdef inline float squash(float z) noexcept:
    """Linear near zero and logarithmic beyond, so that no one contrast decides alone. A missing one is neutral."""
    return 0 if isnan(z) else 2 * asinhf(z / 2)


@cython.final
cdef class Contrasts:
    """The log odds that an interval of a stretch is a domain, from the mean observed over expected in boxes."""

    cdef const float[:, ::1] ratios
    cdef const float[::1] variances, lengths, ends, weights
    cdef const int32_t[::1] room
    cdef float[::1] before
    cdef float[:, ::1] known
    cdef Py_ssize_t width, shortest, longest, strip
    cdef float floor

    def __init__(self, ratios, variances, valid, lengths, ends, room, weights, shortest, strip, floor):
        """`ratios[d, i]` sums observed over expected in an interval, and `variances[d]` is that sum's from counting.

        `lengths` and `ends` hold the prior log odds by length and by end bin. `weights` go with
        the contrasts, whose standard deviation is at least `floor` times their mean.
        """
        self.ratios, self.variances, self.before = ratios, variances, count_valid(valid)
        self.lengths, self.ends, self.room, self.weights = lengths, ends, room, weights
        self.width, self.longest = self.ratios.shape[1], len(lengths) - 1
        self.shortest, self.strip, self.floor = max(shortest, 2), max(strip, 1), floor
        if {len(valid), len(ends), len(room)} != {self.width} or len(variances) != len(ratios):
            raise ValueError("the band and its bins differ in size")
        if len(weights) != 4 or self.longest + self.strip > len(ratios) < self.width or self.longest > self.width:
            raise ValueError("the weights or the lengths do not fit the band")
        self.known = np.zeros((self.longest + 1, self.width), np.float32)

    cdef inline float triangle(self, Py_ssize_t start, Py_ssize_t stop) noexcept:
        return self.ratios[stop - start - 1, start] if stop > start else 0

    cdef inline float spread(self, Py_ssize_t bins) noexcept:
        return self.variances[bins - 1] if bins > 0 else 0

    cdef inline Box inside(self, Py_ssize_t start, Py_ssize_t stop) noexcept:
        cdef float share = 1 / pairs(self.before[stop] - self.before[start])
        return Box(self.triangle(start, stop) * share, self.spread(stop - start) * share / pairs(stop - start))

    cdef inline Box box(self, Py_ssize_t top, Py_ssize_t bottom, Py_ssize_t left, Py_ssize_t right) noexcept:
        """Rows `top` to `bottom` by columns `left` to `right`, all above the diagonal, cut at the stretch's ends."""
        top, right = max(top, 0), min(right, self.width)
        if top >= bottom or left >= right or bottom > left:
            return Box(NAN, NAN)
        cdef float pixels = (self.before[bottom] - self.before[top]) * (self.before[right] - self.before[left])
        if pixels == 0:
            return Box(NAN, NAN)
        cdef float total = (
            self.triangle(top, right) - self.triangle(bottom, right)
            - self.triangle(top, left) + self.triangle(bottom, left)
        )
        cdef float variance = (
            self.spread(right - top) - self.spread(right - bottom)
            - self.spread(left - top) + self.spread(left - bottom)
        )
        pixels = 1 / pixels
        return Box(
            total * pixels if total > 0 else 0,
            variance * pixels / ((bottom - top) * (right - left)) if variance > 0 else 0,
        )

    cdef inline float above(self, Box own, Box other) noexcept:
        """A z-score. The floor on its variance keeps depth from inflating it."""
        cdef float mean = (own.mean + other.mean) / 2 + <float>1e-9
        return (own.mean - other.mean) / sqrtf(mean * (own.variance + other.variance + self.floor * self.floor * mean))

    cdef float measure(self, Py_ssize_t s, Py_ssize_t e) noexcept:
        cdef Py_ssize_t half = (e - s) // 2, k = max((e - s + 2) // 4, 1), f = min(half, self.strip)
        cdef float prior = self.lengths[e - s] + self.ends[s] + self.ends[e - 1]
        if prior == -INFINITY:
            return prior
        cdef Box body = self.inside(s, e)
        cdef float parted = self.above(body, self.box(s - half, s, s, s + half))
        if parted < LEAST_PARTING:
            return -INFINITY
        parted = fminf(parted, self.above(body, self.box(e - half, e, e, e + half)))
        if not parted >= LEAST_PARTING:
            return -INFINITY
        cdef Box corner = self.box(s, s + k, e - k, e)
        cdef float inward = fminf(
            self.above(corner, self.box(s + k, s + 2 * k, e - k, e)),
            self.above(corner, self.box(s, s + k, e - 2 * k, e - k)),
        )
        cdef float first = self.above(self.box(s, s + f, s + f, e), self.box(s - f, s, s + f, e))
        cdef float last = self.above(self.box(s, e - f, e - f, e), self.box(s, e - f, e, e + f))
        cdef float filled = squash(self.above(self.box(s, s + half, e - half, e), Box(1, 0)))
        return (
            prior
            + self.weights[0] * squash(parted)
            + self.weights[1] * squash(inward)
            + self.weights[2] * (squash(fminf(first, last)) + squash(fmaxf(first, last))) / 2
            - self.weights[3] * log1pf(expf(-2 * filled)) / 2
        )

    cdef inline float score(self, Py_ssize_t s, Py_ssize_t e) noexcept:
        if s < 0 or e > self.width or not self.shortest <= e - s <= self.longest or e - s > self.room[s]:
            return -INFINITY
        if self.known[e - s, s] == 0:
            self.known[e - s, s] = self.measure(s, e)
        return self.known[e - s, s]

    def at(self, Py_ssize_t start, Py_ssize_t stop):
        return self.score(start, stop)

    cdef bint is_best(self, Py_ssize_t s, Py_ssize_t e, Py_ssize_t step, Py_ssize_t steps) noexcept:
        cdef float own = self.score(s, e)
        cdef Py_ssize_t a, b
        for a in range(-steps, steps + 1):
            for b in range(-steps, steps + 1):
                if self.score(s + a * step, e + b * step) > own:
                    return False
        return True

    cdef tuple climb(self, Py_ssize_t s, Py_ssize_t e, Py_ssize_t step):
        """Go to the best neighbour at half the step, and so on down to one bin."""
        cdef Py_ssize_t a, b, best_s = s, best_e = e
        while step > 1:
            step, s, e = step // 2, best_s, best_e
            for a in range(-1, 2):
                for b in range(-1, 2):
                    if self.score(s + a * step, e + b * step) > self.score(best_s, best_e):
                        best_s, best_e = s + a * step, e + b * step
        return best_s, best_e

    def summits(self, Py_ssize_t origin, Py_ssize_t first, Py_ssize_t last, float least, float radius):
        """The intervals that start from `first` to `last`, and outscore all whose ends are within `radius` lengths.

        Long intervals are tried on a grid of 12 to 24 steps to their length, which is fixed to the chromosome: the
        stretch starts at its bin `origin`.
        """
        cdef Py_ssize_t length = self.shortest, step = 1, s, e
        found = []
        while length <= self.longest:
            s = first + (step - (origin + first) % step) % step
            while s < last:
                e = s + length
                if self.score(s, e) > least and self.is_best(s, e, step, 1):
                    if self.is_best(s, e, step, <Py_ssize_t>(radius * length / step + 0.5)):
                        found.append(self.climb(s, e, step))
                s += step
            length += step
            if length >= 24 * step and length % (2 * step) == 0:
                step *= 2
        return found

"""The two scores of an interval: the likelihood gain of a block of edges, and the contrasts with its surroundings."""

cimport cython
from libc.math cimport INFINITY, NAN, expf, isnan, logf, sqrtf
from libc.stdint cimport int32_t, uint8_t

import numpy as np

cdef float LEAST_PARTING = 0.5  # a z-score; an interval whose ends insulate less is not scored
cdef float CLEAR_CORNER = 2.5  # a z-score of a long interval's corner, over the expected and over the boxes beside it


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
cdef class SoftEdgeNetwork:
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
        const float[::1] ends,
        const int32_t[::1] room,
        Py_ssize_t shortest,
    ):
        """`flatten` scales each distance, and `ratios` holds each interval's sum of observed over expected.

        A gain is multiplied by the fourth root of the enrichment in the interval's corner. That is a square of `side`
        bins, in which `corner_reads` are expected, and to which `prior` reads are added. It is also multiplied by the
        weights of its two `ends`. An interval may have from `shortest` bins to the `room` of its first.
        """
        cdef Py_ssize_t depth = band.shape[0], width = band.shape[1], i, k
        cdef int32_t d
        if ratios.shape[0] != depth or {ratios.shape[1], len(valid), len(ends), len(room)} != {width} or side < 1:
            raise ValueError("the band and its bins differ in size")
        if min(flatten.shape[0], corner_reads.shape[0]) < depth:
            raise ValueError("the band and its decay differ in size")
        self.band, self.flatten, self.before = band, flatten, count_valid(valid)
        self.factors = np.zeros((depth, width), np.float32)
        cdef float[:, ::1] factors = self.factors
        cdef float[::1] before = self.before
        cdef float total, pixels, trust
        for d in range(max(shortest - 1, 1), min(depth, width)):
            k = min(side, (d + 1) // 2)
            trust = corner_reads[d] / (corner_reads[d] + prior) / (k * k)
            for i in range(width - d):
                total = ratios[d, i] - ratios[d - k, i] - ratios[d - k, i + k] + ratios[max(d - 2 * k, 0), i + k]
                pixels = (before[i + k] - before[i]) * (before[i + d + 1] - before[i + d + 1 - k])
                total = 1 + trust * (total - pixels)
                factors[d, i] = sqrtf(sqrtf(total if total > 0 else 0))
            for i in range(width - d):
                factors[d, i] *= ends[i] * ends[i + d] * <float>(d < room[i])

    def add_gains(self, float[:, ::1] gains, Py_ssize_t start, const float[::1] thresholds, beta):
        """For every interval of the block at `start`, add pairs x (alpha - beta)^2: the log likelihood ratio.

        Alpha is its density of edges, and must be above the background's. Without `beta`, that is the block's own.
        """
        cdef Py_ssize_t width = gains.shape[1], depth = min(gains.shape[0], width), d, i
        if start < 0 or start + width > self.band.shape[1] or depth > self.band.shape[0] or len(thresholds) != width:
            raise ValueError("the block lies outside the band")
        if not width:
            return
        cdef float[:, ::1] sums = np.zeros((3, width), np.float32)
        cdef float* columns = &sums[0, 0]  # of the edges in each column, so far
        cdef float* edges = &sums[1, 0]  # in the intervals of the current length
        cdef float* before = &self.before[start]
        cdef float* factors
        cdef float background = beta or 0, count, excess
        if beta is None:
            for d in range(1, depth):
                self.add_edges(&sums[2, 0], start, d, thresholds)
            for i in range(width):
                background += sums[2, i]
            background /= max(pairs(before[width] - before[0]), 1)
        for d in range(1, depth):
            self.add_edges(columns, start, d, thresholds)
            factors = &self.factors[d, start]
            for i in range(width - d):
                edges[i] += columns[i + d]
            for i in range(width - d):
                count = pairs(before[i + d + 1] - before[i])
                excess = edges[i] - count * background
                excess = excess if excess > 0 else 0
                gains[d, i] += excess * excess / (count if count > 1 else 1) * factors[i]

    cdef inline void add_edges(self, float* columns, Py_ssize_t start, Py_ssize_t d, const float[::1] thresholds) noexcept:
        """A contact x between bins with the thresholds s and t is an edge of x^2 / (x^2 + s t)."""
        cdef const float* contacts = &self.band[d, start]
        cdef float flatten = self.flatten[d], square
        cdef Py_ssize_t i
        for i in range(thresholds.shape[0] - d):
            square = (contacts[i] * flatten) * (contacts[i] * flatten)
            columns[i + d] += square / (square + thresholds[i] * thresholds[i + d] + <float>1e-30)


cdef inline float squash(float z) noexcept:
    """Linear near zero and logarithmic beyond, so that no one contrast decides alone. A missing one is neutral."""
    cdef float half = abs(z) / 2
    return 0 if isnan(z) else (2 if z > 0 else -2) * logf(half + sqrtf(half * half + 1))  # 2 asinh(z / 2)


cdef inline float emptiness(float z) noexcept:
    """The penalty of a box from its z-score over the expected: none if it is enriched, and rising if it is not."""
    return logf(1 + expf(-2 * squash(z)))


cdef inline float lesser(float first, float second) noexcept:
    """Of those that are known."""
    return first if first < second or isnan(second) else second


cdef inline bint is_summit(const float[:, ::1] grid, Py_ssize_t row, Py_ssize_t column) noexcept:
    """Whether moving one end by a step gains nothing. A row holds one length, and a column one start."""
    cdef float best = max(grid[row - 1, column], grid[row + 1, column])
    return grid[row, column] >= max(best, grid[row + 1, column - 1], grid[row - 1, column + 1])


@cython.final
cdef class IntervalContrasts:
    """The log odds that an interval of a stretch is a domain, from the mean observed over expected in boxes."""

    cdef const float[:, ::1] ratios
    cdef const float[::1] variances, lengths, ends, weights
    cdef const int32_t[::1] room
    cdef float[::1] before
    cdef float[:, ::1] known
    cdef Py_ssize_t width, shortest, longest, strip, long_length
    cdef float floor, end_fold

    def __init__(self, ratios, variances, valid, lengths, ends, room, weights, shortest, strip, floor, long_length, end_fold):
        """`ratios[d, i]` sums observed over expected in an interval, and `variances[d]` is that sum's from counting.

        `lengths` and `ends` hold the prior log odds by length and by end bin. `weights` go with
        the contrasts, whose standard deviation is at least `floor` times their mean. An interval of `long_length` bins
        or more gains the last weight if its corner stands out. An end is real if it insulates by `end_fold`.
        """
        self.ratios, self.variances, self.before = ratios, variances, count_valid(valid)
        self.lengths, self.ends, self.room, self.weights = lengths, ends, room, weights
        self.width, self.longest = self.ratios.shape[1], len(lengths) - 1
        self.shortest, self.strip, self.floor = max(shortest, 2), max(strip, 1), floor
        self.long_length, self.end_fold = long_length, end_fold
        if {len(valid), len(ends), len(room)} != {self.width} or len(variances) != len(ratios):
            raise ValueError("the band and its bins differ in size")
        if len(weights) != 5 or self.longest + self.strip > len(ratios) < self.width or self.longest > self.width:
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

    cdef inline float z_score(self, Box first, Box second) noexcept:
        """A z-score. The floor on its variance keeps depth from inflating it."""
        cdef float mean = (first.mean + second.mean) / 2 + <float>1e-9
        return (first.mean - second.mean) / sqrtf(mean * (first.variance + second.variance + self.floor * self.floor * mean))

    cdef bint insulates(self, Py_ssize_t edge, Py_ssize_t length) noexcept:
        """Whether the triangles on an edge's two sides exceed the square across it, for some width up to a length.

        Their geometric mean is taken, so that bin weights cancel. An edge with nothing on one side passes.
        """
        cdef Py_ssize_t halvings, reach, low, high
        cdef float across
        for halvings in range(2, -1, -1):
            reach = min(max(length >> halvings, 2), self.ratios.shape[0] // 2)
            low, high = max(edge - reach, 0), min(edge + reach, self.width)
            if min(self.before[edge] - self.before[low], self.before[high] - self.before[edge]) >= 2:
                across = self.box(low, edge, edge, high).mean * self.end_fold
                if self.inside(low, edge).mean * self.inside(edge, high).mean > across * across:
                    return True
            elif halvings < 2:
                return True
        return False

    def real_ends(self, Py_ssize_t start, Py_ssize_t stop):
        if not 0 <= start < stop <= self.width:
            raise ValueError("the interval lies outside the band")
        return self.insulates(start, stop - start), self.insulates(stop, stop - start)

    cdef inline float corner_bonus(self, Py_ssize_t s, Py_ssize_t e, Py_ssize_t k) noexcept:
        """A long interval's corner is set against boxes at the same distances, which no trend with distance can sway."""
        cdef Box corner = self.box(s, s + k, e - k, e)
        if not self.z_score(corner, Box(1, 0)) > CLEAR_CORNER:
            return 0
        cdef float excess = lesser(
            self.z_score(corner, self.box(s - k, s, e - 2 * k, e - k)),
            self.z_score(corner, self.box(s + k, s + 2 * k, e, e + k)),
        ) - CLEAR_CORNER
        if excess > 0 and self.insulates(s, e - s) and self.insulates(e, e - s):
            return self.weights[4] * min(excess, 1)
        return 0

    cdef float measure(self, Py_ssize_t s, Py_ssize_t e) noexcept:
        cdef Py_ssize_t half = (e - s) // 2, k = max((e - s + 2) // 4, 1), f = min(half, self.strip)
        cdef float prior = self.lengths[e - s] + self.ends[s] + self.ends[e - 1]
        if prior == -INFINITY:
            return prior
        cdef float bonus = self.corner_bonus(s, e, k) if e - s >= self.long_length else 0
        cdef Box body = self.inside(s, e)
        cdef float parted = self.z_score(body, self.box(s - half, s, s, s + half))
        if parted < LEAST_PARTING and not bonus:
            return -INFINITY
        parted = lesser(parted, self.z_score(body, self.box(e - half, e, e, e + half)))
        if not parted >= LEAST_PARTING and not bonus:
            return -INFINITY
        cdef Box corner = self.box(s, s + k, e - k, e)
        cdef float inward = lesser(
            self.z_score(corner, self.box(s + k, s + 2 * k, e - k, e)),
            self.z_score(corner, self.box(s, s + k, e - 2 * k, e - k)),
        )
        cdef float first = self.z_score(self.box(s, s + f, s + f, e), self.box(s - f, s, s + f, e))
        cdef float last = self.z_score(self.box(s, e - f, e - f, e), self.box(s, e - f, e, e + f))
        cdef float filled = self.z_score(self.box(s, s + half, e - half, e), Box(1, 0))
        return (
            prior
            + bonus
            + self.weights[0] * squash(parted)
            + self.weights[1] * squash(inward)
            + self.weights[2] * (squash(last if isnan(first) else first) + squash(first if isnan(last) else last)) / 2
            - self.weights[3] * emptiness(filled) / 2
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
        cdef float centre = self.score(s, e)
        cdef Py_ssize_t a, b
        for a in range(-steps, steps + 1):
            for b in range(-steps, steps + 1):
                if self.score(s + a * step, e + b * step) > centre:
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

    def local_maxima(self, Py_ssize_t origin, Py_ssize_t first, Py_ssize_t last, float least, float radius):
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

    cdef float outward_score(self, Py_ssize_t s, Py_ssize_t e, Py_ssize_t strip) noexcept:
        """How sharply contacts drop just outside an interval's corner, and outside the far half of each of its edges."""
        cdef Py_ssize_t half = (e - s) // 2, k = (e - s + 2) // 4, f = min(half, strip)
        cdef Py_ssize_t beyond = min(k, self.longest + self.strip - (e - s))  # the band ends a strip past the window
        cdef float first = self.z_score(self.box(s, s + f, s + half, e), self.box(s - f, s, s + half, e))
        if not first > 0:
            return -INFINITY
        cdef float last = self.z_score(self.box(s, e - half, e - f, e), self.box(s, e - half, e, e + f))
        if not last > 0:
            return -INFINITY
        cdef Box corner = self.box(s, s + k, e - k, e)
        cdef float before = self.z_score(corner, self.box(s - beyond, s, e - k, e))
        cdef float after = self.z_score(corner, self.box(s, s + k, e, e + beyond))
        return squash(lesser(before, after)) + squash(lesser(first, last)) - emptiness(self.z_score(corner, Box(1, 0)))

    def outward_scores(self, Py_ssize_t origin, Py_ssize_t shortest, Py_ssize_t strip, float least):
        """Rows of start, stop and score, of the intervals from `shortest` bins on that score above `least`.

        They are tried on a grid as wide as the strip, which is fixed to the chromosome: the stretch starts at its bin
        `origin`. On a grid of more than one bin, only the surroundings of its local maxima are looked into.
        """
        cdef Py_ssize_t step = max(min(strip, self.strip), 1), reach = step * (step > 1)
        cdef Py_ssize_t first = (step - origin % step) % step, row, column, start, stop, length, s
        cdef float[:, ::1] grid = np.full((self.longest // step + 2, self.width // step + 3), -INFINITY, np.float32)
        shortest = max(shortest, 4)
        for row in range(max(shortest // step, (step + 3) // step), self.longest // step + 1):
            for column in range((self.width - first) // step - row + 1):
                start = first + column * step
                grid[row, column + 1] = self.outward_score(start, start + row * step, step)
        cdef float score
        found = []
        for row in range(1, grid.shape[0] - 1):
            for column in range(1, grid.shape[1] - 1):
                if not grid[row, column] > least or (reach and not is_summit(grid, row, column)):
                    continue
                start = first + (column - 1) * step
                stop = start + row * step
                for length in range(max(stop - start - 2 * reach, shortest), min(stop - start + 2 * reach, self.longest) + 1):
                    for s in range(max(start - reach, stop - reach - length, 0), min(start + reach, stop + reach - length, self.width - length) + 1):
                        if length <= self.room[s] and (score := self.outward_score(s, s + length, step)) > least:
                            found.append((s, s + length, score))
        return np.array(found).reshape(-1, 3)

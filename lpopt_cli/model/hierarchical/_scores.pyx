"""The log odds of an interval, from the contrasts of its boxes with their surroundings."""

cimport cython
from libc.math cimport INFINITY, NAN, expf, isnan, logf, sqrtf
from libc.stdint cimport int32_t

import numpy as np

from lpopt_cli.base.vectors cimport FloatOutput, vectorized

cdef float LEAST_PARTING = 0.5  # a z-score; an interval whose ends insulate less is not scored
cdef float CLEAR_CORNER = 2.5  # a z-score of a long interval's corner, over the expected and over the boxes beside it


cdef inline float pairs(float bins) noexcept:
    return bins * (bins - 1) * <float>0.5


cdef enum:
    BATCH = 128  # intervals that are scored at once; their boxes fit the fastest cache


cdef struct Starts:  # of intervals of one length, evenly spaced
    Py_ssize_t first, step, count


cdef struct Box:  # rows and columns above the diagonal, counted from an interval's start
    Py_ssize_t top, bottom, left, right


cdef struct Means:  # of observed over expected, in one box of each interval
    float[BATCH] mean  # NaN if the box has no valid pixel
    float[BATCH] variance  # of that mean, from counting, were it 1


cdef Means EXPECTED
for place in range(BATCH):
    EXPECTED.mean[place] = 1
    EXPECTED.variance[place] = 0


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


cdef inline Starts batch(Py_ssize_t first, Py_ssize_t stop, Py_ssize_t step) noexcept:
    return Starts(first, step, min(<Py_ssize_t>BATCH, (stop - first + step - 1) // step))


cdef inline float spread(IntervalContrasts stretch, Py_ssize_t bins) noexcept:
    return stretch.variances[bins - 1] if bins > 0 else 0


cdef inline void whole_box_means(
    IntervalContrasts stretch, Starts starts, Box box, FloatOutput means, FloatOutput variances
) noexcept:
    """A box's sum follows from those of four triangles. Row 0 of the table is zero, and stands for an empty one."""
    cdef Py_ssize_t top = box.top, bottom = box.bottom, left = box.left, right = box.right, i, s
    cdef Py_ssize_t between = max(left - bottom - 1, 0)
    cdef float area = (bottom - top) * (right - left), pixels, share, total
    cdef float variance = (
        spread(stretch, right - top) - spread(stretch, right - bottom)
        - spread(stretch, left - top) + spread(stretch, left - bottom)
    )
    variance = variance if variance > 0 else 0
    for i in range(starts.count):
        s = starts.first + i * starts.step
        pixels = stretch.before[s + bottom] - stretch.before[s + top]
        pixels *= stretch.before[s + right] - stretch.before[s + left]
        total = (
            stretch.ratios[right - top - 1, s + top] - stretch.ratios[right - bottom - 1, s + bottom]
            - stretch.ratios[left - top - 1, s + top] + stretch.ratios[between, s + bottom]
        )
        share = <float>1 / pixels if pixels != 0 else <float>NAN
        means[i] = (total if total > 0 else 0) * share
        variances[i] = variance * share / area


cdef vectorized box_means(IntervalContrasts stretch, Starts starts, Box box, Means* out) noexcept:
    """A box that reaches past an end of the stretch is cut there."""
    cdef Py_ssize_t i = 0, s, count
    cdef Box cut = box
    while i < starts.count:
        s = starts.first + i * starts.step
        cut.top = max(box.top, -s)
        cut.right = min(box.right, stretch.width - s)
        count = 1
        if cut.top >= cut.bottom or cut.left >= cut.right or cut.bottom > cut.left:
            out.mean[i] = out.variance[i] = NAN
        else:
            if cut.top == box.top and cut.right == box.right and starts.count > 1:
                count = min(starts.count - i, (stretch.width - box.right - s) // starts.step + 1)
            if starts.step == 1:  # a constant step makes for plain loads
                whole_box_means(stretch, Starts(s, 1, count), cut, &out.mean[i], &out.variance[i])
            else:
                whole_box_means(stretch, Starts(s, starts.step, count), cut, &out.mean[i], &out.variance[i])
        i += count


cdef vectorized body_means(IntervalContrasts stretch, Starts starts, Py_ssize_t length, Means* out) noexcept:
    cdef float variance = spread(stretch, length), share
    cdef FloatOutput means = out.mean
    cdef FloatOutput variances = out.variance
    cdef Py_ssize_t i, s
    for i in range(starts.count):
        s = starts.first + i * starts.step
        share = 1 / pairs(stretch.before[s + length] - stretch.before[s])
        means[i] = stretch.ratios[length - 1, s] * share
        variances[i] = variance * share / pairs(length)


cdef vectorized z_scores(const Means* first, const Means* second, float floor, Py_ssize_t count, FloatOutput out) noexcept:
    """The floor on the standard deviation keeps depth from inflating a z-score."""
    cdef Py_ssize_t i
    cdef float mean, variance
    for i in range(count):
        mean = (first.mean[i] + second.mean[i]) / 2 + <float>1e-9
        variance = mean * (first.variance[i] + second.variance[i] + floor * floor * mean)
        out[i] = (first.mean[i] - second.mean[i]) / sqrtf(variance)


@cython.final
cdef class OutwardScores:
    """Keeps the intervals whose score is above `least`, and whose log odds are above 0."""

    cdef const double[::1] ends
    cdef double base, weight
    cdef float least
    cdef double[:, ::1] kept
    cdef Py_ssize_t count

    def __init__(self, ends, base, weight, least):
        """The log odds are `base`, plus `weight` times the score, plus the terms of both end bins."""
        self.ends = ends
        self.base = base
        self.weight = weight
        self.least = least
        self.kept = np.empty((1024, 3))

    cdef inline void offer(self, Py_ssize_t start, Py_ssize_t stop, float score):
        cdef double odds = self.base + self.weight * score + self.ends[start] + self.ends[stop - 1]
        if score > self.least and odds > 0:
            if self.count == self.kept.shape[0]:
                self.kept = np.concatenate([self.kept, self.kept])
            self.kept[self.count, 0] = start
            self.kept[self.count, 1] = stop
            self.kept[self.count, 2] = odds
            self.count += 1

    def rows(self):
        """Start, stop and log odds."""
        return np.asarray(self.kept)[: self.count]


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
        self.ratios, self.variances, self.before = ratios, variances, np.append(0, np.cumsum(valid)).astype(np.float32)
        self.lengths, self.ends, self.room, self.weights = lengths, ends, room, weights
        self.width, self.longest = self.ratios.shape[1], len(lengths) - 1
        self.shortest, self.strip, self.floor = max(shortest, 2), max(strip, 1), floor
        self.long_length, self.end_fold = long_length, end_fold
        if {len(valid), len(ends), len(room)} != {self.width} or len(variances) != len(ratios):
            raise ValueError("the band and its bins differ in size")
        if len(weights) != 5 or self.longest + self.strip > len(ratios) < self.width or self.longest > self.width:
            raise ValueError("the weights or the lengths do not fit the band")
        self.known = np.zeros((self.longest + 1, self.width), np.float32)

    cdef void against(self, Starts starts, const Means* means, Box other, float* out) noexcept:
        """The z-scores of some means over those of another box."""
        cdef Means others
        box_means(self, starts, other, &others)
        z_scores(means, &others, self.floor, starts.count, out)

    cdef void contrast(self, Starts starts, Box box, Box other, float* out) noexcept:
        cdef Means means
        box_means(self, starts, box, &means)
        self.against(starts, &means, other, out)

    cdef void against_both(self, Starts starts, const Means* means, Box first, Box second, float* out) noexcept:
        """The lesser z-score, of those that are known."""
        cdef float[BATCH] others
        cdef Py_ssize_t i
        self.against(starts, means, first, out)
        self.against(starts, means, second, others)
        for i in range(starts.count):
            out[i] = lesser(out[i], others[i])

    cdef bint insulates(self, Py_ssize_t edge, Py_ssize_t length) noexcept:
        """Whether the triangles on an edge's two sides exceed the square across it, for some width up to a length.

        Their geometric mean is taken, so that bin weights cancel. An edge with nothing on one side passes.
        """
        cdef Py_ssize_t halvings, reach, low, high
        cdef Means left, right, square
        cdef float across
        for halvings in range(2, -1, -1):
            reach = min(max(length >> halvings, 2), self.ratios.shape[0] // 2)
            low = max(edge - reach, 0)
            high = min(edge + reach, self.width)
            if min(self.before[edge] - self.before[low], self.before[high] - self.before[edge]) >= 2:
                body_means(self, Starts(low, 1, 1), edge - low, &left)
                body_means(self, Starts(edge, 1, 1), high - edge, &right)
                box_means(self, Starts(edge, 1, 1), Box(low - edge, 0, 0, high - edge), &square)
                across = square.mean[0] * self.end_fold
                if left.mean[0] * right.mean[0] > across * across:
                    return True
            elif halvings < 2:
                return True
        return False

    def real_ends(self, Py_ssize_t start, Py_ssize_t stop):
        if not 0 <= start < stop <= self.width:
            raise ValueError("the interval lies outside the band")
        return self.insulates(start, stop - start), self.insulates(stop, stop - start)

    cdef void corner_bonuses(self, Starts starts, Py_ssize_t n, Py_ssize_t k, const Means* corner, float* out) noexcept:
        """A long interval's corner is set against boxes at the same distances, which no trend with distance can sway."""
        cdef float[BATCH] enriched, beside
        cdef Py_ssize_t i, s
        z_scores(corner, &EXPECTED, self.floor, starts.count, enriched)
        self.against_both(starts, corner, Box(-k, 0, n - 2 * k, n - k), Box(k, 2 * k, n, n + k), beside)
        for i in range(starts.count):
            s = starts.first + i * starts.step
            if enriched[i] > CLEAR_CORNER and beside[i] > CLEAR_CORNER:
                if self.insulates(s, n) and self.insulates(s + n, n):
                    out[i] = self.weights[4] * min(beside[i] - CLEAR_CORNER, 1)

    cdef void measure(self, Starts starts, Py_ssize_t n) noexcept:
        """Score some intervals of `n` bins, which lie in the stretch, and remember the scores."""
        cdef Py_ssize_t half = n // 2, k = max((n + 2) // 4, 1), f = min(half, self.strip), i, s
        cdef float[BATCH] bonus, parted, inward, first, last, filled
        cdef Means means
        cdef float prior, edges
        for i in range(starts.count):
            bonus[i] = 0
        body_means(self, starts, n, &means)
        self.against_both(starts, &means, Box(-half, 0, 0, half), Box(n - half, n, n, n + half), parted)
        box_means(self, starts, Box(0, k, n - k, n), &means)
        if n >= self.long_length:
            self.corner_bonuses(starts, n, k, &means, bonus)
        self.against_both(starts, &means, Box(k, 2 * k, n - k, n), Box(0, k, n - 2 * k, n - k), inward)
        self.contrast(starts, Box(0, f, f, n), Box(-f, 0, f, n), first)
        self.contrast(starts, Box(0, n - f, n - f, n), Box(0, n - f, n, n + f), last)
        box_means(self, starts, Box(0, half, n - half, n), &means)
        z_scores(&means, &EXPECTED, self.floor, starts.count, filled)
        for i in range(starts.count):
            s = starts.first + i * starts.step
            if (not parted[i] >= LEAST_PARTING and not bonus[i]) or n > self.room[s]:
                self.known[n, s] = -INFINITY
                continue
            prior = self.lengths[n] + self.ends[s] + self.ends[s + n - 1]
            edges = squash(last[i] if isnan(first[i]) else first[i]) + squash(first[i] if isnan(last[i]) else last[i])
            self.known[n, s] = prior if prior == -INFINITY else (
                prior
                + bonus[i]
                + self.weights[0] * squash(parted[i])
                + self.weights[1] * squash(inward[i])
                + self.weights[2] * edges / 2
                - self.weights[3] * emptiness(filled[i]) / 2
            )

    cdef inline float score(self, Py_ssize_t s, Py_ssize_t e) noexcept:
        if s < 0 or e > self.width or not self.shortest <= e - s <= self.longest:
            return -INFINITY
        if self.known[e - s, s] == 0:
            self.measure(Starts(s, 1, 1), e - s)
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
        cdef Py_ssize_t length = self.shortest, step = 1, s, e, stop
        if first < 0:
            raise ValueError("the intervals lie outside the band")
        grid = []
        while length <= self.longest:
            grid.append((length, step))
            s = first + (step - (origin + first) % step) % step
            stop = min(last, self.width - length + 1)
            while s < stop:
                self.measure(batch(s, stop, step), length)
                s += BATCH * step
            length += step
            if length >= 24 * step and length % (2 * step) == 0:
                step *= 2
        found = []
        for length, step in grid:
            s = first + (step - (origin + first) % step) % step
            while s < last:
                e = s + length
                if self.score(s, e) > least and self.is_best(s, e, step, 1):
                    if self.is_best(s, e, step, <Py_ssize_t>(radius * length / step + 0.5)):
                        found.append(self.climb(s, e, step))
                s += step
        return found

    cdef void measure_outward(self, Starts starts, Py_ssize_t n, Py_ssize_t strip, float* out) noexcept:
        """How sharply contacts drop just outside an interval's corner, and outside the far half of each of its edges."""
        cdef Py_ssize_t half = n // 2, k = (n + 2) // 4, f = min(half, strip), i
        cdef Py_ssize_t beyond = min(k, self.longest + self.strip - n)  # the band ends a strip past the window
        cdef float[BATCH] first, last, outward, enriched
        cdef Means corner
        self.contrast(starts, Box(0, f, half, n), Box(-f, 0, half, n), first)
        self.contrast(starts, Box(0, n - half, n - f, n), Box(0, n - half, n, n + f), last)
        box_means(self, starts, Box(0, k, n - k, n), &corner)
        self.against_both(starts, &corner, Box(-beyond, 0, n - k, n), Box(0, k, n, n + beyond), outward)
        z_scores(&corner, &EXPECTED, self.floor, starts.count, enriched)
        for i in range(starts.count):
            out[i] = -INFINITY
            if first[i] > 0 and last[i] > 0:
                out[i] = squash(outward[i]) + squash(lesser(first[i], last[i])) - emptiness(enriched[i])

    cdef void measure_around(
        self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t reach, Py_ssize_t shortest, Py_ssize_t strip, OutwardScores found
    ):
        """Score the intervals whose ends are within `reach` of these."""
        cdef Py_ssize_t length = stop - start, n, s, last, i
        cdef float[BATCH] scores
        cdef Starts starts
        for n in range(max(length - 2 * reach, shortest), min(length + 2 * reach, self.longest) + 1):
            s = max(start - reach, stop - reach - n, 0)
            last = min(start + reach, stop + reach - n, self.width - n)
            while s <= last:
                starts = batch(s, last + 1, 1)
                self.measure_outward(starts, n, strip, scores)
                for i in range(starts.count):
                    if n <= self.room[s + i]:
                        found.offer(s + i, s + i + n, scores[i])
                s += BATCH

    def search_outward(self, Py_ssize_t origin, Py_ssize_t shortest, Py_ssize_t strip, OutwardScores found):
        """Offer the intervals from `shortest` bins on, with their scores from what lies outside them.

        They are tried on a grid as wide as the strip, which is fixed to the chromosome: the stretch starts at its bin
        `origin`. On a grid of more than one bin, only the surroundings of its local maxima are looked into.
        """
        cdef Py_ssize_t step = max(min(strip, self.strip), 1), reach = step * (step > 1)
        cdef Py_ssize_t first = (step - origin % step) % step, row, column, start, stop
        cdef float[:, ::1] grid = np.full((self.longest // step + 2, self.width // step + 3), -INFINITY, np.float32)
        if found.ends.shape[0] != self.width:
            raise ValueError("the band and its bins differ in size")
        shortest = max(shortest, 4)
        for row in range(max(shortest // step, (step + 3) // step), self.longest // step + 1):
            column = 0
            stop = self.width - row * step + 1
            while (start := first + column * step) < stop:
                self.measure_outward(batch(start, stop, step), row * step, step, &grid[row, column + 1])
                column += BATCH
        for row in range(1, grid.shape[0] - 1):
            for column in range(1, grid.shape[1] - 1):
                if grid[row, column] > found.least and (not reach or is_summit(grid, row, column)):
                    start = first + (column - 1) * step
                    self.measure_around(start, start + row * step, reach, shortest, step, found)

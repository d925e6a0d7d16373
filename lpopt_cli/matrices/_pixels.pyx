"""The loops over stored pixels. Each checks the shapes and indexes that it is given before it trusts them."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

import numpy as np

from lpopt_cli.base.vectors cimport prefetch, vectorized

ctypedef fused Count:
    int32_t
    float
    double


cdef vectorized join_bytes(const uint8_t[::1] chunk, Py_ssize_t count, int32_t* values, uint8_t* high) noexcept:
    cdef Py_ssize_t k
    cdef uint8_t beyond = 0
    for k in range(count):
        values[k] = <int32_t>(
            chunk[k]
            | <uint32_t>chunk[count + k] << 8
            | <uint32_t>chunk[2 * count + k] << 16
            | <uint32_t>chunk[3 * count + k] << 24
        )
    if chunk.shape[0] > 4 * count:
        for k in range(3 * count, 4 * count):
            beyond |= chunk[k] & 0x80
        for k in range(4 * count, chunk.shape[0]):
            beyond |= chunk[k]
    high[0] = beyond


def unshuffle(const uint8_t[::1] chunk, Py_ssize_t itemsize, int32_t[::1] joined, Py_ssize_t place):
    """Undo HDF5's shuffle, which stores all the values' first bytes, then all their second bytes, and so on.

    Writes the values, as 32 bits each, to `joined` from `place` on. Returns whether no value needs more.
    """
    cdef Py_ssize_t count = chunk.shape[0] // max(itemsize, 1)
    if itemsize < 4 or count * itemsize != chunk.shape[0] or not 0 <= place < place + count <= joined.shape[0]:
        raise ValueError("a chunk holds no whole number of values")
    cdef uint8_t high = 0
    join_bytes(chunk, count, &joined[place], &high)
    return not high


cdef check_offsets(const int64_t[::1] offsets, Py_ssize_t columns, Py_ssize_t counts):
    cdef Py_ssize_t row, rows = offsets.shape[0] - 1
    if rows < 0 or offsets[0] < 0 or columns != counts or offsets[rows] > columns:
        raise ValueError("its index does not match its pixels")
    for row in range(rows):
        if offsets[row] > offsets[row + 1]:
            raise ValueError("its index is out of order")


cdef struct Order:
    int32_t lowest, highest  # of some values and zero
    Py_ssize_t falls  # how often a value is below the one before it


cdef vectorized scan(const int32_t[::1] values, Order* order) noexcept:
    cdef Py_ssize_t k
    cdef int32_t lowest = 0, highest = 0, falls = 0
    for k in range(values.shape[0]):
        lowest = min(lowest, values[k])
        highest = max(highest, values[k])
    for k in range(1, values.shape[0]):
        falls += values[k] < values[k - 1]
    order[0] = Order(lowest, highest, falls)


cdef Order order_in_rows(const int64_t[::1] offsets, const int32_t[::1] values) noexcept:
    """A fall from one row to the next does not count."""
    cdef Order order
    cdef Py_ssize_t row, k
    scan(values, &order)
    for row in range(offsets.shape[0] - 1):
        k = offsets[row]
        if 0 < k < offsets[row + 1]:
            order.falls -= values[k] < values[k - 1]
    return order


cdef inline Py_ssize_t first_from(const int32_t[::1] values, Py_ssize_t low, Py_ssize_t high, int64_t least) noexcept:
    """Bisect a sorted run for its first value of at least this."""
    cdef Py_ssize_t middle
    if low < high and values[high - 1] < least:
        return high
    while low < high:
        middle = (low + high) // 2
        if values[middle] < least:
            low = middle + 1
        else:
            high = middle
    return low


def rows_are_sorted(const int64_t[::1] offsets, const int32_t[::1] columns, int64_t first):
    """Whether each row, counted from `first`, starts on or above the diagonal, and its columns never fall."""
    check_offsets(offsets, columns.shape[0], columns.shape[0])
    cdef Py_ssize_t row
    for row in range(offsets.shape[0] - 1):
        if offsets[row] < offsets[row + 1] and columns[offsets[row]] < first + row:
            return False
    return order_in_rows(offsets, columns).falls == 0


def select_band(
    const int64_t[::1] offsets,
    const int32_t[::1] columns,
    const Count[::1] counts,
    int64_t first,
    int64_t end,
    int64_t depth,
    int64_t bins,
):
    """Offsets, distances and counts of the pixels on or above the diagonal, nearer than `depth`.

    The rows count from bin `first`, their chromosome ends before bin `end`, and the file has `bins` bins. Pixels
    that are zero or not finite are left out.
    """
    check_offsets(offsets, columns.shape[0], counts.shape[0])
    cdef Py_ssize_t rows = offsets.shape[0] - 1, row, k, stop, kept = 0
    cdef Order order = order_in_rows(offsets, columns)
    if order.lowest < 0 or order.highest >= bins:
        raise ValueError("a pixel lies outside its bins")
    results = np.zeros(rows + 1, np.int64), np.empty(len(columns), np.int32), np.empty(len(columns), np.float32)
    cdef int64_t[::1] new_offsets = results[0]
    cdef int32_t[::1] distances = results[1]
    cdef float[::1] values = results[2]
    cdef uint32_t distance, reach
    cdef Count count
    for row in range(rows):
        reach = <uint32_t>max(min(depth, end - first - row), 0)
        stop = offsets[row + 1]
        if not order.falls:
            stop = first_from(columns, offsets[row], stop, first + row + reach)
        for k in range(offsets[row], stop):
            distance = <uint32_t>(columns[k] - first - row)  # unsigned, so that the lower triangle is far away too
            if distance < reach:
                count = counts[k]
                distances[kept], values[kept] = <int32_t>distance, <float>count
                kept += count != 0 and count - count == 0
        new_offsets[row + 1] = kept
    return results[0], results[1][:kept].copy(), results[2][:kept].copy()


def sum_pixels(const int32_t[::1] rows, const int32_t[::1] distances, const float[::1] counts, int height, int depth):
    """Offsets, distances and counts of pixels in any order, with repeats added up. Far ones are left out."""
    cdef Py_ssize_t total = rows.shape[0], row, k, place, kept = 0
    if distances.shape[0] != total or counts.shape[0] != total or height < 0 or depth < 0:
        raise ValueError("the pixels' columns differ in length")
    cdef int64_t[::1] ends = np.zeros(height + 1, np.int64)
    for k in range(total):
        if not 0 <= rows[k] < height or distances[k] < 0:
            raise ValueError("a pixel lies outside its bins")
        ends[rows[k] + 1] += 1
    for row in range(height):
        ends[row + 1] += ends[row]
    cdef int64_t[::1] order = np.empty(total, np.int64)
    for k in range(total):
        order[ends[rows[k]]] = k
        ends[rows[k]] += 1

    results = np.zeros(height + 1, np.int64), np.empty(total, np.int32), np.empty(total, np.float32)
    cdef int64_t[::1] offsets = results[0]
    cdef int32_t[::1] new_distances = results[1]
    cdef float[::1] sums = results[2]
    cdef int64_t[::1] latest = np.full(depth, -1, np.int64)  # the place of the last pixel at each distance
    cdef int32_t distance
    for row in range(height):
        for place in range(ends[row - 1] if row else 0, ends[row]):
            k = order[place]
            distance = distances[k]
            if distance >= depth:
                continue
            if latest[distance] < offsets[row]:
                latest[distance], new_distances[kept], sums[kept] = kept, distance, 0
                kept += 1
            sums[latest[distance]] += counts[k]
        offsets[row + 1] = kept
    return results[0], results[1][:kept].copy(), results[2][:kept].copy()


cdef enum:
    LINE = 16  # values of a band, in one line of the cache
    FEW_PIXELS = 8  # are passed over faster one by one than by bisection


cdef struct Run:
    Py_ssize_t start, stop


@cython.final
cdef class PixelBlock:
    """Rows of a chromosome's upper triangle, checked once so that the loops over them can trust them."""

    cdef readonly Py_ssize_t first, stop, reach
    cdef bint is_sorted  # the distances rise along each row, so a loop can stop at its depth
    cdef const int64_t[::1] _offsets
    cdef const int32_t[::1] _distances
    cdef const float[::1] _counts
    cdef readonly object offsets, distances, counts

    def __init__(self, Py_ssize_t first, offsets, distances, counts):
        """Row `first + k` holds the pixels from `offsets[k]` to `offsets[k + 1]`, in any order. Repeats add up."""
        self._offsets, self._distances, self._counts = offsets, distances, counts
        self.offsets, self.distances, self.counts = offsets, distances, counts
        check_offsets(self._offsets, len(distances), len(counts))
        cdef Order order = order_in_rows(self._offsets, self._distances)
        if order.lowest < 0 or first < 0:
            raise ValueError("a pixel lies outside its bins")
        self.is_sorted = order.falls == 0
        self.first = self.reach = first
        self.stop = first + len(offsets) - 1
        cdef Py_ssize_t row, k, start, stop
        for row in range(first, self.stop):
            start = self._offsets[row - first]
            stop = self._offsets[row - first + 1]
            self.reach = max(self.reach, row + 1)
            for k in range(max(start, stop - 1) if self.is_sorted else start, stop):
                self.reach = max(self.reach, row + self._distances[k] + 1)

    cdef inline Run run(self, Py_ssize_t row, int64_t nearest, int64_t depth) noexcept:
        """Some pixels of a row, among which are all from the distance `nearest` to below `depth`."""
        cdef Run found = Run(self._offsets[row - self.first], self._offsets[row - self.first + 1])
        if self.is_sorted:
            found.stop = first_from(self._distances, found.start, found.stop, depth)
            if nearest > FEW_PIXELS:
                found.start = first_from(self._distances, found.start, found.stop, nearest)
        return found

    def rows(self):
        """Each pixel's row."""
        return np.repeat(np.arange(self.first, self.stop, dtype=np.int32), np.diff(self.offsets))

    def nearer_than(self, int32_t depth):
        """The block without its pixels at this distance or more."""
        cdef const int32_t[::1] distances = self._distances
        cdef const float[::1] counts = self._counts
        cdef Run run
        cdef Py_ssize_t row, k, kept = 0, total = distances.shape[0]
        for k in range(total):
            kept += distances[k] < depth
        if kept == total:
            return self
        results = np.zeros(len(self.offsets), np.int64), np.empty(kept + 1, np.int32), np.empty(kept + 1, np.float32)
        cdef int64_t[::1] new_offsets = results[0]
        cdef int32_t[::1] new_distances = results[1]
        cdef float[::1] new_counts = results[2]
        kept = 0
        for row in range(self.stop - self.first):
            run = self.run(self.first + row, 0, depth)
            for k in range(run.start, run.stop):
                new_distances[kept], new_counts[kept] = distances[k], counts[k]
                kept += distances[k] < depth
            new_offsets[row + 1] = kept
        return PixelBlock(self.first, results[0], results[1][:kept], results[2][:kept])

    cdef check_length(self, Py_ssize_t length):
        if length < self.reach:
            raise ValueError("a pixel lies outside its bins")

    def add_to_band(self, float[:, ::1] band, Py_ssize_t start, const float[::1] weights, Py_ssize_t factor):
        """Add the weighted pixels to the band that begins at column `start`, with `factor` bins merged into one."""
        self.check_length(weights.shape[0])
        if factor < 1 or start < 0:
            raise ValueError("the band lies outside the bins")
        cdef const int32_t[::1] distances = self._distances
        cdef const float[::1] counts = self._counts
        cdef Run run
        cdef Py_ssize_t row, k, column, depth = band.shape[0], width = band.shape[1], distance, shift
        cdef float row_weight, column_weight
        cdef const int32_t[::1] merged = np.arange((depth + 1) * factor, dtype=np.int32) // <int32_t>factor
        for row in range(max(self.first, start * factor), min(self.stop, (start + width) * factor)):
            row_weight = weights[row]
            column = row // factor - start
            shift = row % factor
            if column + LINE < width and not shift:  # a share of the next columns' diagonals
                for k in range(column % LINE * depth // LINE, (column % LINE + 1) * depth // LINE):
                    prefetch(&band[k, column + LINE])
            run = self.run(row, 0, depth * factor - shift)
            for k in range(run.start, run.stop):
                distance = distances[k]
                if factor <= distance + shift < depth * factor:
                    column_weight = weights[row + distance]
                    distance = distance if factor == 1 else merged[distance + shift]
                    band[distance, column] += counts[k] * (row_weight * column_weight)

    def add_to_squares(self, double[:, :, ::1] squares, const int64_t[::1] rows, const int64_t[::1] columns):
        """Add the pixels to the squares that begin at these rows and columns."""
        cdef Run run
        cdef Py_ssize_t side = squares.shape[1], square, row, k, column
        if squares.shape[2] != side or not squares.shape[0] == rows.shape[0] == columns.shape[0]:
            raise ValueError("the squares do not fit their places")
        for square in range(squares.shape[0]):
            for row in range(max(rows[square], self.first), min(rows[square] + side, self.stop)):
                run = self.run(row, columns[square] - row, columns[square] + side - row)
                for k in range(run.start, run.stop):
                    column = row + self._distances[k] - columns[square]
                    if 0 <= column < side:
                        squares[square, row - rows[square], column] += self._counts[k]

    def add_product(self, const double[::1] vector, double[::1] product, int32_t nearest, int32_t depth):
        """Add the symmetric matrix times a vector, over the distances from `nearest` to below `depth`."""
        self.check_length(min(vector.shape[0], product.shape[0]))
        cdef const int32_t[::1] distances = self._distances
        cdef const float[::1] counts = self._counts
        cdef Run run
        cdef Py_ssize_t row, k, column
        cdef double row_value, total, count
        for row in range(self.first, self.stop):
            row_value, total = vector[row], 0
            run = self.run(row, nearest, depth)
            for k in range(run.start, run.stop):
                if nearest <= distances[k] < depth:
                    column, count = row + distances[k], counts[k]
                    total += count * vector[column]
                    product[column] += count * row_value
            product[row] += total

    def add_to_diamonds(self, const double[::1] weights, Py_ssize_t window, int32_t nearest, double[:, ::1] steps):
        """Bin k's diamond has the pixels from the `window` bins up to k to the `window` bins from k on.

        The cumulative sums of the two rows of `steps` give each diamond's weighted sum, and its number of contacts.
        """
        self.check_length(min(weights.shape[0], steps.shape[1] - 1))
        if steps.shape[0] != 2 or window < 1:
            raise ValueError("the diamonds do not fit the bins")
        cdef const int32_t[::1] distances = self._distances
        cdef const float[::1] counts = self._counts
        cdef Run run
        cdef Py_ssize_t row, k, column, first, stop
        cdef double value
        for row in range(self.first, self.stop):
            run = self.run(row, nearest, 2 * window - 1)
            for k in range(run.start, run.stop):
                if nearest <= distances[k] <= 2 * window - 2:
                    column = row + distances[k]
                    value = counts[k] * weights[row] * weights[column]
                    if value > 0:
                        first, stop = max(row, column - window + 1), min(column, row + window - 1) + 1
                        steps[0, first] += value
                        steps[0, stop] -= value
                        steps[1, first] += 1
                        steps[1, stop] -= 1

    def add_partners(self, int64_t[::1] partners, int32_t nearest):
        """Add each bin's number of pixels at the distance `nearest` or more."""
        self.check_length(partners.shape[0])
        cdef const int32_t[::1] distances = self._distances
        cdef Py_ssize_t row, k, total
        for row in range(self.first, self.stop):
            total = 0
            for k in range(self._offsets[row - self.first], self._offsets[row - self.first + 1]):
                if distances[k] >= nearest:
                    total += 1
                    partners[row + distances[k]] += 1
            partners[row] += total

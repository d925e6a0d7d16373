"""The choice of non-overlapping intervals as a longest path, solved by dynamic programming.

A node lies between each two bins. `scores[d, i]` weighs the arc from node `i` to node `i + d + 1`, which stands for the
domain over bins `i` to `i + d`. Row 0 stands for the free arcs that skip a bin.
"""

from libc.stdint cimport int32_t, int64_t

import numpy as np

ctypedef fused Real:
    float
    double


def longest_path_tree(const Real[:, ::1] scores, double before=0):
    """For each node after the first, the row of the last arc of a longest path to it. Ties go to the shorter arc.

    The first node is at the length `before`.
    """
    cdef Py_ssize_t depth = scores.shape[0], width = scores.shape[1], last, d, row
    result = np.zeros(width, np.int64)
    cdef int64_t[::1] tree = result
    cdef double[::1] lengths = np.full(width + 1, before)
    cdef double best, through
    cdef int32_t[::1] longest = np.zeros(width, np.int32)  # of the arcs to each node that gain anything
    for d in range(1, min(depth, width)):
        for last in range(d, width):
            longest[last] = <int32_t>d if scores[d, last - d] > 0 else longest[last]
    for last in range(width):
        best, row = lengths[last], 0
        for d in range(1, longest[last] + 1):
            through = lengths[last - d] + scores[d, last - d]
            if through > best:
                best, row = through, d
        lengths[last + 1], tree[last] = best, row
    return result


def follow_tree(const int64_t[::1] tree):
    """The tail and head of each domain on the tree's path to the last node, from left to right."""
    cdef Py_ssize_t node = tree.shape[0], row
    spans = []
    while node > 0:
        row = tree[node - 1]
        if not 0 <= row < node:
            raise ValueError("an arc starts before the first node")
        if row:
            spans.append((node - row - 1, node))
        node -= row + 1
    return spans[::-1]

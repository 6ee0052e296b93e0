"""Tukey's median polish of each probeset, in preprocessCore's order and with its stopping rule."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t, uint32_t

import numpy as np

cdef int MOST_SWEEPS = 10
cdef double HUBER = 1.345 / 0.6745  # times the median absolute residual


cdef double median(double* v, Py_ssize_t n) noexcept nogil:
    """Quickselect, which reorders v. Its partitions have no branch to mispredict."""
    cdef Py_ssize_t low = 0, high = n, half = n // 2, less, equal, i
    cdef double pivot, value
    while high - low > 1:
        pivot = v[(low + high) // 2]
        pivot = max(min(v[low], pivot), min(max(v[low], pivot), v[high - 1]))
        less = low
        for i in range(low, high):
            value = v[i]
            v[i] = v[less]
            v[less] = value
            less += value < pivot
        if half < less:
            high = less
        elif less > low:
            low = less
        else:  # the pivot is the least: set its equals aside
            equal = low
            for i in range(low, high):
                value = v[i]
                v[i] = v[equal]
                v[equal] = value
                equal += value <= pivot
            if half < equal or equal == low:
                break
            low = equal
    if n % 2:
        return v[half]
    value = v[0]
    for i in range(1, half):
        value = max(value, v[i])
    return (value + v[half]) / 2


cdef double sweep_out(
    double* v, Py_ssize_t n, Py_ssize_t stride, double* scratch
) noexcept nogil:
    """Subtract the median of n values, and return it."""
    cdef Py_ssize_t i
    for i in range(n):
        scratch[i] = v[i * stride]
    cdef double middle = median(scratch, n)
    for i in range(n):
        v[i * stride] -= middle
    return middle


cdef void polish_one(
    double* z, Py_ssize_t probes, Py_ssize_t arrays, double* effects, double* levels,
    double* scratch,
) noexcept nogil:
    """z, arrays by probes, becomes the residuals. `effects` and `levels` start at zero."""
    cdef double overall = 0, before = 0, total
    cdef Py_ssize_t i, j
    cdef int _
    for _ in range(MOST_SWEEPS):
        for i in range(probes):
            effects[i] += sweep_out(z + i, arrays, probes, scratch)
        overall += sweep_out(levels, arrays, 1, scratch)
        for j in range(arrays):
            levels[j] += sweep_out(z + j * probes, probes, 1, scratch)
        overall += sweep_out(effects, probes, 1, scratch)
        total = 0
        for i in range(probes * arrays):
            total += fabs(z[i])
        if total == 0 or fabs(1 - before / total) < 0.01:
            break
        before = total
    for j in range(arrays):
        levels[j] += overall


cdef void relative_errors(
    const double* z, Py_ssize_t probes, Py_ssize_t arrays, float* errors, double* scratch
) noexcept nogil:
    """Each array's standard error under Huber's weights, over the median array's: NUSE."""
    cdef Py_ssize_t i, j
    cdef double cut, weight
    for i in range(probes * arrays):
        scratch[i] = fabs(z[i])
    cut = HUBER * median(scratch, probes * arrays) + 1e-9
    for j in range(arrays):
        weight = 0
        for i in range(probes):
            weight += cut / max(fabs(z[j * probes + i]), cut)
        errors[j] = <float> (1 / sqrt(weight))
        scratch[j] = errors[j]
    weight = median(scratch, arrays)
    for j in range(arrays):
        errors[j] /= <float> weight


def polish(const uint32_t[:, ::1] ranks, const double[::1] table, const int64_t[::1] starts,
           double[:, ::1] levels, double[::1] effects, float[:, ::1] errors):
    """Probeset k has the values `table[ranks[:, starts[k]:starts[k + 1]]]`, arrays by probes.

    Fills row k of `levels` and `errors`, and its probes' `effects`.
    """
    cdef Py_ssize_t arrays = ranks.shape[0], k, i, j, probes
    cdef double[:, ::1] room = np.empty((2, arrays * int(np.diff(starts).max())))
    cdef double* z = &room[0, 0]
    with nogil:
        for k in range(starts.shape[0] - 1):
            probes = starts[k + 1] - starts[k]
            for j in range(arrays):
                for i in range(probes):
                    z[j * probes + i] = table[ranks[j, starts[k] + i]]
            polish_one(z, probes, arrays, &effects[starts[k]], &levels[k, 0], &room[1, 0])
            relative_errors(z, probes, arrays, &errors[k, 0], &room[1, 0])

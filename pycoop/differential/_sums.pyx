"""The passes over the expression matrix: one ranks the probes for every fold at once."""

cdef enum:
    BLOCK = 512  # probes at a time, so that their sums stay in the cache


def add_fold_sums(const double[:, ::1] X, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] folds,
                  const double[::1] y, const double[::1] weights,
                  const double[:, ::1] covariates, double[:, :, ::1] sums):
    """With d = X[row] - X[rows[0]], add to the row's fold: d to line y, d^2 to line 2 + y, and
    d times covariate k to line 4 + k; each times the row's weight."""
    cdef Py_ssize_t p = X.shape[1], block, start, width, i, j, k
    cdef const double* origin
    cdef const double* values
    cdef double* first
    cdef double* second
    cdef double d, w, z
    with nogil:
        for block in range((p + BLOCK - 1) // BLOCK):
            start = block * BLOCK
            width = min(<Py_ssize_t> BLOCK, p - start)
            origin = &X[rows[0], start]
            for i in range(rows.shape[0]):
                values = &X[rows[i], start]
                first = &sums[folds[i], <int> y[i], start]
                second = &sums[folds[i], 2 + <int> y[i], start]
                w = weights[i]
                for j in range(width):
                    d = values[j] - origin[j]
                    first[j] += w * d
                    second[j] += w * d * d
                for k in range(covariates.shape[1]):
                    z = w * covariates[i, k]
                    if z != 0:
                        first = &sums[folds[i], 4 + k, start]
                        for j in range(width):
                            first[j] += z * (values[j] - origin[j])


def gather_scaled(const double[:, ::1] X, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] probes,
                  const double[::1] centre, const double[::1] scale, double[:, ::1] out):
    """The first columns of `out` become (X[rows][:, probes] - centre) / scale."""
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(rows.shape[0]):
            for j in range(probes.shape[0]):
                out[i, j] = (X[rows[i], probes[j]] - centre[j]) / scale[j]

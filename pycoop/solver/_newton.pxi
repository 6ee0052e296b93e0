# The Newton step on the support. Its matrix is X'WX + D, where D has, for each active part of a
# group, the block bend * (I - u u'), with u the part's direction and bend = alpha * weight / |part|.
#
# Small systems are factored at every step. Larger ones keep an old factor, bordered with the
# variables that have entered since, as the preconditioner of conjugate gradients. Systems with far
# more variables than samples are factored in the samples' dimension.

cdef int ALWAYS_FACTOR_BELOW = 24
cdef double FACTOR_COST = 0.1  # of a factorisation, in CG iterations for each variable


@cython.final
cdef class NewtonSystem:
    """Each variable has a slot: first the free coefficients, then the support."""

    cdef:
        Loss loss
        WorkingSet working
        int n, size, capacity, stride, widest
        int factored  # the slots that the factor covers
        bint in_sample_space, refresh
        double spent, solves  # CG iterations and solves since the last factorisation
        int* slot_of  # by the design's column, or -1
        int* column  # the design's column in each slot
        int* place  # its index in the working set, or -1 once it has left the support
        int* part  # twice its group's index, plus its part; -1 where D has no entry
        double* columns
        double* scaled
        double* factor
        double* old_curvature
        double* by_sample
        double* by_part
        double* vectors  # the storage of those below
        double* unit
        double* bend
        double* rhs
        double* step
        double* remainder
        double* search
        double* image
        double* across  # in sample space, D^(-1/2) is across * I + along * u u'
        double* along

    def __init__(self, Loss loss, WorkingSet working):
        self.loss, self.working, self.n = loss, working, loss.n
        self.widest = 3 * loss.n // 2 + loss.n_free + 8
        resize(&self.slot_of, working.design.p)
        memset(self.slot_of, -1, working.design.p * sizeof(int))
        resize(&self.old_curvature, 2 * <size_t> self.n)
        self.by_sample = self.old_curvature + self.n
        resize(&self.by_part, 2 * <size_t> working.design.n_groups)
        self.reserve(loss.n_free + 1)
        self.size = loss.n_free
        copy(<size_t> self.n * self.size, loss.free_columns, self.columns)

    def __dealloc__(self):
        free(self.slot_of)
        free(self.column)
        free(self.place)
        free(self.part)
        free(self.columns)
        free(self.scaled)
        free(self.factor)
        free(self.old_curvature)
        free(self.by_part)
        free(self.vectors)

    cdef int reserve(self, int slots) except -1 nogil:
        if slots <= self.capacity:
            return 0
        cdef size_t room = 3 * slots // 2 + 16
        self.capacity = room
        self.stride = min(self.capacity, self.widest) | 1  # powers of two collide in the cache
        self.factored = 0
        resize(&self.column, room)
        resize(&self.place, room)
        resize(&self.part, room)
        resize(&self.columns, room * self.n)
        resize(&self.scaled, room * self.n)
        resize(&self.factor, <size_t> self.stride * self.stride)
        resize(&self.vectors, 9 * room)
        self.unit, self.bend, self.rhs = self.vectors, self.vectors + room, self.vectors + 2 * room
        self.step, self.remainder = self.vectors + 3 * room, self.vectors + 4 * room
        self.search, self.image = self.vectors + 5 * room, self.vectors + 6 * room
        self.across, self.along = self.vectors + 7 * room, self.vectors + 8 * room
        return 0

    cdef int solve(self, double alpha, double accuracy) except -1 nogil:
        """Leave the Newton step in `step`, to a relative `accuracy` where it is found iteratively."""
        cdef int j, support = self.loss.n_free, entering = 0
        for j in range(self.working.size):
            if self.working.coef[j] != 0:
                support += 1
                entering += self.slot_of[self.working.column[j]] < 0
        self.reserve(self.size + entering)
        cdef double budget = FACTOR_COST * support
        cdef int iterations
        if not (support < ALWAYS_FACTOR_BELOW or self.refresh or self.factored == 0
                or self.in_sample_space or self.size + entering > self.widest):
            self.assign_slots(alpha, False)
            if self.border():
                iterations = self.conjugate_gradients(accuracy, <int> (1.5 * budget) + 2)
                if iterations >= 0:
                    # A new factor pays once a solve costs more than the average, factor included.
                    self.spent += iterations
                    self.solves += 1
                    self.refresh = iterations - 1 > (budget + self.spent) / self.solves
                    return 0
        self.assign_slots(alpha, True)
        self.factorise()
        if self.in_sample_space:
            self.conjugate_gradients(accuracy, 20)
        else:
            copy(self.size, self.rhs, self.step)
            cholesky_solve(self.size, self.factor, self.stride, self.step)
        return 0

    cdef void assign_slots(self, double alpha, bint compact) noexcept nogil:
        """Give every non-zero coefficient a slot, and fill in D and the right-hand side."""
        cdef Penalty penalty = self.working.design.penalty
        cdef double* coef = self.working.coef
        cdef double* slope = self.image
        cdef double norms[2]
        cdef double radius
        cdef int j, k, slot, part, first, last, column, count = self.loss.n_free
        for slot in range(self.size):
            self.place[slot] = self.part[slot] = -1
            slope[slot] = 0
            if compact and slot >= count:
                self.slot_of[self.column[slot]] = -1
        if not compact:
            count = self.size
        for k in range(self.working.n_groups):
            first, last = self.working.starts[k], self.working.starts[k + 1]
            radius = -1
            for j in range(first, last):
                if coef[j] == 0:
                    continue
                if radius < 0:
                    radius = alpha * (1 - penalty.l1) * self.working.weight[k]
                    part_squares(penalty, coef + first, last - first, 0, norms)
                    norms[0], norms[1] = sqrt(norms[0]), sqrt(norms[1])
                column = self.working.column[j]
                slot = self.slot_of[column]
                if slot < 0:
                    slot = self.slot_of[column] = count
                    count += 1
                    if slot >= self.size or self.column[slot] != column:
                        self.column[slot] = column
                        copy(self.n, self.working.column_at(j), self.columns + <size_t> slot * self.n)
                part = part_of(penalty, coef[j])
                self.place[slot] = j
                self.part[slot] = 2 * k + part
                self.unit[slot] = coef[j] / norms[part]
                self.bend[slot] = radius / norms[part]
                slope[slot] = radius * self.unit[slot] + alpha * penalty.l1 * (1 if coef[j] > 0 else -1)
        self.size = count
        transpose_times(self.n, self.size, self.columns, self.loss.residual, self.rhs)
        axpy(self.size, -1, slope, self.rhs)
        self.mask(self.rhs)

    cdef inline void mask(self, double* v) noexcept nogil:
        cdef int slot
        for slot in range(self.loss.n_free, self.size):
            if self.place[slot] < 0:
                v[slot] = 0

    cdef void scale_columns(self, int first, const double* factors) noexcept nogil:
        cdef size_t i, slot, n = self.n
        cdef double* source
        cdef double* target
        for slot in range(<size_t> first, <size_t> self.size):
            source, target = self.columns + slot * n, self.scaled + slot * n
            for i in range(n):
                target[i] = factors[i] * source[i]

    cdef void add_penalty_blocks(self, int first, double damping) noexcept nogil:
        """Add D to the matrix from slot `first` on, where the slots of a group are neighbours."""
        cdef int slot, other
        cdef double* line
        for slot in range(first, self.size):
            line = self.factor + <size_t> slot * self.stride
            if self.part[slot] >= 0:
                line[slot] += self.bend[slot] * max(1 - self.unit[slot] * self.unit[slot], 0.0)
                other = slot + 1
                while other < self.size and self.part[other] >> 1 == self.part[slot] >> 1:
                    if self.part[other] == self.part[slot]:
                        line[other] -= self.bend[slot] * self.unit[slot] * self.unit[other]
                    other += 1
            line[slot] += damping * line[slot] + 1e-300

    cdef void factorise(self) noexcept nogil:
        cdef double unit = 1, zero = 0, damping = DAMPING
        cdef int i
        self.in_sample_space = self.size > self.widest
        self.factored, self.refresh, self.spent, self.solves = self.size, False, 0, 1
        copy(self.n, self.loss.curvature, self.old_curvature)
        for i in range(self.n):
            self.by_sample[i] = sqrt(self.loss.curvature[i])
        self.scale_columns(0, self.by_sample)
        if self.in_sample_space:
            self.whiten_columns()
        while damping < 1e3:
            if self.in_sample_space:
                dsyrk("L", "N", &self.n, &self.size, &unit, self.scaled, &self.n, &zero,
                      self.factor, &self.stride)
                for i in range(self.n):
                    self.factor[<size_t> i * self.stride + i] += 1
                    self.factor[<size_t> i * self.stride + i] *= 1 + damping - DAMPING
            else:
                dsyrk("L", "T", &self.size, &self.n, &unit, self.scaled, &self.n, &zero,
                      self.factor, &self.stride)
                self.add_penalty_blocks(0, damping)
            if cholesky(self.n if self.in_sample_space else self.size, self.factor, self.stride):
                return
            damping *= 100

    cdef bint border(self) noexcept nogil:
        """Extend the factor to the new slots, at the curvature that it was made with."""
        cdef int old = self.factored, new = self.size - self.factored
        cdef double unit = 1, minus = -1
        cdef double* below = self.factor + old
        cdef double* corner = below + <size_t> old * self.stride
        if new == 0:
            return True
        self.scale_columns(old, self.old_curvature)
        cross_product(self.n, new, self.size, self.scaled + <size_t> old * self.n, self.columns,
                      below, self.stride)
        self.add_penalty_blocks(old, 1e-8)
        dtrsm("R", "L", "T", "N", &new, &old, &unit, self.factor, &self.stride, below, &self.stride)
        dsyrk("L", "N", &new, &old, &minus, below, &self.stride, &unit, corner, &self.stride)
        self.factored = self.size
        return cholesky(new, corner, self.stride)

    cdef void sum_by_part(self, const double* v) noexcept nogil:
        """by_part = u . v"""
        cdef int slot
        for slot in range(self.loss.n_free, self.size):
            if self.part[slot] >= 0:
                self.by_part[self.part[slot]] = 0
        for slot in range(self.loss.n_free, self.size):
            if self.part[slot] >= 0:
                self.by_part[self.part[slot]] += self.unit[slot] * v[slot]

    cdef void whiten_columns(self) noexcept nogil:
        """Multiply `scaled` by D^(-1/2), after a small ridge has made D invertible."""
        cdef int slot, first, last = self.loss.n_free, part, i
        cdef size_t n = self.n
        cdef double ridge
        cdef double* column
        for slot in range(self.size):
            column = self.scaled + slot * n
            ridge = 1e-8 * dot(n, column, column) + 1e-300
            if slot < last:
                self.across[slot] = 1 / sqrt(ridge)
                for i in range(self.n):
                    column[i] *= self.across[slot]
            else:
                self.search[slot] = ridge * self.unit[slot]
        self.sum_by_part(self.search)
        for slot in range(last, self.size):
            ridge = self.by_part[self.part[slot]]
            self.across[slot] = 1 / sqrt(self.bend[slot] + ridge)
            self.along[slot] = 1 / sqrt(ridge) - self.across[slot]
        while last < self.size:
            first = last
            while last < self.size and self.part[last] >> 1 == self.part[first] >> 1:
                last += 1
            for part in range(self.part[first] & ~1, (self.part[first] | 1) + 1):
                clear(n, self.by_sample)
                for slot in range(first, last):
                    if self.part[slot] == part:
                        axpy(n, self.unit[slot] * self.along[slot], self.scaled + slot * n, self.by_sample)
                for slot in range(first, last):
                    if self.part[slot] == part:
                        column = self.scaled + slot * n
                        for i in range(self.n):
                            column[i] *= self.across[slot]
                        axpy(n, self.unit[slot], self.by_sample, column)

    cdef void whiten(self, double* v) noexcept nogil:
        cdef int slot
        self.sum_by_part(v)
        for slot in range(self.size):
            v[slot] *= self.across[slot]
            if self.part[slot] >= 0:
                v[slot] += self.along[slot] * self.unit[slot] * self.by_part[self.part[slot]]

    cdef void precondition(self, double* v) noexcept nogil:
        cdef int one = 1
        cdef double unit = 1, minus = -1
        if not self.in_sample_space:
            cholesky_solve(self.size, self.factor, self.stride, v)
            self.mask(v)
            return
        # Woodbury: with B = `scaled`, the inverse is D^(-1/2) (I - B' (I + B B')^-1 B) D^(-1/2).
        self.whiten(v)
        times(self.n, self.size, self.scaled, v, self.by_sample)
        cholesky_solve(self.n, self.factor, self.stride, self.by_sample)
        dgemv("T", &self.n, &self.size, &minus, self.scaled, &self.n, self.by_sample, &one,
              &unit, v, &one)
        self.whiten(v)

    cdef void multiply(self, const double* v, double* out) noexcept nogil:
        cdef int i, slot
        times(self.n, self.size, self.columns, v, self.by_sample)
        for i in range(self.n):
            self.by_sample[i] *= self.loss.curvature[i]
        transpose_times(self.n, self.size, self.columns, self.by_sample, out)
        self.sum_by_part(v)
        for slot in range(self.loss.n_free, self.size):
            if self.part[slot] >= 0:
                out[slot] += self.bend[slot] * (v[slot] - self.unit[slot] * self.by_part[self.part[slot]])
        self.mask(out)

    cdef int conjugate_gradients(self, double accuracy, int limit) noexcept nogil:
        """The iterations taken, or -1 if `accuracy` was not reached."""
        cdef int m = self.size, iteration, slot
        cdef double first, energy, previous, length
        clear(m, self.step)
        copy(m, self.rhs, self.remainder)
        copy(m, self.rhs, self.search)
        self.precondition(self.search)
        first = energy = dot(m, self.remainder, self.search)
        for iteration in range(1, limit + 1):
            self.multiply(self.search, self.image)
            length = energy / dot(m, self.search, self.image)
            if not 0 < length < 1e10:  # a flat direction: the line search follows it to a kink
                axpy(m, 1, self.search, self.step)
                break
            axpy(m, length, self.search, self.step)
            axpy(m, -length, self.image, self.remainder)
            copy(m, self.remainder, self.image)
            self.precondition(self.image)
            previous, energy = energy, dot(m, self.remainder, self.image)
            if energy <= accuracy * accuracy * first:
                return iteration
            for slot in range(m):
                self.search[slot] = self.image[slot] + energy / previous * self.search[slot]
        return -1

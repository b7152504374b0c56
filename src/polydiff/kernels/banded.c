/* Banded products and triangular solves. banded.py defines the results. */

#include "kernel.h"

enum { BANDS, OFFSETS, COLUMNS, BORDER, DATA };

static bool plan_product(const Argument *in, Plan *plan) {
    Index rows = in[BANDS].width;
    Index columns = in[COLUMNS].integer;
    Index count = in[BANDS].length;
    *plan = (Plan){FOLLOWS_DATA, rows, -1, (double)entries(in + DATA) * (double)count};
    if (in[OFFSETS].length != count || in[DATA].length != columns)
        return false;
    for (Index band = 0; band < count; band++)
        if (in[OFFSETS].indices[band] < -rows || in[OFFSETS].indices[band] > columns)
            return false;
    return !in[BORDER].length || (in[BORDER].length == columns && rows);
}

/* Rows `top` to `bottom` of the product, one or two diagonals at a time. */
INLINE void multiply_rows(const Argument *in, const double *restrict x, double *restrict y,
                          Index top, Index bottom, Index width) {
    Index rows = in[BANDS].width;
    Index columns = in[DATA].length;
    Index count = in[BANDS].length;
    Index band = 0;
    const Index *offsets = in[OFFSETS].indices;
    const double *restrict a = in[BANDS].values;
    Index other = count > 1 ? 1 : 0;
    if (count && top + least(offsets[0], offsets[other]) >= 0 &&
        bottom + most(offsets[0], offsets[other]) <= columns) {
        Index p = offsets[0] * width;
        Index q = offsets[other] * width;
        for (Index i = top; i < bottom; i++)
            for (Index j = i * width; j < (i + 1) * width; j++)
                y[j] = other ? a[i] * x[j + p] + a[rows + i] * x[j + q] : a[i] * x[j + p];
        band = other + 1;
    } else {
        memset(y + top * width, 0, (size_t)((bottom - top) * width) * sizeof(double));
    }
    for (; band < count; band++) {
        Index offset = offsets[band];
        Index stop = least(bottom, columns - offset);
        for (Index i = most(top, -offset); i < stop; i++)
            for (Index j = i * width; j < (i + 1) * width; j++)
                y[j] += a[band * rows + i] * x[j + offset * width];
    }
}

INLINE void multiply_slab(const Argument *in, const double *x, double *y, Index width) {
    Index rows = in[BANDS].width;
    Index step = most(1, 4 * BLOCK / width);
    Index summed = 0;
    const double *border = in[BORDER].values;
    double first = 0;
    for (Index top = 0; top < rows; top += step) {
        if (interrupted(in, least(step, rows) * width * (in[BANDS].length + 1)))
            return;
        Index bottom = least(rows, top + step);
        multiply_rows(in, x, y, top, bottom, width);
        if (!in[BORDER].length)
            continue;
        /* The full row meets each entry while that is in the cache. */
        Index stop = bottom == rows ? in[BORDER].length : least(bottom, in[BORDER].length);
        if (!top)
            memset(y, 0, (size_t)width * sizeof(double));
        if (width == 1)
            y[0] = first += dot(border + summed, x + summed, stop - summed);
        else
            for (Index k = summed; k < stop; k++)
                add_multiple(y, border[k], x + k * width, width);
        summed = stop;
    }
}

LOOP(banded_product) {
    Index width = in[DATA].width;
    for (Index slab = 0; width && slab < in[DATA].slabs && !interrupted(in, 0); slab++) {
        const double *x = in[DATA].values + slab * in[DATA].length * width;
        double *y = out + slab * in[BANDS].width * width;
        if (width == 1)
            multiply_slab(in, x, y, 1);
        else if (width == 2)
            multiply_slab(in, x, y, 2);
        else
            multiply_slab(in, x, y, width);
    }
    return true;
}

enum { LINKS, SCALES, UPPER, SHIFT, RIGHT };

static bool plan_solve(const Argument *in, Plan *plan) {
    *plan = (Plan){FOLLOWS_DATA, in[RIGHT].length, -1, 4.0 * (double)entries(in + RIGHT)};
    return in[LINKS].length == 2 && in[LINKS].width == in[RIGHT].length &&
           in[SCALES].length == in[RIGHT].length && in[SHIFT].integer <= (in[UPPER].integer > 0);
}

/* The two unknowns before each one stay in registers, or in rows of `near` and `far`. */
INLINE void substitute(const Argument *in, const double *restrict x, double *restrict y,
                       Index columns, Index width) {
    Index size = in[RIGHT].length;
    const double *links = in[LINKS].values;
    const double *scales = in[SCALES].values;
    Index shift = in[SHIFT].integer;
    double near[BLOCK], far[BLOCK];
    for (Index j = 0; j < columns; j++) {
        near[j] = far[j] = 0;
        if (shift)
            y[(size - 1) * width + j] = 0;
    }
    for (Index step = shift; step < size; step++) {
        if (width > 2 && interrupted(in, columns))
            return;
        Index i = in[UPPER].integer ? size - 1 - step : step;
        for (Index j = 0; j < columns; j++) {
            double value = (scales[i] * x[(i + shift) * width + j] - links[size + i] * far[j]);
            far[j] = near[j];
            y[i * width + j] = near[j] = value - links[i] * near[j];
        }
    }
}

/* For one column, two steps at a time, so that no unknown is moved between registers. */
INLINE void substitute_once(const Argument *in, const double *restrict x, double *restrict y) {
    Index size = in[RIGHT].length;
    Index shift = in[SHIFT].integer;
    Index way = in[UPPER].integer ? -1 : 1;
    const double *near = in[LINKS].values;
    const double *far = near + size;
    const double *scales = in[SCALES].values;
    Index i = way > 0 ? 0 : size - 1 - shift;
    double even = 0;
    double odd = 0;
    y[size - 1] = 0;
    for (Index left = size - shift; left > 0; left -= 2, i += 2 * way) {
        y[i] = even = (scales[i] * x[i + shift] - far[i] * even) - near[i] * odd;
        if (left > 1) {
            Index j = i + way;
            y[j] = odd = (scales[j] * x[j + shift] - far[j] * odd) - near[j] * even;
        }
    }
}

LOOP(banded_solve) {
    Index width = in[RIGHT].width;
    Index size = in[RIGHT].length * width;
    for (Index slab = 0; size && slab < in[RIGHT].slabs; slab++) {
        if (interrupted(in, size))
            return false;
        const double *x = in[RIGHT].values + slab * size;
        double *y = out + slab * size;
        if (width == 1)
            substitute_once(in, x, y);
        else if (width == 2)
            substitute(in, x, y, 2, 2);
        else
            for (Index start = 0; start < width; start += BLOCK)
                substitute(in, x + start, y + start, least(BLOCK, width - start), width);
    }
    return true;
}

const Kernel banded_kernels[] = {
    {"banded_product", "minvx", plan_product, banded_product},
    {"banded_solve", "mvnnx", plan_solve, banded_solve},
    {0},
};

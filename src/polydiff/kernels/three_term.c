/* Three-term recurrences and Clenshaw's algorithm. three_term.py defines the results. */

#include "kernel.h"

/* Row k of the table holds a, b and g in  p[k+1] = a (t - b) p[k] - g p[k-1]. */
enum { TABLE, MAP, DATA, POINTS };
enum { SLOPE, SHIFT, BACK, TERMS };

/* The number of steps of the recurrence for each load and store of a point's state. */
enum { STEPS = 4 };

static bool plan_series(const Argument *in, Plan *plan) {
    *plan = (Plan){FOLLOWS_POINTS, 0, -1, (double)entries(in + DATA) * (double)in[POINTS].length};
    return in[TABLE].width == TERMS && in[MAP].length == 4 &&
           in[DATA].length == in[TABLE].length + 1;
}

/* Takes Clenshaw's recurrence down through k - 1, ..., k - steps. */
INLINE void descend(const double *table, Index degree, const double *c, Index stride, Index k,
                    int steps, const double *restrict t, double *restrict current,
                    double *restrict previous, Index count) {
    double slope[STEPS], shift[STEPS], back[STEPS], term[STEPS];
    for (int s = 0; s < steps; s++) {
        Index j = k - 1 - s;
        slope[s] = table[TERMS * j + SLOPE];
        shift[s] = table[TERMS * j + SHIFT];
        back[s] = j + 1 < degree ? table[TERMS * (j + 1) + BACK] : 0;
        term[s] = c[j * stride];
    }
    bool is_steady = count > LANES;
    bool is_even = count > LANES;
    for (int s = 0; s < steps; s++) {
        is_steady &= slope[s] == slope[0] && shift[s] == shift[0];
        is_even &= shift[s] == 0;
    }
/* Chebyshev's steps share their factor, and a symmetric family's need no shift. */
#define DESCEND(factor)                                                                            \
    for (Index i = 0; i < count; i++) {                                                            \
        double b1 = current[i], b2 = previous[i];                                                  \
        for (int s = 0; s < steps; s++) {                                                          \
            double rest = term[s] - back[s] * b2;                                                  \
            b2 = b1;                                                                               \
            b1 = (factor) * b1 + rest;                                                             \
        }                                                                                          \
        current[i] = b1, previous[i] = b2;                                                         \
    }
    if (is_steady) {
        DESCEND((t[i] - shift[0]) * slope[0])
    } else if (is_even) {
        DESCEND(t[i] * slope[s])
    } else {
        DESCEND((t[i] - shift[s]) * slope[s])
    }
}

INLINE void sum_series(const Argument *in, const double *c, const double *t,
                       double *restrict values, Index count) {
    const double *table = in[TABLE].values;
    Index degree = in[TABLE].length;
    Index stride = in[DATA].width;
    double previous[BLOCK];
    for (Index i = 0; i < count; i++)
        values[i] = c[degree * stride], previous[i] = 0;
    Index k = degree;
    for (; k >= STEPS; k -= STEPS) {
        /* A few points make one quick pass over the table, which a poll would slow. */
        if (count > LANES && interrupted(in, STEPS * count))
            return;
        descend(table, degree, c, stride, k, STEPS, t, values, previous, count);
    }
    for (; k; k--)
        descend(table, degree, c, stride, k, 1, t, values, previous, count);
}

LOOP(clenshaw) {
    Index columns = in[DATA].slabs * in[DATA].width;
    double t[BLOCK], values[BLOCK];
    for (Index start = 0; start < in[POINTS].length; start += BLOCK) {
        Index count = least(BLOCK, in[POINTS].length - start);
        to_window(in[MAP].values, in[POINTS].values + start, t, count);
        for (Index column = 0; column < columns; column++) {
            sum_series(in, column_of(in + DATA, column), t, values, count);
            scatter(out + start * columns + column, columns, values, count);
            if (interrupted(in, in[DATA].length + count))
                return false;
        }
    }
    return true;
}

enum { BREAKS = POINTS + 1 };

static bool plan_pieces(const Argument *in, Plan *plan) {
    Index size = in[TABLE].length + 1;
    Index pieces = in[BREAKS].length - 1;
    *plan = (Plan){FOLLOWS_POINTS, 0, -1, 8.0 * (double)size * (double)in[POINTS].length};
    return in[TABLE].width == TERMS && in[MAP].width == 4 && in[MAP].length == pieces &&
           pieces > 0 && in[DATA].length / size == pieces && in[DATA].length % size == 0;
}

/* Points often come in order, so the piece of the last one is tried first. */
INLINE Index piece_of(const double *breaks, Index pieces, double x, Index guess) {
    if (breaks[guess] <= x && x < breaks[guess + 1])
        return guess;
    Index low = 0;
    for (Index span = pieces; span > 1; span -= span / 2)
        low += breaks[low + span / 2] <= x ? span / 2 : 0;
    return low;
}

LOOP(clenshaw_in_pieces) {
    Index columns = in[DATA].slabs * in[DATA].width;
    Index degree = in[TABLE].length;
    Index piece = 0;
    for (Index column = 0; column < columns; column++) {
        const double *c = column_of(in + DATA, column);
        for (Index i = 0; i < in[POINTS].length; i++) {
            double t, value;
            piece = piece_of(in[BREAKS].values, in[MAP].length, in[POINTS].values[i], piece);
            to_window(in[MAP].values + 4 * piece, in[POINTS].values + i, &t, 1);
            sum_series(in, c + piece * (degree + 1) * in[DATA].width, &t, &value, 1);
            out[i * columns + column] = value;
            if (interrupted(in, degree + 1))
                return false;
        }
    }
    return true;
}

enum { PLACES = 1, WEIGHTS };

static bool plan_values(const Argument *in, Plan *plan) {
    Index size = in[TABLE].length + 1;
    *plan = (Plan){PLAIN, size, in[PLACES].length, (double)size * (double)in[PLACES].length};
    return in[TABLE].width == TERMS;
}

INLINE void ascend(const double *terms, const double *restrict t, const double *restrict current,
                   const double *previous, double *following, Index count) {
    double slope = terms[SLOPE];
    double shift = terms[SHIFT];
    double back = terms[BACK];
    for (Index i = 0; i < count; i++)
        following[i] = (t[i] - shift) * slope * current[i] - back * previous[i];
}

LOOP(three_term_values) {
    Index count = in[PLACES].length;
    const double zeros[BLOCK] = {0};
    for (Index start = 0; start < count; start += BLOCK) {
        Index width = least(BLOCK, count - start);
        double *row = out + start;
        for (Index i = 0; i < width; i++)
            row[i] = 1;
        for (Index k = 0; k < in[TABLE].length; k++, row += count) {
            ascend(in[TABLE].values + TERMS * k, in[PLACES].values + start, row,
                   k ? row - count : zeros, row + count, width);
            if (interrupted(in, width))
                return false;
        }
    }
    return true;
}

static bool plan_moments(const Argument *in, Plan *plan) {
    Index size = in[TABLE].length + 1;
    *plan = (Plan){PLAIN, size, -1, (double)size * (double)in[PLACES].length};
    return in[TABLE].width == TERMS && in[WEIGHTS].length == in[PLACES].length;
}

LOOP(three_term_moments) {
    double rows[2][BLOCK];
    memset(out, 0, (size_t)(in[TABLE].length + 1) * sizeof(double));
    for (Index start = 0; start < in[PLACES].length; start += BLOCK) {
        Index count = least(BLOCK, in[PLACES].length - start);
        for (Index i = 0; i < count; i++)
            rows[0][i] = in[WEIGHTS].values[start + i], rows[1][i] = 0;
        out[0] += sum(rows[0], count, false);
        for (Index k = 0; k < in[TABLE].length; k++) {
            double *other = rows[1 - k % 2];
            ascend(in[TABLE].values + TERMS * k, in[PLACES].values + start, rows[k % 2], other,
                   other, count);
            out[k + 1] += sum(other, count, false);
            if (interrupted(in, count))
                return false;
        }
    }
    return true;
}

enum { RECURRENCE, SHORTER, LONGER };

static bool plan_product(const Argument *in, Plan *plan) {
    Index size = in[SHORTER].length + in[LONGER].length - 1;
    *plan = (Plan){PLAIN, size, -1, (double)size * (double)in[SHORTER].length};
    return in[SHORTER].length && in[LONGER].length && in[RECURRENCE].length == TERMS &&
           in[RECURRENCE].width == size;
}

LOOP(series_product) {
    Index count = in[SHORTER].length;
    Index length = in[LONGER].length;
    Index whole = in[RECURRENCE].width;
    const double *restrict alpha = in[RECURRENCE].values;
    const double *restrict beta = alpha + whole;
    const double *restrict gamma = beta + whole;
    const double *a = in[SHORTER].values;
    double *both = calloc(2 * (size_t)whole, sizeof(double));
    if (!both)
        return false;
    for (Index k = count - 1; k >= 0 && !interrupted(in, whole); k--) {
        double *restrict y = both + k % 2 * whole;
        const double *restrict near = both + (1 - k % 2) * whole;
        Index last = length + count - 2 - k;
        if (k < count - 1) {
            double scale = 1 / alpha[k];
            double back = k < count - 2 ? gamma[k + 1] / alpha[k + 1] : 0;
            y[0] = scale * ((beta[0] - beta[k]) * near[0] + gamma[1] * near[1]) - back * y[0];
            for (Index i = 1; i < last; i++)
                y[i] = scale * (alpha[i - 1] * near[i - 1] + (beta[i] - beta[k]) * near[i] +
                                gamma[i + 1] * near[i + 1]) -
                       back * y[i];
            y[last] = scale * alpha[last - 1] * near[last - 1];
        }
        add_multiple(y, a[k], in[LONGER].values, length);
    }
    memcpy(out, both, (size_t)whole * sizeof(double));
    free(both);
    return true;
}

const Kernel three_term_kernels[] = {
    {"series_product", "mvv", plan_product, series_product},
    {"clenshaw", "mvxp", plan_series, clenshaw},
    {"clenshaw_in_pieces", "mmxpv", plan_pieces, clenshaw_in_pieces},
    {"three_term_values", "mv", plan_values, three_term_values},
    {"three_term_moments", "mvv", plan_moments, three_term_moments},
    {0},
};

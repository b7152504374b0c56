/* Barycentric weights, sums and differentiation matrices. See barycentric.py for the formulas. */

#include "kernel.h"

enum { NODES, WEIGHTS, LIMIT, DATA, POINTS };

static bool plan_weights(const Argument *in, Plan *plan) {
    Index size = in[NODES].length;
    *plan = (Plan){PLAIN, size, -1, (double)size * (double)size};
    return size > 0;
}

/* Moves the exponent of each product into `exponents`. False if one came near the ends of range. */
INLINE bool renormalise(double *restrict products, int64_t *restrict exponents, Index count) {
    const uint64_t field = UINT64_C(0x7ff) << 52;
    int64_t outside = 0;
    for (Index i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, products + i, sizeof bits);
        int64_t exponent = (int64_t)((bits & field) >> 52) - 1023;
        /* Negative beyond 2^±700, where a partial product may have left the normal range. */
        outside |= (exponent + 700) | (700 - exponent);
        exponents[i] += exponent;
        bits = (bits & ~field) | UINT64_C(1023) << 52;
        memcpy(products + i, &bits, sizeof bits);
    }
    return outside >= 0;
}

/* Multiplies the products of the nodes from `start` on by their distances to node j. */
INLINE void multiply_by_node(const double *restrict nodes, Index start, Index count, Index j,
                             double *restrict products) {
    bool is_among = start <= j && j < start + count;
    double saved = is_among ? products[j - start] : 0;
    double node = nodes[j];
    for (Index i = 0; i < count; i++)
        products[i] *= nodes[start + i] - node;
    if (is_among)
        products[j - start] = saved;
}

LOOP(barycentric_weights) {
    Index size = in[NODES].length;
    const double *restrict x = in[NODES].values;
    int64_t *exponents = calloc((size_t)size, sizeof(int64_t));
    int64_t lowest = INT64_MAX;
    bool sound = exponents;
    for (Index start = 0; sound && start < size; start += BLOCK) {
        Index count = least(BLOCK, size - start);
        double *restrict products = out + start;
        for (Index i = 0; i < count; i++)
            products[i] = 1;
        /* Sixteen distances of at most 4 gain at most 32 bits between two renormalisations. */
        for (Index j = 0; sound && j < size; j += 16) {
            Index stop = least(size, j + 16);
            if (stop - j < 16 || (start <= j && j < start + count))
                for (Index k = j; k < stop; k++)
                    multiply_by_node(x, start, count, k, products);
            else
                for (Index i = 0; i < count; i++) {
                    double halves[2] = {products[i], 1};
                    for (int k = 0; k < 16; k++)
                        halves[k % 2] *= x[start + i] - x[j + k];
                    products[i] = halves[0] * halves[1];
                }
            sound = renormalise(products, exponents + start, count);
        }
        sound = sound && !interrupted(in, size * count);
    }
    for (Index i = 0; sound && i < size; i++)
        lowest = exponents[i] < lowest ? exponents[i] : lowest;
    for (Index i = 0; sound && i < size; i++)
        /* 2^-1100 is below the smallest subnormal number, and the test keeps the cast in range. */
        out[i] = exponents[i] - lowest > 1100 ? 0 : ldexp(1 / out[i], (int)(lowest - exponents[i]));
    free(exponents);
    return sound;
}

static bool plan_matrix(const Argument *in, Plan *plan) {
    Index size = in[NODES].length;
    *plan = (Plan){PLAIN, size, size, (double)size * (double)size};
    return in[WEIGHTS].length == size;
}

LOOP(lagrange_derivative) {
    Index size = in[NODES].length;
    const double *restrict x = in[NODES].values;
    const double *restrict w = in[WEIGHTS].values;
    for (Index i = 0; i < size; i++) {
        if (interrupted(in, size))
            return false;
        double *restrict row = out + i * size;
        for (Index j = 0; j < size; j++)
            row[j] = w[j] / (w[i] * (x[i] - x[j]));
        row[i] = 0;
        /* The neighbours in the array bound the sum of reciprocals from below, which spares it. */
        double absolute_sum = sum(row, size, true);
        double direct = 0;
        double bound = 0;
        for (Index j = most(0, i - 1); j < least(size, i + 2); j++)
            bound += j == i ? 0 : 1 / fabs(x[i] - x[j]);
        if (!(absolute_sum <= in[LIMIT].number * bound)) {
            bound = 0;
            for (Index j = 0; j < size; j++) {
                double reciprocal = j == i ? 0 : 1 / (x[i] - x[j]);
                direct += reciprocal, bound += fabs(reciprocal);
            }
        }
        row[i] = absolute_sum <= in[LIMIT].number * bound ? 0 - sum(row, size, false) : direct;
    }
    return true;
}

static bool plan_sum(const Argument *in, Plan *plan) {
    *plan = (Plan){FOLLOWS_POINTS, 0, -1, (double)entries(in + DATA) * (double)in[POINTS].length};
    return in[WEIGHTS].length == in[NODES].length && in[DATA].length == in[NODES].length;
}

/* The terms of the denominator at one point, and its value. NaN where they cancel too far. */
INLINE double denominator(const Argument *in, double point, double *restrict terms) {
    Index size = in[NODES].length;
    const double *restrict x = in[NODES].values;
    const double *restrict w = in[WEIGHTS].values;
    for (Index j = 0; j < size; j++)
        terms[j] = w[j] / (point - x[j]);
    double value = sum(terms, size, false);
    if (sum(terms, size, true) < in[LIMIT].number * fabs(value))
        return value;
    for (Index j = 0; j < size; j++)
        terms[j] = point == x[j];
    return sum(terms, size, false) > 0 ? 1 : NAN;
}

LOOP(barycentric_sum) {
    Index size = in[NODES].length;
    Index columns = in[DATA].slabs * in[DATA].width;
    double *terms = malloc((size_t)(size * (columns + 1) + 1) * sizeof(double));
    if (!terms)
        return false;
    double *data = terms + size;
    for (Index column = 0; column < columns; column++) {
        const double *c = column_of(in + DATA, column);
        for (Index j = 0; j < size; j++)
            data[column * size + j] = c[j * in[DATA].width];
    }
    for (Index i = 0; i < in[POINTS].length && !interrupted(in, size * (columns + 1)); i++) {
        double below = denominator(in, in[POINTS].values[i], terms);
        for (Index column = 0; column < columns; column++)
            out[i * columns + column] = dot(terms, data + column * size, size) / below;
    }
    free(terms);
    return true;
}

static bool plan_survey(const Argument *in, Plan *plan) {
    *plan = (Plan){PLAIN, 3, -1, (double)in[NODES].length};
    return in[NODES].length > 0;
}

/* Nodes that are not in order are left to the twin, which sorts them. */
static bool node_range_and_gap(const Argument *in, double *out) {
    const double *x = in[NODES].values;
    Index last = in[NODES].length - 1;
    double way = x[0] <= x[last] ? 1 : -1;
    double gap = INFINITY;
    for (Index i = 0; i < last; i++) {
        double step = way * (x[i + 1] - x[i]);
        gap = step < gap ? step : gap;
    }
    out[0] = x[way > 0 ? 0 : last], out[1] = x[way > 0 ? last : 0], out[2] = gap;
    return gap >= 0;
}

const Kernel barycentric_kernels[] = {
    {"node_range_and_gap", "v", plan_survey, node_range_and_gap},
    {"barycentric_weights", "v", plan_weights, barycentric_weights},
    {"lagrange_derivative", "vvf", plan_matrix, lagrange_derivative},
    {"barycentric_sum", "vvfxp", plan_sum, barycentric_sum},
    {0},
};

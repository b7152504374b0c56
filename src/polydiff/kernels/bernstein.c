/* Evaluation and subdivision in the Bernstein basis. bernstein.py defines the results. */

#include "kernel.h"

enum { BINOMIALS, MAP, DATA, POINTS };

static bool plan_sum(const Argument *in, Plan *plan) {
    *plan = (Plan){FOLLOWS_POINTS, 0, -1, (double)entries(in + DATA) * (double)in[POINTS].length};
    return in[MAP].length == 4 && in[DATA].length == in[BINOMIALS].length && in[DATA].length;
}

/* Takes Horner's rule through the terms k, ..., k + steps - 1. */
INLINE void advance(const Argument *in, const double *c, Index k, int steps, bool is_first,
                    const double *restrict t, double *restrict values, double *restrict powers,
                    Index count) {
    double terms[4], first = c[0] * in[BINOMIALS].values[0];
    for (int s = 0; s < steps; s++)
        terms[s] = c[(k + s) * in[DATA].width] * in[BINOMIALS].values[k + s];
    for (Index i = 0; i < count; i++) {
        double value = is_first ? first : values[i];
        double power = is_first ? 1 : powers[i];
        for (int s = 0; s < steps; s++) {
            power *= t[i];
            value = value * (1 - t[i]) + power * terms[s];
        }
        values[i] = value, powers[i] = power;
    }
}

INLINE void sum_column(const Argument *in, Index column, const double *t, double *values,
                       Index count) {
    const double *c = column_of(in + DATA, column);
    double powers[BLOCK];
    Index size = in[DATA].length;
    Index k = size > 3 ? 4 : 1;
    size > 3 ? advance(in, c, 1, 3, true, t, values, powers, count)
             : advance(in, c, 1, 0, true, t, values, powers, count);
    /* Four terms are taken for each load and store of a point's state. */
    for (; k + 4 <= size; k += 4)
        advance(in, c, k, 4, false, t, values, powers, count);
    for (; k < size; k++)
        advance(in, c, k, 1, false, t, values, powers, count);
}

LOOP(bernstein_sum) {
    Index columns = in[DATA].slabs * in[DATA].width;
    double t[BLOCK], values[2][BLOCK];
    for (Index start = 0; start < in[POINTS].length; start += BLOCK) {
        Index count = least(BLOCK, in[POINTS].length - start);
        to_window(in[MAP].values, in[POINTS].values + start, t, count);
        for (Index column = 0; column < columns; column++) {
            if (interrupted(in, in[DATA].length * count))
                return false;
            sum_column(in, column, t, values[column % 2], count);
            if (columns != 2)
                scatter(out + start * columns + column, columns, values[column % 2], count);
        }
        /* The two coordinates of a plane curve are stored together, which vectorises. */
        for (Index i = 0; columns == 2 && i < count; i++)
            out[2 * (start + i)] = values[0][i], out[2 * (start + i) + 1] = values[1][i];
    }
    return true;
}

enum { MEAN_MAP, MEAN_DATA, MEAN_POINTS };

static bool plan_mean(const Argument *in, Plan *plan) {
    double work = (double)entries(in + MEAN_DATA) * (double)in[MEAN_POINTS].length;
    *plan = (Plan){FOLLOWS_POINTS, 0, -1, work};
    return in[MEAN_MAP].length == 4 && in[MEAN_DATA].length;
}

INLINE void take_in(double term, double ratio, const double *restrict odds, double *restrict means,
                    double *restrict shares, Index count) {
    for (Index i = 0; i < count; i++) {
        double weight = shares[i] * (odds[i] * ratio);
        double scale = 1 / (1 + weight);
        double mean = means[i];
        double heavier = weight > 1 ? term : mean;
        double lighter = weight > 1 ? -1 : weight;
        means[i] = heavier + lighter * scale * (term - mean);
        shares[i] = weight * scale;
    }
}

LOOP(bernstein_mean) {
    const Argument *data = in + MEAN_DATA;
    Index columns = data->slabs * data->width;
    double odds[BLOCK], means[BLOCK], shares[BLOCK];
    for (Index start = 0; start < in[MEAN_POINTS].length; start += BLOCK) {
        Index count = least(BLOCK, in[MEAN_POINTS].length - start);
        to_window(in[MEAN_MAP].values, in[MEAN_POINTS].values + start, odds, count);
        for (Index i = 0; i < count; i++)
            odds[i] /= 1 - odds[i];
        for (Index column = 0; column < columns; column++) {
            const double *c = column_of(data, column);
            for (Index i = 0; i < count; i++)
                means[i] = c[0], shares[i] = 1;
            for (Index k = 1; k < data->length; k++) {
                if (interrupted(in, count))
                    return false;
                double ratio = (double)(data->length - k) / (double)k;
                take_in(c[k * data->width], ratio, odds, means, shares, count);
            }
            scatter(out + start * columns + column, columns, means, count);
        }
    }
    return true;
}

enum { FALLING, RISING, TRANSPOSED, CONTROLS };

static bool plan_subdivision(const Argument *in, Plan *plan) {
    Index size = in[CONTROLS].length;
    *plan = (Plan){FOLLOWS_DATA, size, -1, (double)size * (double)entries(in + CONTROLS)};
    return true;
}

LOOP(subdivision) {
    Index width = in[CONTROLS].width;
    Index size = in[CONTROLS].length * width;
    double falling = in[FALLING].number;
    double rising = in[RISING].number;
    if (!entries(in + CONTROLS))
        return true;
    memcpy(out, in[CONTROLS].values, (size_t)entries(in + CONTROLS) * sizeof(double));
    double *restrict old = malloc((size_t)size * sizeof(double));
    if (!old)
        return false;
    for (double *y = out; y < out + entries(in + CONTROLS); y += size)
        for (Index level = width; level < size; level += width) {
            if (interrupted(in, size)) {
                free(old);
                return false;
            }
            Index start = in[TRANSPOSED].integer ? size - level : level;
            memcpy(old, y + start - width, (size_t)(size - start + width) * sizeof(double));
            if (in[TRANSPOSED].integer) {
                for (Index i = start; i < size; i++)
                    y[i] *= rising;
                add_multiple(y + start - width, falling, old + width, size - start);
            } else {
                for (Index i = start; i < size; i++)
                    y[i] = falling * old[i - start] + rising * y[i];
            }
        }
    free(old);
    return true;
}

const Kernel bernstein_kernels[] = {
    {"bernstein_sum", "vvxp", plan_sum, bernstein_sum},
    {"bernstein_mean", "vxp", plan_mean, bernstein_mean},
    {"subdivision", "ffnx", plan_subdivision, subdivision},
    {0},
};

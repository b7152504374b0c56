/* Weighted cumulative sums. running_sum.py defines the results. */

#include "kernel.h"

enum { BEFORE, AFTER, STEP, UPPER, DATA };

static bool plan(const Argument *in, Plan *plan) {
    Index size = in[DATA].length;
    *plan = (Plan){FOLLOWS_DATA, size, -1, (double)entries(in + DATA)};
    return in[BEFORE].length == size - 1 && in[AFTER].length == size - 1 &&
           (in[STEP].integer == 1 || in[STEP].integer == 2);
}

/* All pointers stand at the first of `count` terms, and `way` is 1 or -1. */
INLINE void sum_narrow(const double *restrict before, const double *restrict after,
                       const double *restrict x, double *restrict y, Index count, int step, int way,
                       int width) {
    double sums[2][2] = {{0}};
    Index i = 0;
    /* Two terms are added first, so that a sum waits for one addition in two. */
    for (; i + 2 * step <= count; i += 2 * step)
        for (int lane = 0; lane < step; lane++)
            for (int part = 0; part < width; part++) {
                Index j = way * (i + lane);
                Index k = j + way * step;
                double first = before[j] * x[j * width + part];
                double pair = first + before[k] * x[k * width + part];
                y[j * width + part] = after[j] * (sums[lane][part] + first);
                y[k * width + part] = after[k] * (sums[lane][part] += pair);
            }
    for (; i < count; i++)
        for (int part = 0; part < width; part++) {
            Index j = way * i;
            sums[i % step][part] += before[j] * x[j * width + part];
            y[j * width + part] = after[j] * sums[i % step][part];
        }
}

INLINE void sum_wide(const Argument *in, const double *before, const double *after, const double *x,
                     double *y, Index count, int step, int way, Index width) {
    double sums[2][4 * BLOCK];
    for (Index start = 0; start < width; start += 4 * BLOCK) {
        Index columns = least(4 * BLOCK, width - start);
        for (int lane = 0; lane < step; lane++)
            memset(sums[lane], 0, (size_t)columns * sizeof(double));
        for (Index i = 0; i < count; i++) {
            if (interrupted(in, columns))
                return;
            const double *restrict terms = x + way * i * width + start;
            double *restrict row = y + way * i * width + start;
            double *restrict held = sums[i % step];
            double inner = before[way * i];
            double outer = after[way * i];
            for (Index j = 0; j < columns; j++)
                row[j] = outer * (held[j] += inner * terms[j]);
        }
    }
}

/* Constant steps, ways and widths give each case a loop of its own. */
INLINE void sum_slab(const Argument *in, const double *x, double *y, int step, int way) {
    Index count = in[DATA].length - 1;
    Index width = in[DATA].width;
    Index first = way > 0 ? 0 : count - 1;
    memset(y + (way > 0 ? 0 : count) * width, 0, (size_t)width * sizeof(double));
    if (!count)
        return;
    const double *before = in[BEFORE].values + first;
    const double *after = in[AFTER].values + first;
    x += (first + (way < 0)) * width;
    y += (first + (way > 0)) * width;
    if (width == 1)
        sum_narrow(before, after, x, y, count, step, way, 1);
    else if (width == 2)
        sum_narrow(before, after, x, y, count, step, way, 2);
    else
        sum_wide(in, before, after, x, y, count, step, way, width);
}

LOOP(running_sum) {
    Index size = in[DATA].length * in[DATA].width;
    for (Index slab = 0; slab < in[DATA].slabs; slab++) {
        if (interrupted(in, size))
            return false;
        const double *x = in[DATA].values + slab * size;
        double *y = out + slab * size;
        if (in[STEP].integer == 1)
            in[UPPER].integer ? sum_slab(in, x, y, 1, -1) : sum_slab(in, x, y, 1, 1);
        else
            in[UPPER].integer ? sum_slab(in, x, y, 2, -1) : sum_slab(in, x, y, 2, 1);
    }
    return true;
}

const Kernel running_sum_kernels[] = {{"running_sum", "vvnnx", plan, running_sum}, {0}};

/* A window of neighbours on a grid. gridding.py defines the results. */

#include "kernel.h"

enum { TABLE, STARTS, OFFSETS, GRID, SIZE = GRID, VALUES };
enum { WIDTH = LANES };

static bool fit_within(const Argument *in, Index size) {
    if (in[TABLE].width != WIDTH || !in[TABLE].length || in[STARTS].length != in[OFFSETS].length)
        return false;
    for (Index i = 0; i < in[STARTS].length; i++)
        if (in[STARTS].indices[i] < 0 || in[STARTS].indices[i] > size - WIDTH)
            return false;
    return true;
}

static double work_of(const Argument *in, const Argument *data) {
    return (double)in[STARTS].length * WIDTH *
           (double)(in[TABLE].length + data->slabs * data->width);
}

static bool plan_gather(const Argument *in, Plan *plan) {
    *plan = (Plan){FOLLOWS_DATA, in[STARTS].length, -1, work_of(in, in + GRID)};
    return fit_within(in, in[GRID].length);
}

/* The number of points that go through Horner's rule together, since each step waits for the last.
 */
enum { TOGETHER = 64 };

INLINE void weigh(const Argument *in, Index first, Index count, double weights[][WIDTH]) {
    const double *restrict table = in[TABLE].values;
    const double *restrict t = in[OFFSETS].values + first;
    for (Index i = 0; i < count; i++)
        memcpy(weights[i], table, sizeof weights[i]);
    Index k = 1;
    for (; k + 4 <= in[TABLE].length; k += 4)
        for (Index i = 0; i < count; i++)
            for (int j = 0; j < WIDTH; j++) {
                double weight = weights[i][j];
                for (int step = 0; step < 4; step++)
                    weight = weight * t[i] + table[(k + step) * WIDTH + j];
                weights[i][j] = weight;
            }
    for (; k < in[TABLE].length; k++)
        for (Index i = 0; i < count; i++)
            for (int j = 0; j < WIDTH; j++)
                weights[i][j] = weights[i][j] * t[i] + table[k * WIDTH + j];
}

INLINE void add_up(const double *restrict weights, const double *restrict grid, double *restrict y,
                   Index width) {
    if (width == 1) {
        y[0] = dot(weights, grid, WIDTH);
        return;
    }
    for (Index c = 0; c < width; c++) {
        double value = 0;
        for (int j = 0; j < WIDTH; j++)
            value += weights[j] * grid[j * width + c];
        y[c] = value;
    }
}

LOOP(gather) {
    Index points = in[STARTS].length;
    Index width = in[GRID].width;
    double weights[TOGETHER][WIDTH];
    for (Index first = 0; first < points; first += TOGETHER) {
        Index count = least(TOGETHER, points - first);
        if (interrupted(in, count * WIDTH * (in[TABLE].length + in[GRID].slabs * width)))
            return false;
        weigh(in, first, count, weights);
        for (Index slab = 0; slab < in[GRID].slabs; slab++)
            for (Index i = 0; i < count; i++) {
                const double *grid =
                    in[GRID].values +
                    (slab * in[GRID].length + in[STARTS].indices[first + i]) * width;
                double *y = out + (slab * points + first + i) * width;
                if (width == 2)
                    add_up(weights[i], grid, y, 2);
                else
                    add_up(weights[i], grid, y, width);
            }
    }
    return true;
}

static bool plan_spread(const Argument *in, Plan *plan) {
    *plan = (Plan){FOLLOWS_DATA, in[SIZE].integer, -1, work_of(in, in + VALUES)};
    return in[VALUES].length == in[STARTS].length && fit_within(in, in[SIZE].integer);
}

INLINE void share_out(const double *restrict weights, const double *restrict y,
                      double *restrict grid, Index width) {
    for (int j = 0; j < WIDTH; j++)
        add_multiple(grid + j * width, weights[j], y, width);
}

LOOP(spread_out) {
    Index points = in[STARTS].length;
    Index width = in[VALUES].width;
    Index size = in[SIZE].integer;
    double weights[TOGETHER][WIDTH];
    memset(out, 0, (size_t)(in[VALUES].slabs * size * width) * sizeof(double));
    for (Index first = 0; first < points; first += TOGETHER) {
        Index count = least(TOGETHER, points - first);
        if (interrupted(in, count * WIDTH * (in[TABLE].length + in[VALUES].slabs * width)))
            return false;
        weigh(in, first, count, weights);
        for (Index slab = 0; slab < in[VALUES].slabs; slab++)
            for (Index i = 0; i < count; i++) {
                double *grid = out + (slab * size + in[STARTS].indices[first + i]) * width;
                const double *y = in[VALUES].values + (slab * points + first + i) * width;
                if (width == 1)
                    share_out(weights[i], y, grid, 1);
                else if (width == 2)
                    share_out(weights[i], y, grid, 2);
                else
                    share_out(weights[i], y, grid, width);
            }
    }
    return true;
}

const Kernel gridding_kernels[] = {
    {"gather", "mivx", plan_gather, gather},
    {"spread_out", "mivnx", plan_spread, spread_out},
    {0},
};

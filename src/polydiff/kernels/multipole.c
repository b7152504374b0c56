#include "kernel.h"

/* The Chebyshev points in a box, and the indices in a leaf of a uniform tree. Both must equal those
   in multipole.py, which gives the reasons. The unrolled loops need ORDER to be a multiple of 4. */
enum { ORDER = 20, LEAF = 64 };

static bool all_below(const Argument *indices, Index limit) {
    for (Index i = 0; i < indices->length; i++)
        if (indices->indices[i] < 0 || indices->indices[i] >= limit)
            return false;
    return true;
}

/* Whether `starts` cuts exactly `count` entries into runs. */
static bool partitions(const Argument *starts, Index count) {
    for (Index i = 1; i < starts->length; i++)
        if (starts->indices[i] < starts->indices[i - 1])
            return false;
    return starts->length && !starts->indices[0] && starts->indices[starts->length - 1] == count;
}

enum { BLOCKS, WHICH, ROWS, COLUMNS, TRANSPOSED, SOURCE, TARGET };

static bool plan_blocks(const Argument *in, Plan *plan) {
    Index count = in[WHICH].length;
    *plan = (Plan){PLAIN, 0, -1, (double)count * ORDER * ORDER};
    return in[BLOCKS].width == ORDER * ORDER && in[SOURCE].width == ORDER &&
           in[TARGET].width == ORDER && in[ROWS].length == count && in[COLUMNS].length == count &&
           all_below(in + WHICH, in[BLOCKS].length) && all_below(in + ROWS, in[TARGET].length) &&
           all_below(in + COLUMNS, in[SOURCE].length);
}

LOOP(add_block_products) {
    (void)out;
    for (Index b = 0; b < in[WHICH].length; b++) {
        if (interrupted(in, ORDER * ORDER))
            return false;
        const double *restrict block = in[BLOCKS].values + in[WHICH].indices[b] * ORDER * ORDER;
        const double *restrict x = in[SOURCE].values + in[COLUMNS].indices[b] * ORDER;
        double sums[ORDER] = {0};
        double *y = in[TARGET].values + in[ROWS].indices[b] * ORDER;
        if (in[TRANSPOSED].integer)
            for (int i = 0; i < ORDER; i++) {
                double lanes[4] = {0};
                for (int j = 0; j < ORDER; j += 4)
                    for (int lane = 0; lane < 4; lane++)
                        lanes[lane] += block[i * ORDER + j + lane] * x[j + lane];
                sums[i] = (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
            }
        else
            for (int j = 0; j < ORDER; j++)
                add_multiple(sums, x[j], block + j * ORDER, ORDER);
        for (int i = 0; i < ORDER; i++)
            y[i] += sums[i];
    }
    return true;
}

enum { TOEPLITZ, HANKEL, LOWER, VECTOR };

static bool plan_band(const Argument *in, Plan *plan) {
    Index size = in[VECTOR].length;
    *plan = (Plan){PLAIN, size, -1, (double)size * LEAF};
    return size % LEAF == 0 && in[TOEPLITZ].length == 2 * LEAF && in[HANKEL].length == 2 * size;
}

LOOP(toeplitz_hankel_band) {
    /* Rows summed at once: few enough for vector registers, and a divisor of LEAF. */
    enum { HEIGHT = 32 };
    Index size = in[VECTOR].length;
    const double *restrict x = in[VECTOR].values;
    /* Entry (i, j) of the Toeplitz factor is at i - j from the middle, with zeros on one side. */
    double padded[4 * LEAF] = {0};
    double *middle = padded + 2 * LEAF;
    for (Index d = 0; d < 2 * LEAF; d++)
        middle[in[LOWER].integer ? d : -d] = in[TOEPLITZ].values[d];
    for (Index top = 0; top < size; top += HEIGHT) {
        if (interrupted(in, 2 * LEAF * HEIGHT))
            return false;
        Index leaf = top - top % LEAF;
        Index start = in[LOWER].integer ? most(0, leaf - LEAF) : top;
        Index stop = in[LOWER].integer ? top + HEIGHT : least(size, leaf + 2 * LEAF);
        double sums[HEIGHT] = {0};
        for (Index j = start; j < stop; j++) {
            const double *restrict t = middle + (top - j), *restrict h =
                                                               in[HANKEL].values + top + j;
            for (int i = 0; i < HEIGHT; i++)
                sums[i] += t[i] * h[i] * x[j];
        }
        memcpy(out + top, sums, sizeof sums);
    }
    return true;
}

enum { TARGETS, TARGET_STARTS, SOURCES, SOURCE_STARTS, HERE, THERE, SHIFTS, CHARGES };

static bool plan_cauchy(const Argument *in, Plan *plan) {
    Index count = in[SHIFTS].length;
    *plan = (Plan){PLAIN, in[TARGETS].length, -1, (double)count * ORDER * ORDER};
    return partitions(in + TARGET_STARTS, in[TARGETS].length) &&
           partitions(in + SOURCE_STARTS, in[SOURCES].length) &&
           in[CHARGES].length == in[SOURCES].length && in[HERE].length == count &&
           in[THERE].length == count && all_below(in + HERE, in[TARGET_STARTS].length - 1) &&
           all_below(in + THERE, in[SOURCE_STARTS].length - 1);
}

/* Four fractions over one denominator take one division. */
INLINE void add_fractions(const double *restrict t, double *restrict sums, Index count,
                          double shift, const double *restrict s, const double *restrict q,
                          bool may_meet) {
    for (Index i = 0; i < count; i++) {
        double d[4];
        double n[4];
        double place = t[i] + shift;
        for (int j = 0; j < 4; j++) {
            d[j] = place - s[j];
            double meets = may_meet && d[j] == 0 ? 1 : 0;
            n[j] = may_meet ? q[j] * (1 - meets) : q[j];
            d[j] = may_meet ? d[j] + meets : d[j];
        }
        double left = d[0] * d[1];
        double right = d[2] * d[3];
        sums[i] += ((n[0] * d[1] + n[1] * d[0]) * right + (n[2] * d[3] + n[3] * d[2]) * left) /
                   (left * right);
    }
}

LOOP(cauchy_sums) {
    memset(out, 0, (size_t)in[TARGETS].length * sizeof(double));
    for (Index b = 0; b < in[SHIFTS].length; b++) {
        const Index *here = in[TARGET_STARTS].indices + in[HERE].indices[b];
        const Index *there = in[SOURCE_STARTS].indices + in[THERE].indices[b];
        const double *t = in[TARGETS].values + here[0];
        double shift = in[SHIFTS].values[b];
        for (Index j = there[0]; j < there[1]; j += 4) {
            if (interrupted(in, 4 * (here[1] - here[0])))
                return false;
            double s[4], q[4];
            for (int k = 0; k < 4; k++) {
                s[k] = in[SOURCES].values[least(j + k, there[1] - 1)];
                q[k] = j + k < there[1] ? in[CHARGES].values[j + k] : 0;
            }
            if (shift == 0)
                add_fractions(t, out + here[0], here[1] - here[0], 0, s, q, true);
            else
                add_fractions(t, out + here[0], here[1] - here[0], shift, s, q, false);
        }
    }
    return true;
}

enum { STARTS, PLACES, GIVEN };

static bool plan_moments(const Argument *in, Plan *plan) {
    *plan = (Plan){PLAIN, in[STARTS].length - 1, ORDER, (double)in[PLACES].length * ORDER};
    return partitions(in + STARTS, in[PLACES].length) && in[GIVEN].length == in[PLACES].length;
}

LOOP(box_moments) {
    const Index *starts = in[STARTS].indices;
    for (Index box = 0; box + 1 < in[STARTS].length; box++) {
        double lanes[ORDER][LANES] = {{0}};
        for (Index start = starts[box]; start < starts[box + 1]; start += LANES) {
            if (interrupted(in, LANES * ORDER))
                return false;
            double t[LANES] = {0};
            double q[LANES] = {0};
            for (Index i = 0; i < least(LANES, starts[box + 1] - start); i++)
                t[i] = in[PLACES].values[start + i], q[i] = in[GIVEN].values[start + i];
            for (int i = 0; i < LANES; i++) {
                double current = q[i];
                double previous = q[i] * t[i];
                for (int m = 0; m < ORDER; m += 2) {
                    lanes[m][i] += current;
                    lanes[m + 1][i] += previous = 2 * t[i] * current - previous;
                    current = 2 * t[i] * previous - current;
                }
            }
        }
        for (int m = 0; m < ORDER; m++)
            out[box * ORDER + m] = total(lanes[m]);
    }
    return true;
}

static bool plan_values(const Argument *in, Plan *plan) {
    *plan = (Plan){PLAIN, in[PLACES].length, -1, (double)in[PLACES].length * ORDER};
    return partitions(in + STARTS, in[PLACES].length) && in[GIVEN].width == ORDER &&
           in[GIVEN].length == in[STARTS].length - 1;
}

LOOP(box_values) {
    const double *restrict t = in[PLACES].values;
    for (Index box = 0; box < in[GIVEN].length; box++) {
        if (interrupted(in, ORDER * (in[STARTS].indices[box + 1] - in[STARTS].indices[box])))
            return false;
        const double *restrict c = in[GIVEN].values + box * ORDER;
        for (Index i = in[STARTS].indices[box], stop = in[STARTS].indices[box + 1]; i < stop; i++) {
            double odd = c[ORDER - 1];
            double even = 0;
            for (int m = ORDER - 2; m > 0; m -= 2) {
                even = 2 * t[i] * odd + (c[m] - even);
                odd = 2 * t[i] * even + (c[m - 1] - odd);
            }
            out[i] = t[i] * odd + (c[0] - even);
        }
    }
    return true;
}

const Kernel multipole_kernels[] = {
    {"add_block_products", "miiinmw", plan_blocks, add_block_products},
    {"toeplitz_hankel_band", "vvnv", plan_band, toeplitz_hankel_band},
    {"cauchy_sums", "viviiivv", plan_cauchy, cauchy_sums},
    {"box_moments", "ivv", plan_moments, box_moments},
    {"box_values", "ivm", plan_values, box_values},
    {0},
};

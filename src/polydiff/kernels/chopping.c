/* Where a series meets its noise. chopping.py defines the results, and explains the constants. */

#include <float.h>

#include "kernel.h"

enum { SIZES, LEVELS };
enum { FEWEST_TERMS = 8, FLATNESS = 3 };

static bool plan(const Argument *in, Plan *plan) {
    *plan = (Plan){PLAIN, in[SIZES].width, -1, (double)entries(in + SIZES)};
    return in[SIZES].length && in[LEVELS].length == in[SIZES].width;
}

/* A NaN is the largest, as in NumPy. */
INLINE double largest(const double *column, Index width, Index start, Index stop) {
    double maximum = 0;
    for (Index k = start; k < stop; k++)
        maximum =
            column[k * width] > maximum || isnan(column[k * width]) ? column[k * width] : maximum;
    return maximum;
}

LOOP(plateau_norms) {
    Index size = in[SIZES].length;
    Index width = in[SIZES].width;
    Index quarter = size / 4;
    for (Index j = 0; j < width; j++) {
        const double *column = in[SIZES].values + j;
        double last = largest(column, width, size - quarter, size);
        double squares = 0;
        double before = largest(column, width, size - 2 * quarter, size - quarter);
        bool is_flat = last <= in[LEVELS].values[j] && before <= FLATNESS * last;
        for (Index k = size - quarter; k < size; k++)
            squares += column[k * width] * column[k * width];
        out[j] = size >= FEWEST_TERMS && (is_flat || last <= DBL_EPSILON) ? 4 * sqrt(squares) : NAN;
    }
    return true;
}

LOOP(lengths_above) {
    Index size = in[SIZES].length;
    Index width = in[SIZES].width;
    for (Index j = 0; j < width; j++) {
        const double *column = in[SIZES].values + j;
        double noise = in[LEVELS].values[j];
        double squares = 0;
        Index first = size;
        for (; first; first--) {
            squares += column[(first - 1) * width] * column[(first - 1) * width];
            if (!(squares < noise * noise))
                break;
        }
        Index beyond = least(size, first + first / 4 + 2);
        Index length = most(1, first);
        double level = largest(column, width, beyond, least(size, 3 * first + 2 * FEWEST_TERMS));
        for (Index k = first; level > 0 && k < beyond; k++)
            length = column[k * width] > FLATNESS * level ? k + 1 : length;
        out[j] = (double)length;
    }
    return true;
}

const Kernel chopping_kernels[] = {
    {"plateau_norms", "mv", plan, plateau_norms},
    {"lengths_above", "mv", plan, lengths_above},
    {0},
};

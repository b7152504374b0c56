/* The ultraspherical families. ultraspherical.py defines the results. */

#include "kernel.h"

enum { SERIES, DERIVATIVE, ORDER, ROWS };

static bool plan_band(const Argument *in, Plan *plan) {
    Index terms = in[SERIES].length;
    Index order = in[ORDER].integer;
    Index rows = in[ROWS].integer;
    if (!terms || in[DERIVATIVE].integer > order || order > 170 || rows > INT32_MAX)
        return false;
    Index width = 2 * (terms + order - in[DERIVATIVE].integer) - 1;
    double work = (double)width * (double)(rows * in[SERIES].width) * (double)(order + 1);
    *plan = (Plan){PLAIN, rows * in[SERIES].width, width, work};
    return true;
}

INLINE double link_of(Index lam, Index k) {
    return k < 0 ? 1 : lam ? (double)lam / (double)(k + lam) : k ? 0.5 : 1;
}

/* Row i of the product with a series, whose terms are `stride` apart. */
INLINE void product_row(const double *series, Index stride, Index reach, Index i,
                        double *restrict row) {
    for (Index offset = -reach; offset <= reach; offset++) {
        Index near = offset < 0 ? -offset : offset;
        Index far = 2 * i + offset;
        double entry = near ? series[near * stride] / 2 : series[0];
        if (i + offset < 0)
            entry = 0;
        else if (i && far <= reach)
            entry += series[far * stride] / 2;
        row[offset + reach] = entry;
    }
}

/* Each step up turns row i into that of the next family, from itself and row i + 2. So a row is
   finished once the 2 order after it have been begun, and no more are held. */
LOOP(term_band) {
    Index reach = in[SERIES].length - 1;
    Index k = in[DERIVATIVE].integer;
    Index order = in[ORDER].integer;
    Index rows = in[ROWS].integer;
    Index width = 2 * (reach + order - k) + 1;
    Index held = 2 * order + 1;
    Index count = rows + 2 * order + 2 * reach + 1;
    double *ring = malloc((size_t)(held * width + k * count) * sizeof(double));
    if (!ring)
        return false;
    double *links = ring + held * width;
    double scale = 1;
    for (Index lam = 0; lam < k; lam++) {
        scale *= lam ? 2 * (double)lam : 1;
        for (Index j = 0; j < count; j++)
            links[lam * count + j] = link_of(lam, j - reach);
    }
    for (Index piece = 0; piece < in[SERIES].width; piece++)
        for (Index i = 0; i < rows + 2 * order && !interrupted(in, width * held); i++) {
            double *row = ring + i % held * width;
            memset(row, 0, (size_t)width * sizeof(double));
            product_row(in[SERIES].values + piece, in[SERIES].width, reach, i, row);
            for (Index lam = 0, top = i - 2; lam < order && top >= 0; lam++, top -= 2) {
                if (lam < k && !reach)
                    continue;
                double *restrict upper = ring + top % held * width;
                const double *restrict lower = ring + (top + 2) % held * width;
                Index length = 2 * (reach + most(0, lam + 1 - k)) + 1;
                double upper_link = link_of(lam, top);
                double lower_link = link_of(lam, top + 2);
                for (Index d = 0; d < length; d++)
                    upper[d] = upper_link * upper[d] - (d < 2 ? 0 : lower_link * lower[d - 2]);
                for (Index d = 0; lam < k && d < length; d++)
                    upper[d] = upper[d] / links[lam * count + top + d] + (d < 2 ? 0 : upper[d - 2]);
            }
            Index finished_row = i - 2 * order;
            for (Index d = 0; finished_row >= 0 && d < width; d++)
                out[(piece * rows + finished_row) * width + d] =
                    ring[finished_row % held * width + d] *
                    (k ? (double)(finished_row + d + k - reach) * scale : 1);
        }
    free(ring);
    return true;
}

enum { LAMBDA, SCALE, SIZE, DATA };

static bool plan_ladder(const Argument *in, Plan *plan) {
    *plan = (Plan){PLAIN, in[DATA].length, -1, (double)in[DATA].length};
    return in[SIZE].integer == in[DATA].length && in[DATA].length > 1;
}

/* A sum takes two terms at a time, so that four sums run side by side. With `is_chebyshev` a
   constant, each case has a loop of its own, with one factor that varies. */
INLINE void differentiate(const Argument *in, double *restrict y, bool is_chebyshev) {
    const double *restrict x = in[DATA].values;
    double lam = in[LAMBDA].number;
    double twice = 2 * in[SCALE].number;
    double sums[4] = {0};
    double k[4];
    Index i = in[DATA].length - 1;
    Index stop = (i - 2) / 8 * 8;
    for (y[i--] = 0; i >= stop; i--) {
        sums[i % 4] = sums[(i + 2) % 4] + (is_chebyshev ? (double)(i + 1) : 1) * x[i + 1];
        y[i] = twice * (is_chebyshev ? 1 : (double)i + lam) * sums[i % 4];
    }
    for (int lane = 0; lane < 4; lane++)
        k[lane] = (double)(stop + lane);
    for (i = stop - 8; i >= 0; i -= 8)
#pragma GCC unroll 1
        for (int lane = 0; lane < 4; lane++) {
            const double *t = x + i + lane + 1;
            double at = k[lane] -= 8;
            double held = sums[lane];
            double high = is_chebyshev ? (at + 5) * t[4] + (at + 7) * t[6] : t[4] + t[6];
            double low = is_chebyshev ? (at + 1) * t[0] + (at + 3) * t[2] : t[0] + t[2];
            sums[lane] = held + (low + high);
            y[i + lane + 4] = (is_chebyshev ? twice : twice * (at + (4 + lam))) * (held + high);
            y[i + lane] = (is_chebyshev ? twice : twice * (at + lam)) * sums[lane];
        }
    y[0] /= is_chebyshev ? 2 : 1;
}

LOOP(ladder_derivative) {
    in[LAMBDA].number ? differentiate(in, out, false) : differentiate(in, out, true);
    return true;
}

/* So few reciprocals at a time that their divisions overlap with the wait for memory. */
enum { FEW = 64 };

/* Writes `factor / (first + j)` for j < FEW. Two share one division, which sets the pace. */
INLINE void reciprocals(double factor, double first, double *restrict to) {
    for (int j = 0; j < FEW / 2; j++) {
        double low = first + j;
        double high = low + FEW / 2;
        double both = factor / (low * high);
        to[j] = both * high;
        to[j + FEW / 2] = both * low;
    }
}

LOOP(ladder_integral) {
    const double *restrict x = in[DATA].values;
    double lam = in[LAMBDA].number;
    double half = 0.5 / in[SCALE].number;
    double w[FEW];
    double sums[4] = {0};
    Index last = in[DATA].length - 1;
    Index i = 2;
    for (; i + FEW <= last; i += FEW - 4) {
        reciprocals(half, (double)(i - 1) + lam, w);
        for (int start = 0; start < FEW - 4; start += 4)
#pragma GCC unroll 1
            for (int lane = 0; lane < 4; lane++) {
                const double *t = x + i + start + lane;
                const double *near = w + start + lane;
                sums[lane] += out[i + start + lane] =
                    lam ? near[0] * t[-1] - near[2] * t[1] : near[1] * (t[-1] - t[1]);
            }
    }
    for (Index k = 1; k <= last; k = k == 1 ? i : k + 1) {
        double below = x[k - 1] * (k == 1 && !lam ? 2 : 1);
        double above = k < last ? x[k + 1] : 0;
        double at = (double)k + lam;
        sums[k % 2] += out[k] =
            half * (lam ? below / (at - 1) - above / (at + 1) : (below - above) / at);
    }
    out[0] = 0;
    for (int lane = 0; lane < 4; lane++)
        out[0] += lane % 2 ? sums[lane] : -sums[lane];
    return true;
}

const Kernel ultraspherical_kernels[] = {
    {"term_band", "mnnn", plan_band, term_band},
    {"ladder_derivative", "ffnv", plan_ladder, ladder_derivative},
    {"ladder_integral", "ffnv", plan_ladder, ladder_integral},
    {0},
};

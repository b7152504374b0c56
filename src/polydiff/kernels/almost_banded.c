/* The LU factors of a band below a few full rows. almost_banded.py defines the results. */

#include "kernel.h"

/* A number takes `parts` doubles. A substitution works on at most MOST_COLUMNS doubles of each row
   at a time, and keeps a running sum for each of at most MOST_FULL_ROWS full rows. */
enum { MOST_FULL_ROWS = 64, MOST_COLUMNS = 64 };

/* `to` += `sign` `factor` `x`, over n doubles. */
INLINE void accumulate(double *restrict to, double sign, const double *factor,
                       const double *restrict x, Index n, Index parts) {
    double real = sign * factor[0];
    double imaginary = sign * factor[parts - 1];
    if (parts == 1)
        add_multiple(to, real, x, n);
    else
        for (Index i = 0; i < n; i += 2) {
            to[i] += real * x[i] - imaginary * x[i + 1];
            to[i + 1] += real * x[i + 1] + imaginary * x[i];
        }
}

INLINE void multiply(double *restrict x, const double *restrict factor, Index n, Index parts) {
    for (Index i = 0; i < n; i += parts)
        if (parts == 1) {
            x[i] *= factor[0];
        } else {
            double real = factor[0] * x[i] - factor[1] * x[i + 1];
            x[i + 1] = factor[0] * x[i + 1] + factor[1] * x[i];
            x[i] = real;
        }
}

INLINE void swap(double *a, double *b, Index n) {
    for (Index i = 0; i < n; i++) {
        double saved = a[i];
        a[i] = b[i];
        b[i] = saved;
    }
}

/* |re| + |im|, which serves to compare pivots and needs no square root. */
INLINE double modulus(const double *z, Index parts) {
    return fabs(z[0]) + (parts == 2 ? fabs(z[1]) : 0);
}

INLINE void invert(double *z, Index parts) {
    if (parts == 1) {
        z[0] = 1 / z[0];
    } else {
        double size = modulus(z, parts);
        double real = z[0] / size;
        double imaginary = z[1] / size;
        double divisor = (real * real + imaginary * imaginary) * size;
        z[0] = real / divisor;
        z[1] = -imaginary / divisor;
    }
}

static bool fit_together(const Argument *border, const Argument *rows, Index parts) {
    return (parts == 1 || parts == 2) && border->length && rows->length % border->length == 0 &&
           border->width % parts == 0 && rows->width % parts == 0 && rows->width > border->width;
}

enum { BORDER, LOWER, PARTS, ROWS };

static bool plan_factors(const Argument *in, Plan *plan) {
    Index lower = in[LOWER].integer;
    Index parts = in[PARTS].integer;
    if (!fit_together(in + BORDER, in + ROWS, parts) || lower >= in[ROWS].width)
        return false;
    *plan = (Plan){PLAIN, in[ROWS].length, (1 + lower) * parts,
                   (double)entries(in + ROWS) * (double)(1 + lower)};
    return true;
}

/* Gaussian elimination with partial pivoting, in place. Each row holds a window of the band, and
   then its weights for the full rows, from which the entry that enters the window is computed. */
INLINE void eliminate(const Argument *in, double *rows, double *restrict steps, Index parts) {
    Index size = in[BORDER].length;
    Index lower = in[LOWER].integer;
    Index length = in[ROWS].width;
    Index full = in[BORDER].width;
    Index window = length - full;
    for (Index j = 0; j < size; j++, rows += length, steps += (1 + lower) * parts) {
        if (interrupted(in, (1 + lower) * length))
            return;
        Index count = least(lower, size - 1 - j);
        Index best = 0;
        Index next = j + window / parts;
        for (Index i = 1; i <= count; i++)
            if (modulus(rows + i * length, parts) > modulus(rows + best * length, parts))
                best = i;
        if (best)
            swap(rows, rows + best * length, length);
        for (Index i = 0; i < (1 + lower) * parts; i++)
            steps[i] = i ? 0 : (double)best;
        invert(rows, parts);
        multiply(rows + parts, rows, length - parts, parts);
        for (Index i = 1; i <= count; i++) {
            double *row = rows + i * length;
            double first[2] = {row[0], row[parts - 1]};
            double last[2] = {0, 0};
            accumulate(steps + i * parts, 1, first, rows, parts, parts);
            if (modulus(first, parts) != 0)
                accumulate(row + parts, -1, first, rows + parts, length - parts, parts);
            for (Index k = 0; next < size && k < full; k += parts)
                accumulate(last, 1, row + window + k, in[BORDER].values + next * full + k, parts,
                           parts);
            memmove(row, row + parts, (size_t)(window - parts) * sizeof(double));
            memcpy(row + window - parts, last, (size_t)parts * sizeof(double));
        }
    }
}

LOOP(almost_banded_factors) {
    Index parts = in[PARTS].integer;
    Index step = (1 + in[LOWER].integer) * parts;
    for (Index start = 0; start < in[ROWS].length; start += in[BORDER].length) {
        if (interrupted(in, 0))
            return false;
        double *rows = in[ROWS].values + start * in[ROWS].width;
        if (parts == 1)
            eliminate(in, rows, out + start * step, 1);
        else
            eliminate(in, rows, out + start * step, 2);
    }
    return true;
}

enum { STEPS = 1, UPPER, SCALES, NUMBER_PARTS, TRANSPOSED, DATA };

static bool plan_solve(const Argument *in, Plan *plan) {
    Index length = in[UPPER].length;
    Index parts = in[NUMBER_PARTS].integer;
    *plan = (Plan){FOLLOWS_DATA, length, -1, (double)entries(in + DATA) * (double)in[UPPER].width};
    return fit_together(in + BORDER, in + UPPER, parts) && (parts == 1 || in[DATA].is_complex) &&
           in[BORDER].width <= MOST_FULL_ROWS * parts && in[STEPS].width >= parts &&
           in[STEPS].width % parts == 0 && in[STEPS].length == length &&
           in[SCALES].length == length && in[DATA].length == length;
}

/* One system, with its widths in numbers, and the part of the data that is being solved for. */
typedef struct {
    const Argument *in;
    const double *border, *steps, *upper, *scales;
    Index size, lower, window, full, parts, columns, stride;
} System;

/* Polls for one row. A single column makes one quick pass over the factors, and is spared it. */
INLINE bool stops(System s) {
    return s.columns > 2 && interrupted(s.in, (s.lower + s.window + s.full) * s.columns);
}

/* Exchanges row j for its pivot row. An offset out of range declines the call. */
INLINE bool exchange(System s, double *y, Index j) {
    double offset = s.steps[j * (1 + s.lower) * s.parts];
    if (!(offset >= 0 && offset < (double)(s.size - j)))
        return false;
    if (offset != 0)
        swap(y + j * s.stride, y + (j + (Index)offset) * s.stride, s.columns);
    return true;
}

INLINE void scale(System s, const double *x, double *y) {
    for (Index j = 0; j < s.size; j++)
        for (Index c = 0; c < s.columns; c++)
            y[j * s.stride + c] = x[j * s.stride + c] * (s.scales ? s.scales[j] : 1);
}

/* Solves A y = x: forward through the exchanges and multipliers, then backward through U. Beyond
   its window a row of U combines the full rows, whose products with y are running sums. */
INLINE bool substitute(System s, const double *x, double *y) {
    double value[MOST_COLUMNS], sums[MOST_FULL_ROWS * MOST_COLUMNS];
    Index n = s.columns;
    Index parts = s.parts;
    scale(s, x, y);
    for (Index j = 0; j < s.size; j++) {
        if (stops(s) || !exchange(s, y, j))
            return false;
        const double *step = s.steps + j * (1 + s.lower) * parts;
        memcpy(value, y + j * s.stride, (size_t)n * sizeof(double));
        for (Index i = 1; i <= s.lower && j + i < s.size; i++)
            accumulate(y + (j + i) * s.stride, -1, step + i * parts, value, n, parts);
    }
    memset(sums, 0, (size_t)(s.full * n) * sizeof(double));
    for (Index j = s.size - 1; j >= 0; j--) {
        if (stops(s))
            return false;
        const double *row = s.upper + j * (s.window + s.full) * parts;
        Index next = j + s.window;
        Index count = least(s.window, s.size - j);
        memcpy(value, y + j * s.stride, (size_t)n * sizeof(double));
        multiply(value, row, n, parts);
        for (Index k = 0; next < s.size && k < s.full; k++) {
            const double *entry = s.border + (next * s.full + k) * parts;
            accumulate(sums + k * n, 1, entry, y + next * s.stride, n, parts);
            accumulate(value, -1, row + (s.window + k) * parts, sums + k * n, n, parts);
        }
        /* The nearest unknown comes last, since it is the one that each step waits for. */
        if (s.stride == 1 && count > 2 * LANES)
            value[0] -= dot(row + 1, y + j + 1, count - 1);
        else
            for (Index k = s.window - 1; k > 0; k--)
                if (k < count)
                    accumulate(value, -1, row + k * parts, y + (j + k) * s.stride, n, parts);
        memcpy(y + j * s.stride, value, (size_t)n * sizeof(double));
    }
    return true;
}

/* Solves with the transpose of A: the steps of `substitute`, transposed and in reverse order. */
INLINE bool substitute_transposed(System s, const double *x, double *y) {
    double value[MOST_COLUMNS], sums[MOST_FULL_ROWS * MOST_COLUMNS];
    Index n = s.columns;
    Index parts = s.parts;
    System unscaled = s;
    unscaled.scales = NULL;
    scale(unscaled, x, y);
    memset(sums, 0, (size_t)(s.full * n) * sizeof(double));
    for (Index j = 0; j < s.size; j++) {
        if (stops(s))
            return false;
        const double *row = s.upper + j * (s.window + s.full) * parts;
        Index next = j + s.window;
        memcpy(value, y + j * s.stride, (size_t)n * sizeof(double));
        for (Index k = 1; k < s.window && j + k < s.size; k++)
            accumulate(y + (j + k) * s.stride, -1, row + k * parts, value, n, parts);
        for (Index k = 0; next < s.size && k < s.full; k++) {
            const double *entry = s.border + (next * s.full + k) * parts;
            accumulate(sums + k * n, 1, row + (s.window + k) * parts, value, n, parts);
            accumulate(y + next * s.stride, -1, entry, sums + k * n, n, parts);
        }
        multiply(y + j * s.stride, row, n, parts);
    }
    for (Index j = s.size - 1; j >= 0; j--) {
        const double *step = s.steps + j * (1 + s.lower) * parts;
        for (Index i = 1; i <= s.lower && j + i < s.size; i++)
            accumulate(y + j * s.stride, -1, step + i * parts, y + (j + i) * s.stride, n, parts);
        if (stops(s) || !exchange(s, y, j))
            return false;
    }
    scale(s, y, y);
    return true;
}

INLINE System with_data(System s, Index parts, Index columns, Index stride) {
    s.parts = parts, s.columns = columns, s.stride = stride;
    return s;
}

/* The widths for a real equation of second order, and the most columns that fit in registers. */
enum { BELOW = 2, WINDOW = 5, FULL = 2, FEW_COLUMNS = 2 };

/* As `substitute`, for those widths. Each step waits for the last, so the rows that it needs stay
   in registers, and are not read back from memory. */
INLINE bool substitute_narrow(System s, const double *x, double *y) {
    double rows[WINDOW + 1][FEW_COLUMNS] = {{0}};
    double sums[FULL][FEW_COLUMNS] = {{0}};
    Index n = s.columns;
    for (Index j = -BELOW; j < s.size; j++) {
        for (Index c = 0; c < n; c++) {
            Index next = j + BELOW;
            rows[0][c] = rows[1][c], rows[1][c] = rows[2][c];
            rows[2][c] = next < s.size ? x[next * n + c] * s.scales[next] : 0;
        }
        if (j < 0)
            continue;
        const double *step = s.steps + j * (1 + BELOW);
        if (step[0] == 1)
            swap(rows[0], rows[1], n);
        else if (step[0] == 2)
            swap(rows[0], rows[2], n);
        else if (step[0] != 0)
            return false;
        for (Index c = 0; c < n; c++) {
            y[j * n + c] = rows[0][c];
            rows[1][c] -= step[1] * rows[0][c], rows[2][c] -= step[2] * rows[0][c];
        }
    }
    memset(rows, 0, sizeof rows);
    for (Index j = s.size - 1; j >= 0; j--) {
        const double *row = s.upper + j * (WINDOW + FULL);
        for (Index c = 0; c < n; c++) {
            for (Index k = WINDOW; k > 0; k--)
                rows[k][c] = rows[k - 1][c];
            double value = y[j * n + c] * row[0];
            for (Index k = 0; j + WINDOW < s.size && k < FULL; k++) {
                sums[k][c] += s.border[(j + WINDOW) * FULL + k] * rows[WINDOW][c];
                value -= row[WINDOW + k] * sums[k][c];
            }
            for (Index k = WINDOW - 1; k > 0; k--)
                value -= row[k] * rows[k][c];
            y[j * n + c] = rows[0][c] = value;
        }
    }
    return true;
}

INLINE bool substitute_few(System s, const double *x, double *y) {
    bool is_narrow = s.lower == BELOW && s.window == WINDOW && s.full == FULL;
    return is_narrow ? substitute_narrow(s, x, y) : substitute(s, x, y);
}

/* Passes the common widths as constants, so that the compiler gives each case its own loop. */
INLINE bool solve(System s, bool transposed, const double *x, double *y) {
    if (s.parts == 2) {
        s.parts = 2;
        return transposed      ? substitute_transposed(s, x, y)
               : s.stride == 2 ? substitute(with_data(s, 2, 2, 2), x, y)
                               : substitute(s, x, y);
    }
    s.parts = 1;
    if (transposed)
        return s.stride == 1 ? substitute_transposed(with_data(s, 1, 1, 1), x, y)
                             : substitute_transposed(s, x, y);
    return s.stride == 1   ? substitute_few(with_data(s, 1, 1, 1), x, y)
           : s.stride == 2 ? substitute_few(with_data(s, 1, 2, 2), x, y)
                           : substitute(s, x, y);
}

LOOP(almost_banded_solve) {
    Index size = in[BORDER].length;
    Index length = in[DATA].length;
    Index stride = in[DATA].width;
    Index parts = in[NUMBER_PARTS].integer;
    Index full = in[BORDER].width / parts;
    for (Index start = 0; start < in[DATA].slabs * length; start += size)
        for (Index column = 0; column < stride; column += MOST_COLUMNS) {
            Index row = start % length;
            Index place = start * stride + column;
            System s = {.in = in,
                        .border = in[BORDER].values,
                        .steps = in[STEPS].values + row * in[STEPS].width,
                        .upper = in[UPPER].values + row * in[UPPER].width,
                        .scales = in[SCALES].values + row,
                        .size = size,
                        .lower = in[STEPS].width / parts - 1,
                        .window = in[UPPER].width / parts - full,
                        .full = full};
            s = with_data(s, parts, least(MOST_COLUMNS, stride - column), stride);
            if (interrupted(in, size * in[UPPER].width) ||
                !solve(s, in[TRANSPOSED].integer, in[DATA].values + place, out + place))
                return false;
        }
    return true;
}

const Kernel almost_banded_kernels[] = {
    {"almost_banded_factors", "mnnw", plan_factors, almost_banded_factors},
    {"almost_banded_solve", "mmmvnnx", plan_solve, almost_banded_solve},
    {0},
};

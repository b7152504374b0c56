/* The turning points and the zeros of short polynomials. knots.py defines the results. */

#include <float.h>

#include "kernel.h"

enum { TERMS, NOISE };
enum { MOST_TERMS = 32, MOST_STEPS = 64, FIELDS = 4 };

static bool plan_knots(const Argument *in, Plan *plan) {
    *plan = (Plan){PLAIN, entries(in + TERMS), FIELDS, 30.0 * (double)entries(in + TERMS)};
    return in[TERMS].width && in[TERMS].width <= MOST_TERMS && in[NOISE].length == in[TERMS].length;
}

INLINE double value_at(const double *terms, Index count, double t, double *slope) {
    double value = 0;
    double rate = 0;
    for (Index k = count - 1; k >= 0; k--) {
        rate = rate * t + value;
        value = value * t + terms[k];
    }
    *slope = rate;
    return value;
}

/* The zero in a bracket, by Newton's method with bisection as a safeguard. */
INLINE double zero(const double *terms, Index count, double low, double high, double at_low,
                   double at_high) {
    double t = low + (high - low) * at_low / (at_low - at_high), slope;
    for (int i = 0; i < MOST_STEPS; i++) {
        double value = value_at(terms, count, t, &slope);
        *((value < 0) == (at_low < 0) ? &low : &high) = t;
        double step = slope != 0 ? value / slope : 4;
        bool converged =
            fabs(step) <= 2 * DBL_EPSILON || high - low <= 2 * DBL_EPSILON || value == 0;
        t = low < t - step && t - step < high ? t - step : converged ? t : (low + high) / 2;
        if (converged)
            break;
    }
    return t;
}

/* True if the constant term outweighs the others on [-1, 1] by more than `margin`. */
INLINE bool has_no_zero(const double *terms, Index count, double margin) {
    double rest = 0;
    for (Index k = 1; k < count; k++)
        rest += fabs(terms[k]);
    return fabs(terms[0]) - rest > margin;
}

LOOP(knots) {
    Index width = in[TERMS].width;
    double derivatives[MOST_TERMS][MOST_TERMS];
    double *end = out + entries(in + TERMS) * FIELDS;
    double slope;
    for (Index row = 0; row < in[TERMS].length; row++) {
        if (interrupted(in, width * width))
            return false;
        memcpy(derivatives[0], in[TERMS].values + row * width, (size_t)width * sizeof(double));
        Index top = 0;
        Index count = 1;
        for (double margin = in[NOISE].values[row];
             top < width - 1 && !has_no_zero(derivatives[top], width - top, margin); margin = 0) {
            top++;
            for (Index k = 0; k < width - top; k++)
                derivatives[top][k] = derivatives[top - 1][k + 1] * (double)(k + 1);
        }
        double places[MOST_TERMS + 1] = {-1};
        double zeros[MOST_TERMS + 1] = {-1};
        for (Index order = most(top, 1) - 1; order >= 0; order--) {
            const double *terms = derivatives[order];
            Index n_zeros = 1;
            double value = value_at(terms, width - order, -1, &slope);
            for (Index i = 0; i < count; i++) {
                double next = i + 1 < count ? places[i + 1] : 1;
                double crossing = NAN;
                double following = top ? value_at(terms, width - order, next, &slope) : value;
                if ((value < 0) != (following < 0))
                    zeros[n_zeros++] = crossing =
                        zero(terms, width - order, places[i], next, value, following);
                if (!order) {
                    out[0] = (double)row, out[1] = places[i], out[2] = value, out[3] = crossing;
                    out += FIELDS;
                }
                value = following;
            }
            count = n_zeros;
            memcpy(places, zeros, (size_t)count * sizeof(double));
        }
    }
    while (out < end)
        *out++ = NAN;
    return true;
}

const Kernel knots_kernels[] = {
    {"knots", "mv", plan_knots, knots},
    {0},
};

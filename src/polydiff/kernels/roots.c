/* Roots by Taylor steps along a differential equation. roots.py explains the method and each
   constant. */

#include "kernel.h"

enum { KAPPA, C, E, LAMBDA, STOP, COUNT };
enum { TERMS = 26, MOST_STEPS = 64 };

static bool plan(const Argument *in, Plan *plan) {
    /* A root costs a few passes over the series: some hundreds of operations. */
    *plan = (Plan){PLAIN, 3, in[COUNT].integer, 500.0 * (double)in[COUNT].integer};
    return in[C].number > 0 && in[LAMBDA].number > 0 && in[KAPPA].number >= 0 &&
           isfinite(in[KAPPA].number + in[C].number + in[E].number + in[LAMBDA].number);
}

/* The value and the slope, from the even and the odd terms apart, which halves the latency. */
INLINE void horner(const double *a, double s, double *value, double *slope) {
    double square = s * s;
    double parts[4] = {0};
    for (int k = TERMS - 2; k >= 0; k -= 2) {
        parts[2] = parts[2] * square + parts[0], parts[3] = parts[3] * square + parts[1];
        parts[0] = parts[0] * square + a[k], parts[1] = parts[1] * square + a[k + 1];
    }
    *value = parts[0] + s * parts[1];
    *slope = parts[1] + 2 * s * (parts[2] + s * parts[3]);
}

/* Newton's method, kept by bisection within (0, 1], where the sign changes. */
INLINE double root_within(const double *a, double at_end, double *slope) {
    double low = 0;
    double high = 1;
    double s = a[0] / (a[0] - at_end);
    double value;
    bool converged = false;
    for (int step = 0; step < MOST_STEPS; step++) {
        horner(a, s, &value, slope);
        if (converged || value == 0)
            break;
        *((value > 0) == (a[0] > 0) ? &low : &high) = s;
        double change = value / *slope;
        converged = fabs(change) < 1e-9;
        s = converged || (low < s - change && s - change < high) ? s - change : (low + high) / 2;
    }
    return s;
}

LOOP(taylor_roots) {
    double kappa = in[KAPPA].number;
    double c = in[C].number;
    double e = in[E].number;
    double lambda = in[LAMBDA].number;
    double a[TERMS];
    double h = fmin(c, 1) / (2 * (lambda + fabs(e) + kappa));
    double y;
    double slope;
    double exponent = 0;
    Index count = in[COUNT].integer;
    Index n_roots = 0;
    for (Index i = 0; i < 3 * count; i++)
        out[i] = NAN;
    a[0] = 1;
    for (int k = 0; k + 1 < TERMS; k++)
        a[k + 1] = a[k] * (h * (k * (kappa * (k - 1) + e) - lambda) / ((k + 1) * (k + c)));
    horner(a, 1, &y, &slope);
    slope /= h;
    for (double d = h; n_roots < count; d += h) {
        if (interrupted(in, 8 * TERMS))
            return false;
        double sigma = d * (1 - kappa * d);
        double tau = c - e * d;
        double sigma_slope = 1 - 2 * kappa * d;
        double at_end;
        double rate = fmax(sqrt(lambda / sigma), fabs(tau) / sigma);
        h = (d + fmin(2 / rate, sigma / 2)) - d;
        if (!(h > 0 && isfinite(y) && d < 4 * (lambda + c) + 16))
            return false;
        double once = h / sigma;
        double twice = h * once;
        a[0] = y, a[1] = slope * h;
        for (int k = 0; k + 2 < TERMS; k++) {
            double first = (k * sigma_slope + tau) * (once / (k + 2));
            double second = (k * (kappa * (k - 1) + e) - lambda) * (twice / ((k + 1) * (k + 2)));
            a[k + 2] = second * a[k] - first * a[k + 1];
        }
        horner(a, 1, &at_end, &slope);
        slope /= h;
        if (y != 0 && (at_end == 0 || (at_end > 0) != (y > 0))) {
            double at_root;
            out[n_roots] = d + root_within(a, at_end, &at_root) * h;
            out[count + n_roots] = at_root / h, out[2 * count + n_roots] = exponent;
            if (out[n_roots++] > in[STOP].number)
                break;
        }
        y = at_end;
        double size = fabs(y) + fabs(slope * h);
        if (size > 0x1p100 || size < 0x1p-100) {
            double factor = size > 1 ? 0x1p-100 : 0x1p100;
            y *= factor, slope *= factor, exponent += size > 1 ? 100 : -100;
        }
    }
    return true;
}

const Kernel roots_kernels[] = {{"taylor_roots", "fffffn", plan, taylor_roots}, {0}};

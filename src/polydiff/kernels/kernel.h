/* What every kernel shares. Each is defined by its twin, in the Python file of the same name. */

#ifndef POLYDIFF_KERNEL_H
#define POLYDIFF_KERNEL_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef ptrdiff_t Index;

/* What one call knows of signals. It is on the caller's stack, so calls share nothing. */
typedef struct {
    /* The operations left until the next look at the clock. */
    int64_t credit;
    /* When signals were last handled, in seconds, or 0 before the first look. */
    double handled;
    /* Python's state of the thread, while the GIL is released. */
    void *thread;
    bool has_raised;
} Watch;

/* One argument, already checked for its type, its alignment and its strides.

   Data of either memory order, real or complex, are `slabs` arrays in C order, one after another,
   each of `length` rows and `width` doubles a row. */
typedef struct {
    double *values;
    const Index *indices;
    Index slabs, length, width;
    Index integer;
    double number;
    bool is_complex;
    /* Only the first argument has one. */
    Watch *watch;
} Argument;

/* The result: `rows` x `columns`, or a vector if `columns` is negative. One that follows the data
   takes their type, order and batch axis. One that follows the points takes their shape too. */
typedef struct {
    enum { PLAIN, FOLLOWS_DATA, FOLLOWS_POINTS } layout;
    Index rows, columns;
    /* About how many operations the loop takes. */
    double work;
} Plan;

/* `signature` has a letter for each argument:
     n  an integer             v  a vector of floats      x  data, as a vector or a matrix
     f  a float                m  a matrix of floats      p  points: a float, or any array of them
     i  a vector of indices    w  a matrix to write in
   `plan` checks every length and index. Either function declines by returning false. */
typedef struct {
    const char *name, *signature;
    bool (*plan)(const Argument *in, Plan *plan);
    bool (*loop)(const Argument *in, double *out);
} Kernel;

#if defined(_MSC_VER) && !defined(__clang__)
#define restrict __restrict
#endif

/* LOOP(name) { ... } defines a loop, in a second form for AVX2 and FMA where that can be chosen. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32) && !defined(POLYDIFF_PLAIN)
#define INLINE static inline __attribute__((always_inline))
#define LOOP(name)                                                                                 \
    INLINE bool name##_body(const Argument *in, double *restrict out);                             \
    __attribute__((target("avx2,fma"))) static bool name##_wide(const Argument *in, double *out) { \
        return name##_body(in, out);                                                               \
    }                                                                                              \
    static bool name(const Argument *in, double *out) {                                            \
        bool wide = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");               \
        return wide ? name##_wide(in, out) : name##_body(in, out);                                 \
    }                                                                                              \
    INLINE bool name##_body(const Argument *in, double *restrict out)
#else
#define INLINE static inline
#define LOOP(name) static bool name(const Argument *in, double *restrict out)
#endif

/* Work arrays of BLOCK doubles stay in the first cache. A sum is spread over LANES partial sums,
   since a compiler may not reorder it by itself. */
enum { BLOCK = 256, LANES = 16 };

/* Not marked as cold: GCC then compiles some of the loops around it up to five times slower. */
bool polydiff_handle_signals(Watch *watch);

/* Counts about `work` operations, and now and then lets Python handle signals. Once a handler has
   raised, this stays true: the loop frees what it holds and returns, and its result is dropped. */
INLINE bool interrupted(const Argument *in, int64_t work) {
    return (in->watch->credit -= work) < 0 && polydiff_handle_signals(in->watch);
}

INLINE Index least(Index a, Index b) {
    return a < b ? a : b;
}

INLINE Index most(Index a, Index b) {
    return a > b ? a : b;
}

INLINE Index entries(const Argument *array) {
    return array->slabs * array->length * array->width;
}

INLINE double total(double *restrict lanes) {
    for (int i = 0; i < LANES / 2; i++)
        lanes[i] += lanes[i + LANES / 2];
    for (int i = 0; i < LANES / 4; i++)
        lanes[i] += lanes[i + LANES / 4];
    return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
}

INLINE double dot(const double *restrict a, const double *restrict b, Index count) {
    double lanes[LANES] = {0}, rest = 0;
    Index i = 0;
    for (; i + LANES <= count; i += LANES)
        for (int lane = 0; lane < LANES; lane++)
            lanes[lane] += a[i + lane] * b[i + lane];
    for (; i < count; i++)
        rest += a[i] * b[i];
    return total(lanes) + rest;
}

/* The sum of the terms, or of their absolute values. */
INLINE double sum(const double *restrict terms, Index count, bool absolute) {
    double lanes[LANES] = {0}, rest = 0;
    Index i = 0;
    for (; i + LANES <= count; i += LANES)
        for (int lane = 0; lane < LANES; lane++)
            lanes[lane] += absolute ? fabs(terms[i + lane]) : terms[i + lane];
    for (; i < count; i++)
        rest += absolute ? fabs(terms[i]) : terms[i];
    return total(lanes) + rest;
}

INLINE void add_multiple(double *restrict to, double factor, const double *restrict x, Index n) {
    for (Index i = 0; i < n; i++)
        to[i] += factor * x[i];
}

/* Column `column` of the data starts here, and its entries are `width` apart. */
INLINE const double *column_of(const Argument *data, Index column) {
    return data->values + column / data->width * data->length * data->width + column % data->width;
}

/* `map` holds the ends of a domain and of a window, which land exactly on each other. */
INLINE void to_window(const double *map, const double *restrict x, double *restrict t, Index n) {
    double a = map[0], b = map[1], low = map[2], high = map[3], length = b - a;
    if (a == low && b == high)
        memcpy(t, x, (size_t)n * sizeof(double));
    else
        for (Index i = 0; i < n; i++)
            t[i] = (x[i] - a) / length * high - (x[i] - b) / length * low;
}

/* Writes `count` results for one column of the data into an array with `columns` of them. */
INLINE void scatter(double *restrict to, Index columns, const double *restrict from, Index count) {
    if (columns == 1)
        memcpy(to, from, (size_t)count * sizeof(double));
    else
        for (Index i = 0; i < count; i++)
            to[i * columns] = from[i];
}

#endif

/* The interface between Python and the kernels: every argument is checked here.

   A kernel returns None for arguments that it does not take, and the NumPy version then runs. */

/* With the limited API of Python 3.11, one binary serves every later version too. */
#ifndef Py_GIL_DISABLED
#define Py_LIMITED_API 0x030B0000
#endif
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <fenv.h>
#include <time.h>

#include "kernel.h"

extern const Kernel almost_banded_kernels[], banded_kernels[], barycentric_kernels[],
    bernstein_kernels[], chopping_kernels[], gridding_kernels[], knots_kernels[],
    multipole_kernels[], roots_kernels[], running_sum_kernels[], three_term_kernels[],
    ultraspherical_kernels[];

/* MOST_ARGUMENTS must cover the longest signature. A loop of fewer operations than WORK_WITHOUT_GIL
   is too short to repay releasing the GIL and taking it back. */
enum { MOST_ARGUMENTS = 10, WORK_WITHOUT_GIL = 30000 };

/* So many operations take about a millisecond, which hides a look at the clock. */
enum { WORK_BETWEEN_LOOKS = 1 << 20 };

/* Ctrl-C feels prompt, and the 5 ms that a busy thread may keep the GIL cost a loop only 5%. */
static const double SECONDS_BETWEEN_SIGNALS = 0.1;

#if defined(FE_OVERFLOW) && defined(FE_INVALID) && defined(FE_DIVBYZERO)
#define FAULTS (FE_OVERFLOW | FE_INVALID | FE_DIVBYZERO)
#else
#define FAULTS 0
#endif

static PyObject *ndarray, *float64, *empty, *real_type, *complex_type, *fortran_order;

/* A kernel, or one whose first arguments are bound. The latter also declines to overflow. It lives
   in a capsule, which is the `self` of a built-in function. */
typedef struct {
    const Kernel *kernel;
    Index bound;
    Argument arguments[MOST_ARGUMENTS];
    Py_buffer views[MOST_ARGUMENTS];
} Callable;

static bool all_finite(const double *values, Index count) {
    /* Only a full exponent carries into the sign bit. Integers let this loop vectorise. */
    uint64_t carries = 0, bits;
    for (Index i = 0; i < count; i++) {
        memcpy(&bits, values + i, sizeof bits);
        carries |= (bits & UINT64_C(0x7ff0000000000000)) + UINT64_C(0x0010000000000000);
    }
    return !(carries >> 63);
}

static bool is_complex(const Py_buffer *view) {
    return !strcmp(view->format, "Zd");
}

static bool has_type(char letter, const Py_buffer *view) {
    const char *format = view->format;
    if (letter == 'i')
        return format[0] && strchr("ilq", format[0]) && !format[1] &&
               view->itemsize == sizeof(Index);
    return !strcmp(format, "d") || (letter == 'x' && is_complex(view));
}

static bool describe(char letter, const Py_buffer *view, Argument *argument) {
    int axes = view->ndim;
    bool fits = letter == 'p'                    ? true
                : letter == 'x'                  ? axes == 1 || axes == 2
                : letter == 'm' || letter == 'w' ? axes == 2
                                                 : axes == 1;
    if (!fits || !has_type(letter, view) || (uintptr_t)view->buf % sizeof(double) ||
        (letter == 'w' && view->readonly))
        return false;
    Index parts = is_complex(view) ? 2 : 1;
    Index batch = axes == 2 && letter != 'p' ? view->shape[1] : 1;
    argument->is_complex = is_complex(view);
    argument->values = view->buf;
    argument->indices = view->buf;
    argument->length = letter == 'p' ? view->len / view->itemsize : view->shape[0];
    bool by_rows = PyBuffer_IsContiguous(view, 'C');
    argument->slabs = by_rows ? 1 : batch;
    argument->width = by_rows ? batch * parts : parts;
    return by_rows || (letter == 'x' && PyBuffer_IsContiguous(view, 'F'));
}

/* Whatever this returns, `view` is then safe to release. */
static bool take(char letter, PyObject *passed, Argument *argument, Py_buffer *view) {
    view->obj = NULL;
    *argument = (Argument){.slabs = 1, .width = 1};
    bool is_float = PyFloat_CheckExact(passed) || (PyObject *)Py_TYPE(passed) == float64;
    bool accepted = false;
    if (letter == 'n' && PyLong_Check(passed)) {
        argument->integer = PyLong_AsSsize_t(passed);
        accepted = argument->integer >= 0;
    } else if ((letter == 'f' || letter == 'p') && (is_float || PyLong_CheckExact(passed))) {
        argument->number = PyFloat_AsDouble(passed);
        argument->values = &argument->number;
        argument->length = 1;
        accepted = argument->number != -1 || !PyErr_Occurred();
    } else if (letter != 'n' && letter != 'f' && (PyObject *)Py_TYPE(passed) == ndarray) {
        accepted =
            !PyObject_GetBuffer(passed, view, PyBUF_RECORDS_RO) && describe(letter, view, argument);
    }
    if (!accepted)
        PyErr_Clear();
    return accepted;
}

static void release(Py_buffer *views, Index start, Index stop) {
    for (Index i = start; i < stop; i++)
        PyBuffer_Release(views + i);
}

static PyObject *shape_of(const Index *lengths, int axes) {
    if (axes == 1)
        return PyLong_FromSsize_t(lengths[0]);
    PyObject *shape = PyTuple_New(axes);
    for (int i = 0; shape && i < axes; i++) {
        PyObject *length = PyLong_FromSsize_t(lengths[i]);
        if (!length)
            Py_CLEAR(shape);
        else
            PyTuple_SetItem(shape, i, length);
    }
    return shape;
}

static PyObject *allocate(const Plan *plan, const Py_buffer *data, bool by_columns,
                          const Py_buffer *points) {
    Index lengths[PyBUF_MAX_NDIM + 1];
    int axes = 0;
    if (plan->layout != FOLLOWS_POINTS)
        lengths[axes++] = plan->rows;
    else if (points->obj)
        for (; axes < points->ndim; axes++)
            lengths[axes] = points->shape[axes];
    if (plan->layout == PLAIN ? plan->columns >= 0 : data->ndim == 2)
        lengths[axes++] = plan->layout == PLAIN ? plan->columns : data->shape[1];
    bool has_parts = plan->layout != PLAIN && is_complex(data);
    PyObject *shape = shape_of(lengths, axes);
    if (!shape)
        return NULL;
    /* The first NULL ends the arguments, and leaves the rest to their defaults. */
    PyObject *order = plan->layout == FOLLOWS_DATA && by_columns ? fortran_order : NULL;
    PyObject *type = has_parts ? complex_type : order ? real_type : NULL;
    PyObject *result = PyObject_CallFunctionObjArgs(empty, shape, type, order, NULL);
    Py_DECREF(shape);
    return result;
}

/* Returns the time on the wall in seconds, or 0 if there is no clock. */
static double seconds(void) {
#ifdef _WIN32
    /* MinGW has no timespec_get, and on Windows clock() runs with the wall. */
    return (double)(clock() + 1) / CLOCKS_PER_SEC;
#else
    struct timespec now;
    return timespec_get(&now, TIME_UTC) ? (double)now.tv_sec + 1e-9 * (double)now.tv_nsec : 0;
#endif
}

static bool is_due(Watch *watch) {
    double now = seconds();
    if (now == 0)
        return true;
    /* The modulus allows for a clock that is set back. */
    bool due = watch->handled != 0 && fabs(now - watch->handled) >= SECONDS_BETWEEN_SIGNALS;
    if (due || watch->handled == 0)
        watch->handled = now;
    return due;
}

bool polydiff_handle_signals(Watch *watch) {
    if (!watch->has_raised && is_due(watch)) {
        /* A handler must neither clear nor raise the flags by which a loop declines. */
        fexcept_t flags;
        fegetexceptflag(&flags, FAULTS);
        if (watch->thread)
            PyEval_RestoreThread(watch->thread);
        watch->has_raised = PyErr_CheckSignals() < 0;
        if (watch->thread)
            watch->thread = PyEval_SaveThread();
        fesetexceptflag(&flags, FAULTS);
    }
    watch->credit = watch->has_raised ? -1 : WORK_BETWEEN_LOOKS;
    return watch->has_raised;
}

/* `points` are those that the loop evaluates at, if any. */
static bool execute(const Callable *self, const Argument *in, const Argument *points,
                    const Py_buffer *out) {
    if (!self->bound)
        return self->kernel->loop(in, out->buf);
    /* The processor's flags spare a scan, which would take as long as a short loop. */
    bool scans = points || !FAULTS;
    if (!scans && fetestexcept(FAULTS))
        feclearexcept(FAULTS);
    if ((points && !all_finite(points->values, points->length)) ||
        !self->kernel->loop(in, out->buf))
        return false;
    return scans ? all_finite(out->buf, out->len / (Index)sizeof(double)) : !fetestexcept(FAULTS);
}

static PyObject *run(const Callable *self, Argument *in, const Py_buffer *views) {
    Plan plan = {PLAIN, 0, -1, 0};
    if (!self->kernel->plan(in, &plan))
        Py_RETURN_NONE;
    const Py_buffer *data = NULL, *at = NULL;
    const Argument *points = NULL;
    bool by_columns = false;
    for (Index i = 0; self->kernel->signature[i]; i++) {
        const Py_buffer *view = i < self->bound ? self->views + i : views + i;
        if (self->kernel->signature[i] == 'x')
            data = view, by_columns = in[i].slabs != 1;
        if (self->kernel->signature[i] == 'p')
            at = view, points = in + i;
    }
    /* Past 2^31 entries the Python caller refuses a dense array, and says why. */
    double rows = (double)(points ? points->length : plan.rows);
    if (self->bound && data && data->ndim == 2 && rows * (double)data->shape[1] > 0x1p31)
        Py_RETURN_NONE;
    PyObject *result = allocate(&plan, data, by_columns, at);
    Py_buffer out;
    if (!result || PyObject_GetBuffer(result, &out, PyBUF_STRIDES | PyBUF_WRITABLE)) {
        Py_XDECREF(result);
        return NULL;
    }
    Watch watch = {.credit = WORK_BETWEEN_LOOKS,
                   .thread = plan.work > WORK_WITHOUT_GIL ? PyEval_SaveThread() : NULL};
    in->watch = &watch;
    bool succeeded = execute(self, in, points, &out);
    bool is_number = out.ndim == 0;
    in->watch = NULL;
    if (watch.thread)
        PyEval_RestoreThread(watch.thread);
    PyBuffer_Release(&out);
    if (succeeded && !is_number && !watch.has_raised)
        return result;
    PyObject *nothing = succeeded && !watch.has_raised ? PyTuple_New(0) : NULL;
    PyObject *number = nothing ? PyObject_GetItem(result, nothing) : NULL;
    Py_XDECREF(nothing);
    Py_DECREF(result);
    return succeeded || watch.has_raised ? number : Py_NewRef(Py_None);
}

static PyObject *call(PyObject *capsule, PyObject *const *passed, Py_ssize_t number) {
    const Callable *self = PyCapsule_GetPointer(capsule, NULL);
    const char *signature = self->kernel->signature;
    Index count = self->bound + number;
    Index held = self->bound;
    if (count != (Index)strlen(signature))
        return PyErr_Format(PyExc_TypeError, "%s takes %zu positional arguments",
                            self->kernel->name, strlen(signature));
    Argument in[MOST_ARGUMENTS];
    Py_buffer views[MOST_ARGUMENTS];
    memcpy(in, self->arguments, (size_t)held * sizeof(Argument));
    bool accepted = true;
    for (; accepted && held < count; held++)
        accepted = take(signature[held], passed[held - self->bound], in + held, views + held);
    PyObject *result = accepted ? run(self, in, views) : Py_NewRef(Py_None);
    release(views, self->bound, held);
    return result;
}

static PyMethodDef loop_method = {"loop", (PyCFunction)(void (*)(void))call, METH_FASTCALL, NULL};

static void destroy(PyObject *capsule) {
    Callable *self = PyCapsule_GetPointer(capsule, NULL);
    release(self->views, 0, self->bound);
    PyMem_Free(self);
}

/* Returns a function for the kernel, and in `created` its state, with nothing bound yet. */
static PyObject *new_function(const Kernel *kernel, Callable **created) {
    if (!(*created = PyMem_Calloc(1, sizeof(Callable))))
        return PyErr_NoMemory();
    (*created)->kernel = kernel;
    PyObject *capsule = PyCapsule_New(*created, NULL, destroy);
    if (!capsule)
        PyMem_Free(*created);
    PyObject *function = capsule ? PyCFunction_NewEx(&loop_method, capsule, NULL) : NULL;
    Py_XDECREF(capsule);
    return function;
}

static PyObject *bind(PyObject *module, PyObject *passed) {
    (void)module;
    Index count = PyTuple_Size(passed) - 1;
    PyObject *first = count < 0 ? NULL : PyTuple_GetItem(passed, 0);
    if (!first || !PyCFunction_Check(first) ||
        PyCFunction_GetFunction(first) != loop_method.ml_meth)
        return PyErr_Format(PyExc_TypeError, "bind takes a kernel first");
    const Callable *unbound = PyCapsule_GetPointer(PyCFunction_GetSelf(first), NULL);
    const Kernel *kernel = unbound->kernel;
    if (count > (Index)strlen(kernel->signature))
        return PyErr_Format(PyExc_TypeError, "too many arguments for %s", kernel->name);
    Callable *created;
    PyObject *function = new_function(kernel, &created);
    while (function && created->bound < count) {
        Index i = created->bound++;
        char letter = kernel->signature[i];
        Argument *argument = created->arguments + i;
        /* An entry that is already inf or NaN would raise no flag. */
        if (!take(letter, PyTuple_GetItem(passed, i + 1), argument, created->views + i) ||
            (letter != 'i' && !all_finite(argument->values, entries(argument)))) {
            Py_DECREF(function);
            Py_RETURN_NONE;
        }
    }
    return function;
}

static PyMethodDef methods[] = {
    {"bind", bind, METH_VARARGS, "Return a kernel with its first arguments bound, or None."},
    {NULL, NULL, 0, NULL},
};

static bool import_numpy(void) {
    PyObject *numpy = PyImport_ImportModule("numpy");
    bool imported = numpy && (ndarray = PyObject_GetAttrString(numpy, "ndarray")) &&
                    (float64 = PyObject_GetAttrString(numpy, "float64")) &&
                    (empty = PyObject_GetAttrString(numpy, "empty")) &&
                    (real_type = PyObject_CallMethod(numpy, "dtype", "s", "float64")) &&
                    (complex_type = PyObject_CallMethod(numpy, "dtype", "s", "complex128")) &&
                    (fortran_order = PyUnicode_FromString("F"));
    Py_XDECREF(numpy);
    return imported;
}

PyMODINIT_FUNC PyInit__compiled(void) {
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_size = -1,
                                     .m_methods = methods};
    const Kernel *files[] = {almost_banded_kernels, banded_kernels,     barycentric_kernels,
                             bernstein_kernels,     chopping_kernels,   gridding_kernels,
                             knots_kernels,         multipole_kernels,  roots_kernels,
                             running_sum_kernels,   three_term_kernels, ultraspherical_kernels};
    if (!import_numpy())
        return NULL;
    PyObject *module = PyModule_Create(&definition);
#ifdef Py_GIL_DISABLED
    /* Nothing is written after the import, or after a kernel is bound, but a call's own result. */
    if (module && PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED))
        Py_CLEAR(module);
#endif
    for (size_t i = 0; i < sizeof files / sizeof *files; i++)
        for (const Kernel *kernel = files[i]; module && kernel->name; kernel++) {
            Callable *state;
            PyObject *created = new_function(kernel, &state);
            if (PyModule_AddObjectRef(module, kernel->name, created))
                Py_CLEAR(module);
            Py_XDECREF(created);
        }
    return module;
}

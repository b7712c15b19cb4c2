/* Runs a fixed list of small matrix products and pointwise operations: see program.py.
 *
 * At these sizes BLAS spends a third of its time packing its operands, and NumPy more than that
 * between calls. Here a product works in place on strided operands, and a list costs one call.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <string.h>

#if defined(__x86_64__)
#define KERNEL __attribute__((target("avx2,fma")))
#else
#define KERNEL
#endif
#define INLINE static inline __attribute__((always_inline)) KERNEL
#define UNROLLED _Pragma("GCC unroll 4")

enum { MATMUL, SUM, DIFFERENCE, PRODUCT, DETERMINANT }; /* as in program.py */
enum { MAX_AXES = 8, MAX_OPERANDS = 5, LANES = 4 };

typedef Py_ssize_t Index;
typedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

/* Operand 0 is the result. Strides count doubles, and are 0 along an axis that is broadcast. */
typedef struct {
    int code, accumulate, operands, axes;
    Index shape[MAX_AXES], inner;
    Index stride[MAX_OPERANDS][MAX_AXES];
    Py_buffer view[MAX_OPERANDS];
} Step;

typedef struct {
    Index count;
    Step steps[];
} Program;

/* c[m, n] (+)= a[m, k] b[k, n], where b and c are contiguous along n. */
typedef struct {
    Index m, n, k, c_row, a_row, a_column, b_row;
    int accumulate;
} Product;

/* One tile, held in registers. Its last vector is moved back by `overlap` to end at column n. */
INLINE void tile(const int rows, const int width, Index overlap, const Product *p, double *c,
                 const double *a, const double *b) {
    const Index a_row = p->a_row, a_column = p->a_column, b_row = p->b_row;
    Lanes sum[4][3] = {{{0}}}, row[3];
    for (Index k = p->k; k > 0; k--, a += a_column, b += b_row) {
        UNROLLED for (int j = 0; j < width; j++)
            row[j] = *(const Lanes *)(b + LANES * j - (j == width - 1 ? overlap : 0));
        UNROLLED for (int i = 0; i < rows; i++)
            UNROLLED for (int j = 0; j < width; j++) sum[i][j] += a[i * a_row] * row[j];
    }
    UNROLLED for (int i = 0; i < rows; i++) {
        Lanes *out[3];
        UNROLLED for (int j = 0; j < width; j++) {
            out[j] = (Lanes *)(c + i * p->c_row + LANES * j - (j == width - 1 ? overlap : 0));
            if (p->accumulate) sum[i][j] += *out[j];
        }
        UNROLLED for (int j = 0; j < width; j++) *out[j] = sum[i][j];
    }
}

INLINE void panel(const int width, Index overlap, const Product *p, double *c, const double *a,
                  const double *b) {
    Index i = 0;
    for (; i + 4 <= p->m; i += 4) tile(4, width, overlap, p, c + i * p->c_row, a + i * p->a_row, b);
    c += i * p->c_row, a += i * p->a_row;
    if (p->m - i == 3) tile(3, width, overlap, p, c, a, b);
    if (p->m - i == 2) tile(2, width, overlap, p, c, a, b);
    if (p->m - i == 1) tile(1, width, overlap, p, c, a, b);
}

/* With a row or two, the time goes in reading b: read it once, in order. */
static KERNEL void thin_product(const Product *p, double *c, const double *a, const double *b) {
    const Index n = p->n, step = p->b_row, s = p->a_column;
    for (Index i = 0; i < p->m && !p->accumulate; i++) memset(c + i * p->c_row, 0, 8 * n);
    for (Index k = 0; k < p->k; k += k + 4 <= p->k ? 4 : 1)
        for (Index i = 0; i < p->m; i++) {
            double *restrict out = c + i * p->c_row;
            const double *x = a + i * p->a_row + k * s, *restrict y = b + k * step;
            if (k + 4 <= p->k) {
                const double x0 = x[0], x1 = x[s], x2 = x[2 * s], x3 = x[3 * s];
                for (Index j = 0; j < n; j++)
                    out[j] += x0 * y[j] + x1 * y[step + j] + x2 * y[2 * step + j] + x3 * y[3 * step + j];
            } else {
                const double x0 = x[0];
                for (Index j = 0; j < n; j++) out[j] += x0 * y[j];
            }
        }
}

static KERNEL void product(const Product *p, double *c, const double *a, const double *b) {
    if (p->n < LANES || (p->m <= 2 && p->n > 64)) {
        thin_product(p, c, a, b);
        return;
    }
    /* Panels are three vectors wide, or two; one stands alone only if it is the whole row. */
    for (Index left = (p->n + LANES - 1) / LANES, width; left > 0; left -= width) {
        width = left == 4 ? 2 : left < 3 ? left : 3;
        Index overlap = left == width ? -p->n & (LANES - 1) : 0;
        if (width == 3) panel(3, overlap, p, c, a, b);
        if (width == 2) panel(2, overlap, p, c, a, b);
        if (width == 1) panel(1, overlap, p, c, a, b);
        c += LANES * width, b += LANES * width;
    }
}

/* The result may be one of the operands, but must not overlap one otherwise. */
#define ROWS(value)                                                                   \
    for (Index i = 0; i < s->shape[row]; i++) {                                       \
        double *out = at[0] + i * s->stride[0][row];                                  \
        const double *a = at[1] + i * s->stride[1][row], *b = at[2] + i * s->stride[2][row]; \
        const double *c = at[3] + i * s->stride[3][row], *d = at[4] + i * s->stride[4][row]; \
        (void)c, (void)d;                                                             \
        if (s->accumulate) {                                                          \
            _Pragma("GCC ivdep") for (Index j = 0; j < n; j++) out[j] += (value);     \
        } else {                                                                      \
            _Pragma("GCC ivdep") for (Index j = 0; j < n; j++) out[j] = (value);      \
        }                                                                             \
    }

/* Loop over the leading axes, and do the last two at once. */
static KERNEL void run_step(const Step *s, int axis, double *const at[]) {
    const int row = s->axes - 2;
    const Index n = s->shape[row + 1];
    if (axis < row) {
        double *next[MAX_OPERANDS];
        for (Index i = 0; i < s->shape[axis]; i++) {
            for (int o = 0; o < MAX_OPERANDS; o++) next[o] = at[o] + i * s->stride[o][axis];
            run_step(s, axis + 1, next);
        }
    } else if (s->code == MATMUL) {
        Product p = {s->shape[row],     n, s->inner, s->stride[0][row], s->stride[1][row],
                     s->stride[1][row + 1], s->stride[2][row], s->accumulate};
        product(&p, at[0], at[1], at[2]);
    } else if (s->code == SUM) {
        ROWS(a[j] + b[j])
    } else if (s->code == DIFFERENCE) {
        ROWS(a[j] - b[j])
    } else if (s->code == PRODUCT) {
        ROWS(a[j] * b[j])
    } else {
        ROWS(a[j] * b[j] - c[j] * d[j])
    }
}

/* Merge the last two axes of a pointwise step for as long as every operand is contiguous there. */
static void merge_axes(Step *s) {
    while (s->code != MATMUL && s->axes > 2) {
        const int last = s->axes - 1;
        for (int o = 0; o < s->operands; o++)
            if (s->shape[last - 1] > 1 && s->stride[o][last - 1] != s->shape[last]) return;
        s->shape[last - 1] *= s->shape[last];
        s->axes--;
    }
}

/* Fill in a step from (code, accumulate, result, operand, ...). Return why not, or NULL. */
static const char *read_step(Step *s, PyObject *item) {
    PyObject *arrays[MAX_OPERANDS] = {NULL};
    if (!PyArg_ParseTuple(item, "ipOOO|OO", &s->code, &s->accumulate, arrays, arrays + 1,
                          arrays + 2, arrays + 3, arrays + 4))
        return "a step is not (code, accumulate, result, operands...)";
    for (int o = 0; o < MAX_OPERANDS && arrays[o]; o++) {
        if (PyObject_GetBuffer(arrays[o], &s->view[o], o ? PyBUF_RECORDS_RO : PyBUF_RECORDS))
            return "an operand is not an array";
        const Py_buffer *v = &s->view[s->operands++];
        s->axes = s->view[0].ndim;
        if (strcmp(v->format, "d") || v->ndim < 2 || v->ndim > s->axes || s->axes > MAX_AXES)
            return "an operand is not an array of doubles with two to eight axes";
    }
    if (s->code < MATMUL || s->code > DETERMINANT || s->operands != (s->code == DETERMINANT ? 5 : 3))
        return "a step has the wrong operands for its code";
    memcpy(s->shape, s->view[0].shape, s->axes * sizeof(Index));
    s->inner = s->view[1].shape[s->view[1].ndim - 1];
    for (int o = 0; o < s->operands; o++) {
        const Py_buffer *v = &s->view[o];
        for (int own = 0, axis = s->axes - v->ndim; own < v->ndim; own++, axis++) {
            const int last = axis == s->axes - 1, matrix = s->code == MATMUL && axis >= s->axes - 2;
            const int summed = matrix && o == (last ? 1 : 2);
            const Index length = v->shape[own];
            if (length != (summed ? s->inner : s->shape[axis]) && (length != 1 || last || matrix))
                return "the shapes of a step do not agree";
            if (last && !summed && length > 1 && v->strides[own] != 8)
                return "an operand is not contiguous along its last axis";
            s->stride[o][axis] = length == 1 ? 0 : v->strides[own] / 8;
        }
    }
    merge_axes(s);
    return NULL;
}

static void release(PyObject *capsule) {
    Program *program = PyCapsule_GetPointer(capsule, "vkflow.program");
    for (Index i = 0; i < program->count; i++)
        for (int o = 0; o < program->steps[i].operands; o++) PyBuffer_Release(&program->steps[i].view[o]);
    PyMem_Free(program);
}

static PyObject *bind(PyObject *module, PyObject *steps) {
    Index count = PyList_Size(steps);
    if (count < 0) return NULL;
    Program *program = PyMem_Calloc(1, sizeof(Program) + count * sizeof(Step));
    if (!program) return PyErr_NoMemory();
    program->count = count;
    PyObject *capsule = PyCapsule_New(program, "vkflow.program", release);
    if (!capsule) PyMem_Free(program);
    for (Index i = 0; capsule && i < count; i++) {
        const char *fault = read_step(&program->steps[i], PyList_GET_ITEM(steps, i));
        if (fault) {
            PyErr_Clear();
            Py_CLEAR(capsule);
            PyErr_SetString(PyExc_ValueError, fault);
        }
    }
    return capsule;
}

static PyObject *run(PyObject *module, PyObject *capsule) {
    const Program *program = PyCapsule_GetPointer(capsule, "vkflow.program");
    if (!program) return NULL;
    for (const Step *s = program->steps; s < program->steps + program->count; s++) {
        double *at[MAX_OPERANDS];
        for (int o = 0; o < MAX_OPERANDS; o++) at[o] = s->view[o < s->operands ? o : 0].buf;
        run_step(s, 0, at);
    }
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"bind", bind, METH_O, "Check a list of steps and hold on to their arrays."},
    {"run", run, METH_O, "Run what bind returned."},
    {NULL, NULL, 0, NULL},
};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_program", NULL, -1, methods};

PyMODINIT_FUNC PyInit__program(void) {
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) {
        PyErr_SetString(PyExc_ImportError, "this processor has no AVX2");
        return NULL;
    }
#endif
    return PyModule_Create(&definition);
}

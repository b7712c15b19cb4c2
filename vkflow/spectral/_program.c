/* Runs a fixed list of small matrix products and pointwise operations: see program.py.
 *
 * At these sizes BLAS spends a third of its time packing its operands, and NumPy more than that
 * between calls. Here a product works in place on strided operands, and a list costs one call.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <string.h>

enum { MATMUL, MATMUL_BUTTERFLY, SUM, DIFFERENCE, PRODUCT, DETERMINANT, BUTTERFLY }; /* program.py */
static const int OPERANDS[] = {3, 4, 3, 3, 3, 5, 4};
enum { MAX_AXES = 8, MAX_OPERANDS = 5 };
enum { BAND = 16 }; /* rows of a product at a time, so that its result is written nearly in order */

typedef Py_ssize_t Index;

/* Operand 0 is the result, and operand 3 a butterfly's second. Strides count doubles, and are 0
 * along an axis that is broadcast. */
typedef struct {
    int code, accumulate, operands, axes;
    Index shape[MAX_AXES], inner;
    Index stride[MAX_OPERANDS][MAX_AXES];
    Py_buffer view[MAX_OPERANDS];
} Step;

typedef struct {
    void (*run_step)(const Step *, int, double *const[]);
    Index count;
    Step steps[];
} Program;

/* c[m, n] (+)= a[m, k] b[k, n], where b and c are contiguous along n. A butterfly also writes
 * c - a b, `minus` doubles on from c. */
typedef struct {
    Index m, n, k, c_row, a_row, a_column, b_row, minus;
    int accumulate, butterfly;
} Product;

#define KERNELS "_program_kernels.h"
#include "_widths.h"

/* Merge the last two axes of a pointwise step for as long as every operand is contiguous there. */
static void merge_axes(Step *s) {
    while (s->code > MATMUL_BUTTERFLY && s->axes > 2) {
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
    const int results = s->code == MATMUL_BUTTERFLY || s->code == BUTTERFLY ? 1 | 1 << 3 : 1;
    for (int o = 0; o < MAX_OPERANDS && arrays[o]; o++) {
        const int access = results >> o & 1 ? PyBUF_RECORDS : PyBUF_RECORDS_RO;
        if (PyObject_GetBuffer(arrays[o], &s->view[o], access))
            return "an operand is not an array";
        const Py_buffer *v = &s->view[s->operands++];
        s->axes = s->view[0].ndim;
        if (strcmp(v->format, "d") || v->ndim < 2 || v->ndim > s->axes || s->axes > MAX_AXES)
            return "an operand is not an array of doubles with two to eight axes";
    }
    if (s->code < MATMUL || s->code > BUTTERFLY || s->operands != OPERANDS[s->code])
        return "a step has the wrong operands for its code";
    memcpy(s->shape, s->view[0].shape, s->axes * sizeof(Index));
    s->inner = s->view[1].shape[s->view[1].ndim - 1];
    for (int o = 0; o < s->operands; o++) {
        const Py_buffer *v = &s->view[o];
        for (int own = 0, axis = s->axes - v->ndim; own < v->ndim; own++, axis++) {
            const int last = axis == s->axes - 1;
            const int matrix = s->code <= MATMUL_BUTTERFLY && axis >= s->axes - 2;
            const int summed = matrix && o == (last ? 1 : 2);
            const Index length = v->shape[own];
            if (length != (summed ? s->inner : s->shape[axis]) && (length != 1 || last || matrix))
                return "the shapes of a step do not agree";
            if (last && !summed && length > 1 && v->strides[own] != 8)
                return "an operand is not contiguous along its last axis";
            s->stride[o][axis] = length == 1 ? 0 : v->strides[own] / 8;
        }
    }
    if (s->code == MATMUL_BUTTERFLY && s->stride[0][s->axes - 2] != s->stride[3][s->axes - 2])
        return "the rows of a butterfly's two results are not equally far apart";
    merge_axes(s);
    return NULL;
}

static void release(PyObject *capsule) {
    Program *program = PyCapsule_GetPointer(capsule, "vkflow.program");
    for (Index i = 0; i < program->count; i++)
        for (int o = 0; o < program->steps[i].operands; o++) PyBuffer_Release(&program->steps[i].view[o]);
    PyMem_Free(program);
}

static PyObject *bind(PyObject *module, PyObject *arguments) {
    PyObject *steps;
    int lanes;
    if (!PyArg_ParseTuple(arguments, "O!i", &PyList_Type, &steps, &lanes)) return NULL;
    if (!has_lanes(lanes)) return NULL;
    Index count = PyList_GET_SIZE(steps);
    Program *program = PyMem_Calloc(1, sizeof(Program) + count * sizeof(Step));
    if (!program) return PyErr_NoMemory();
    program->count = count;
    program->run_step = CHOSEN(run_step, lanes);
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
        program->run_step(s, 0, at);
    }
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"bind", bind, METH_VARARGS, "Check steps and hold on to their arrays, for so many lanes."},
    {"run", run, METH_O, "Run what bind returned."},
    {NULL, NULL, 0, NULL},
};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_program", NULL, -1, methods};

PyMODINIT_FUNC PyInit__program(void) {
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddIntConstant(module, "most_lanes", most_lanes())) Py_CLEAR(module);
    return module;
}

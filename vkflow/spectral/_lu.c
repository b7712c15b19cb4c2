/* Complex LU factors in half their memory, and the solves with them: see lu.py. Also the solve with
 * the factors of block_band.py.
 *
 * A packed entry is one word. Its low half is the real part, and the whole word, read as an
 * integer, the imaginary part. Each is good to 16 bits, and neither needs a shuffle to unpack.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <complex.h>
#include <stdint.h>
#include <string.h>

#ifndef CMPLXF
#define CMPLXF __builtin_complex
#endif

enum { COLUMNS = 4, PADDING = 16, LARGEST = 32000 };

typedef Py_ssize_t Index;

/* `words` is [column, row], both padded with zeros to `rows`, and with a zero diagonal. `units` is
 * [U or L, column], and `inverses` holds those of U's diagonal. */
typedef struct {
    Index n, rows;
    int32_t *words;
    float *units;
    const float complex *inverses;
} Factors;

/* `count` block rows of `block` rows, which `reach` so many columns past their own on each side. An
 * entry has one or two `parts`. */
typedef struct {
    Index count, block, reach, parts;
    const float *entries;
} Band;

static inline float complex unpacked(int32_t word) {
    return CMPLXF((float)(int32_t)((uint32_t)word << 16), (float)word);
}

/* C's own product looks for infinities, which is slow. */
static inline float complex times(float complex a, float complex b) {
    return CMPLXF(crealf(a) * crealf(b) - cimagf(a) * cimagf(b),
                  crealf(a) * cimagf(b) + cimagf(a) * crealf(b));
}

#define KERNELS "_lu_kernels.h"
#include "_widths.h"

enum { PACK, SOLVE, SOLVE_TRANSPOSED }; /* as in lu.py */

static PyObject *apply(PyObject *module, PyObject *arguments) {
    int task, lanes;
    Py_buffer words, units, inverses, data;
    if (!PyArg_ParseTuple(arguments, "iiw*w*y*w*", &task, &lanes, &words, &units, &inverses, &data))
        return NULL;
    const Index n = inverses.len / 8, rows = (n + PADDING - 1) / PADDING * PADDING;
    const Factors f = {n, rows, words.buf, units.buf, inverses.buf};
    float *known = PyMem_Calloc(2 * rows, 4);
    if (!known)
        PyErr_NoMemory();
    else if (!n || words.len != 4 * rows * rows || units.len != 8 * n ||
             data.len != 8 * n * (task == PACK ? n : 1))
        PyErr_SetString(PyExc_ValueError, "the sizes of the factors do not agree");
    else if (has_lanes(lanes)) {
        if (task == PACK) CHOSEN(pack, lanes)(&f, data.buf);
        if (task == SOLVE) CHOSEN(solve, lanes)(&f, data.buf, known, known + rows);
        if (task == SOLVE_TRANSPOSED) CHOSEN(solve_transposed, lanes)(&f, data.buf, known, known + rows);
    }
    PyMem_Free(known);
    PyBuffer_Release(&words), PyBuffer_Release(&units);
    PyBuffer_Release(&inverses), PyBuffer_Release(&data);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *solve_banded(PyObject *module, PyObject *arguments) {
    int lanes;
    Band f;
    Py_buffer entries, x;
    if (!PyArg_ParseTuple(arguments, "innny*w*", &lanes, &f.block, &f.reach, &f.parts, &entries, &x))
        return NULL;
    const int possible = f.block > 0 && f.reach > 0 && (f.parts == 1 || f.parts == 2);
    f.count = possible ? entries.len / (4 * f.parts * f.block * (2 * f.reach + f.block)) : 0;
    f.entries = entries.buf;
    float *room = PyMem_Calloc(3 * x.len + 8 * COLUMNS, 1);
    if (!room)
        PyErr_NoMemory();
    else if (!f.count || x.len != 4 * f.parts * (f.count * f.block + 2 * f.reach))
        PyErr_SetString(PyExc_ValueError, "the sizes of the factors do not agree");
    else if (has_lanes(lanes))
        CHOSEN(solve_banded, lanes)(&f, x.buf, room);
    PyMem_Free(room);
    PyBuffer_Release(&entries), PyBuffer_Release(&x);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {
    {"apply", apply, METH_VARARGS, "Pack LAPACK's factors, or solve with the packed ones in place."},
    {"solve_banded", solve_banded, METH_VARARGS, "Solve with block-banded factors in place."},
    {NULL, NULL, 0, NULL},
};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_lu", NULL, -1, methods};

PyMODINIT_FUNC PyInit__lu(void) { return PyModule_Create(&definition); }

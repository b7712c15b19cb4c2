/* The arithmetic of _lu.c, for one width of vector: see _widths.h. */
typedef int32_t OWN(Words) __attribute__((vector_size(8 * LANES), aligned(4), may_alias));
typedef float OWN(Singles) __attribute__((vector_size(8 * LANES), aligned(4), may_alias));
typedef float OWN(Four) __attribute__((vector_size(16)));

INLINE float OWN(total)(OWN(Singles) vector) {
    union { OWN(Singles) whole; OWN(Four) pieces[LANES / 2]; } own = {vector};
    UNROLLED for (int i = 1; i < LANES / 2; i++) own.pieces[0] += own.pieces[i];
    return (own.pieces[0][0] + own.pieces[0][2]) + (own.pieces[0][1] + own.pieces[0][3]);
}

/* Pack `count` complex numbers, and return what a unit of the packed ones stands for. */
INLINE float OWN(packed)(const float *restrict values, Index count, int32_t *restrict words) {
    int32_t bits = 0; /* magnitudes are in the order of their bits */
    for (Index i = 0; i < 2 * count; i++) {
        int32_t own;
        memcpy(&own, values + i, 4);
        bits = (own &= INT32_MAX) > bits ? own : bits;
    }
    float largest;
    memcpy(&largest, &bits, 4);
    const float factor = largest > 1e-20f ? LARGEST / largest : 0;
    for (Index i = 0; i < count; i++) {
        /* The offset makes truncation round to the nearest. */
        const int32_t low = (int32_t)(factor * values[2 * i] + 32768.5f) & 0xffff;
        const float rest = (low ^ 0x8000) / 65536.0f;
        const int32_t high = (int32_t)(factor * values[2 * i + 1] - rest + 32768.5f) - 32768;
        words[i] = high * 65536 + (low ^ 0x8000);
    }
    return largest / LARGEST / 65536;
}

static TARGET void OWN(pack)(const Factors *f, const float *lu) {
    for (Index j = 0, n = f->n; j < n; j++, lu += 2 * n) {
        int32_t *column = f->words + j * f->rows;
        f->units[j] = OWN(packed)(lu, j, column);
        f->units[n + j] = OWN(packed)(lu + 2 * (j + 1), n - j - 1, column + j + 1);
    }
}

/* The products of COLUMNS columns with x, between two rows that are multiples of a vector. Several
 * columns at once keep the memory busy. Those that come next, `onward` columns away, are fetched
 * meanwhile: they are too short for the processor to foresee. */
INLINE void OWN(dots)(const int32_t *words, Index rows, Index first, Index last, Index onward,
                      const float *re, const float *im, float complex sums[]) {
    OWN(Singles) real[COLUMNS] = {{0}}, imaginary[COLUMNS] = {{0}};
    for (Index i = first; i < last; i += 2 * LANES) {
        const OWN(Singles) x = *(const OWN(Singles) *)(re + i), y = *(const OWN(Singles) *)(im + i);
        UNROLLED for (int c = 0; c < COLUMNS; c++) {
            const OWN(Words) word = *(const OWN(Words) *)(words + c * rows + i);
            __builtin_prefetch(words + (c + onward) * rows + i);
            const OWN(Singles) a = __builtin_convertvector(word << 16, OWN(Singles));
            const OWN(Singles) b = __builtin_convertvector(word, OWN(Singles));
            real[c] += a * x, imaginary[c] += a * y;
            real[c] -= b * y, imaginary[c] += b * x;
        }
    }
    UNROLLED for (int c = 0; c < COLUMNS; c++)
        sums[c] = CMPLXF(OWN(total)(real[c]), OWN(total)(imaginary[c]));
}

/* Solve with the transposes of U and then of L. The parts `re` and `im` of what is known so far are
 * zero elsewhere, so a product may run past the diagonal. */
static TARGET void OWN(solve_transposed)(const Factors *f, float complex *x, float *re, float *im) {
    const Index n = f->n, rows = f->rows;
    float complex sums[COLUMNS];
    for (Index j = 0; j < n; j += COLUMNS) {
        OWN(dots)(f->words + j * rows, rows, 0, j, COLUMNS, re, im, sums);
        for (Index k = j; k < j + COLUMNS && k < n; k++) {
            for (Index i = j; i < k; i++) sums[k - j] += times(unpacked(f->words[k * rows + i]), x[i]);
            x[k] = times(x[k] - f->units[k] * sums[k - j], f->inverses[k]);
            re[k] = crealf(x[k]), im[k] = cimagf(x[k]);
        }
    }
    memset(re, 0, 4 * rows), memset(im, 0, 4 * rows);
    for (Index j = (n - 1) / COLUMNS * COLUMNS; j >= 0; j -= COLUMNS) {
        const Index end = j + COLUMNS < n ? j + COLUMNS : n;
        OWN(dots)(f->words + j * rows, rows, j / PADDING * PADDING, rows, -COLUMNS, re, im, sums);
        for (Index k = end - 1; k >= j; k--) {
            for (Index i = k + 1; i < end; i++)
                sums[k - j] += times(unpacked(f->words[k * rows + i]), x[i]);
            x[k] -= f->units[n + k] * sums[k - j];
            re[k] = crealf(x[k]), im[k] = cimagf(x[k]);
        }
    }
}

INLINE void OWN(subtract)(const int32_t *restrict words, Index first, Index last,
                          float complex factor, float *restrict re, float *restrict im) {
    for (Index i = first; i < last; i++) {
        const float a = (int32_t)((uint32_t)words[i] << 16), b = words[i];
        re[i] -= a * crealf(factor) - b * cimagf(factor);
        im[i] -= a * cimagf(factor) + b * crealf(factor);
    }
}

/* Solve with L and then U. */
static TARGET void OWN(solve)(const Factors *f, float complex *x, float *re, float *im) {
    const Index n = f->n;
    for (Index j = 0; j < n; j++) re[j] = crealf(x[j]), im[j] = cimagf(x[j]);
    for (Index j = 0; j < n; j++)
        OWN(subtract)(f->words + j * f->rows, j + 1, n, f->units[n + j] * CMPLXF(re[j], im[j]), re, im);
    for (Index j = n - 1; j >= 0; j--) {
        x[j] = times(CMPLXF(re[j], im[j]), f->inverses[j]);
        OWN(subtract)(f->words + j * f->rows, 0, j, f->units[j] * x[j], re, im);
    }
}

/* The products of COLUMNS rows with two vectors, each of `length` numbers. */
INLINE void OWN(row_dots)(const float *const rows[], Index length, const float *x, const float *y,
                          float with_x[], float with_y[]) {
    OWN(Singles) first[COLUMNS] = {{0}}, second[COLUMNS] = {{0}};
    Index i = 0;
    for (; i + 2 * LANES <= length; i += 2 * LANES) {
        const OWN(Singles) a = *(const OWN(Singles) *)(x + i), b = *(const OWN(Singles) *)(y + i);
        UNROLLED for (int c = 0; c < COLUMNS; c++) {
            const OWN(Singles) entries = *(const OWN(Singles) *)(rows[c] + i);
            __builtin_prefetch(rows[c] + COLUMNS * (rows[1] - rows[0]) + i);
            first[c] += entries * a, second[c] += entries * b;
        }
    }
    UNROLLED for (int c = 0; c < COLUMNS; c++)
        with_x[c] = OWN(total)(first[c]), with_y[c] = OWN(total)(second[c]);
    for (; i < length; i++)
        UNROLLED for (int c = 0; c < COLUMNS; c++)
            with_x[c] += rows[c][i] * x[i], with_y[c] += rows[c][i] * y[i];
}

/* Solve with block-banded factors. A row's products with the conjugate of x, and with x with its
 * parts exchanged, are the two parts of the complex product. `room` holds three such vectors. */
static TARGET void OWN(solve_banded)(const Band *f, float *x, float *room) {
    const Index parts = f->parts, b = f->block * parts, reach = f->reach * parts;
    const Index width = 2 * reach + b, length = f->count * b + 2 * reach;
    float *conjugate = room, *exchanged = room + length, *sums = room + 2 * length;
    for (Index step = 0; step < 2 * f->count; step++) {
        const int back = step >= f->count;
        const Index i = back ? 2 * f->count - 1 - step : step, first = back * reach;
        for (Index row = 0; row < f->block; row += COLUMNS) {
            const float *rows[COLUMNS];
            float real[COLUMNS], imaginary[COLUMNS];
            for (Index c = 0; c < COLUMNS; c++)
                rows[c] = f->entries + (i * f->block + row + (row + c < f->block) * c) * width + first;
            OWN(row_dots)(rows, reach + back * b, conjugate + i * b + first,
                          exchanged + i * b + first, real, imaginary);
            for (Index c = 0; c < COLUMNS; c++)
                sums[(row + c) * parts + parts - 1] = imaginary[c], sums[(row + c) * parts] = real[c];
        }
        for (Index j = 0, at = reach + i * b; j < b; j++, at++) {
            const int odd = j & (parts - 1);
            x[at] = back ? sums[j] : x[at] - sums[j];
            conjugate[at] = odd ? -x[at] : x[at];
            exchanged[at ^ (parts - 1)] = x[at];
        }
    }
}

/* The arithmetic of _program.c, for one width of vector: see _widths.h.
 *
 * A tile of TILE_ROWS rows by three vectors fills the registers. SHORT_ROWS is the product that
 * serves when a row is shorter than a vector.
 */
#if LANES == 8
#define TILE_ROWS 8
#define SHORT_ROWS product_4
#else
#define TILE_ROWS 4
#define SHORT_ROWS OWN(thin_product)
#endif
#define Lanes OWN(Lanes)

typedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

/* One tile, held in registers. Its last vector is moved back by `overlap` to end at column n. */
INLINE void OWN(tile)(const int rows, const int width, Index overlap, const Product *p, double *c,
                      const double *a, const double *b) {
    const Index a_row = p->a_row, a_column = p->a_column, b_row = p->b_row;
    Lanes sum[TILE_ROWS][3] = {{{0}}}, row[3];
    UNROLLED for (int i = 0; i < rows; i++) /* the result's lines arrive while it is summed */
        UNROLLED for (int j = 0; j < LANES * width + 7; j += 8)
            __builtin_prefetch(c + p->minus + i * p->c_row + j, 1);
    for (Index k = p->k; k > 0; k--, a += a_column, b += b_row) {
        UNROLLED for (int j = 0; j < width; j++)
            row[j] = *(const Lanes *)(b + LANES * j - (j == width - 1 ? overlap : 0));
        UNROLLED for (int i = 0; i < rows; i++)
            UNROLLED for (int j = 0; j < width; j++) sum[i][j] += a[i * a_row] * row[j];
    }
    UNROLLED for (int i = 0; i < rows; i++) {
        double *out[3];
        UNROLLED for (int j = 0; j < width; j++)
            out[j] = c + i * p->c_row + LANES * j - (j == width - 1 ? overlap : 0);
        if (p->accumulate) UNROLLED for (int j = 0; j < width; j++) {
            const Lanes old = *(Lanes *)out[j];
            if (p->butterfly) *(Lanes *)(out[j] + p->minus) = old - sum[i][j];
            sum[i][j] += old;
        }
        UNROLLED for (int j = 0; j < width; j++) *(Lanes *)out[j] = sum[i][j];
    }
}

INLINE void OWN(panel)(const int width, Index overlap, const Product *p, double *c, const double *a,
                       const double *b) {
    Index i = 0;
    for (; i + TILE_ROWS <= p->m; i += TILE_ROWS)
        OWN(tile)(TILE_ROWS, width, overlap, p, c + i * p->c_row, a + i * p->a_row, b);
    if (TILE_ROWS > 4 && i + 4 <= p->m) {
        OWN(tile)(4, width, overlap, p, c + i * p->c_row, a + i * p->a_row, b);
        i += 4;
    }
    c += i * p->c_row, a += i * p->a_row;
    if (p->m - i == 3) OWN(tile)(3, width, overlap, p, c, a, b);
    if (p->m - i == 2) OWN(tile)(2, width, overlap, p, c, a, b);
    if (p->m - i == 1) OWN(tile)(1, width, overlap, p, c, a, b);
}

/* With a row or two, the time goes in reading b: read it once, in order. */
static TARGET void OWN(thin_product)(const Product *p, double *c, const double *a, const double *b) {
    const Index n = p->n, step = p->b_row, s = p->a_column;
    if (p->butterfly) {
        for (Index i = 0; i < p->m; i++, c += p->c_row, a += p->a_row)
            for (Index j = 0; j < n; j++) {
                double sum = 0;
                for (Index k = 0; k < p->k; k++) sum += a[k * s] * b[k * step + j];
                c[p->minus + j] = c[j] - sum, c[j] += sum;
            }
        return;
    }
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

static TARGET void OWN(product)(const Product *p, double *c, const double *a, const double *b) {
    if (p->n < LANES) {
        SHORT_ROWS(p, c, a, b);
        return;
    }
    if (p->m <= 2 && p->n > 64 && !p->butterfly) {
        OWN(thin_product)(p, c, a, b);
        return;
    }
    /* Panels are three vectors wide, or two; one stands alone only if it is the whole row. */
    for (Index left = (p->n + LANES - 1) / LANES, width; left > 0; left -= width) {
        width = left == 4 ? 2 : left < 3 ? left : 3;
        Index overlap = left == width ? -p->n & (LANES - 1) : 0;
        if (width == 3) OWN(panel)(3, overlap, p, c, a, b);
        if (width == 2) OWN(panel)(2, overlap, p, c, a, b);
        if (width == 1) OWN(panel)(1, overlap, p, c, a, b);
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
static TARGET void OWN(run_step)(const Step *s, int axis, double *const at[]) {
    const int row = s->axes - 2;
    const Index n = s->shape[row + 1];
    if (axis < row) {
        double *next[MAX_OPERANDS];
        for (Index i = 0; i < s->shape[axis]; i++) {
            for (int o = 0; o < MAX_OPERANDS; o++) next[o] = at[o] + i * s->stride[o][axis];
            OWN(run_step)(s, axis + 1, next);
        }
    } else if (s->code <= MATMUL_BUTTERFLY) {
        const int butterfly = s->code == MATMUL_BUTTERFLY;
        Product p = {s->shape[row], n, s->inner, s->stride[0][row], s->stride[1][row],
                     s->stride[1][row + 1], s->stride[2][row], butterfly ? at[3] - at[0] : 0,
                     s->accumulate || butterfly, butterfly};
        for (Index i = 0, m = p.m; i < m; i += p.m) {
            p.m = m - i < 3 * BAND / 2 ? m - i : BAND;
            OWN(product)(&p, at[0] + i * p.c_row, at[1] + i * p.a_row, at[2]);
        }
    } else if (s->code == SUM) {
        ROWS(a[j] + b[j])
    } else if (s->code == DIFFERENCE) {
        ROWS(a[j] - b[j])
    } else if (s->code == PRODUCT) {
        ROWS(a[j] * b[j])
    } else if (s->code == DETERMINANT) {
        ROWS(a[j] * b[j] - c[j] * d[j])
    } else {
        for (Index i = 0; i < s->shape[row]; i++) {
            double *plus = at[0] + i * s->stride[0][row], *minus = at[3] + i * s->stride[3][row];
            const double *a = at[1] + i * s->stride[1][row], *b = at[2] + i * s->stride[2][row];
            _Pragma("GCC ivdep") for (Index j = 0; j < n; j++) {
                const double x = a[j], y = b[j];
                plus[j] = x + y, minus[j] = x - y;
            }
        }
    }
}

#undef ROWS
#undef Lanes
#undef SHORT_ROWS
#undef TILE_ROWS

/* Includes the file KERNELS once for each width of vector, and tells which this processor has.
 *
 * There LANES is the doubles in a vector, TARGET the instruction set, and OWN(name) a name of that
 * width. With VKFLOW_ANY_WIDTH the compiler makes wide vectors of narrow ones, so that a processor
 * that lacks them can test their code.
 */
#if defined(__x86_64__) && !defined(VKFLOW_ANY_WIDTH)
#define TARGET_FOR_4 __attribute__((target("avx2,fma")))
#define TARGET_FOR_8 __attribute__((target("avx512f,avx2,fma")))
#else
#define TARGET_FOR_4
#define TARGET_FOR_8
#endif
#define TARGET_FOR_2 /* SSE2 or NEON, which every processor has */

#define JOINED(name, lanes) name##_##lanes
#define OF_WIDTH(name, lanes) JOINED(name, lanes)
#define OWN(name) OF_WIDTH(name, LANES)
#define TARGET OF_WIDTH(TARGET_FOR, LANES)
#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 8")
#define CHOSEN(name, lanes) ((lanes) == 8 ? name##_8 : (lanes) == 4 ? name##_4 : name##_2)

#define LANES 2
#include KERNELS
#undef LANES
#define LANES 4
#include KERNELS
#undef LANES
#define LANES 8
#include KERNELS
#undef LANES

static int most_lanes(void) {
#if defined(VKFLOW_ANY_WIDTH)
    return 8;
#elif defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 2;
    return __builtin_cpu_supports("avx512f") ? 8 : 4;
#else
    return 4; /* two of NEON's vectors, of which there are 32 */
#endif
}

/* Tell whether the kernels of a width can run here, and raise ValueError if not. */
static int has_lanes(int lanes) {
    if (lanes <= most_lanes() && (lanes == 2 || lanes == 4 || lanes == 8)) return 1;
    PyErr_Format(PyExc_ValueError, "this processor has no vectors of %d doubles", lanes);
    return 0;
}

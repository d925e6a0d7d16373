"""Types that let the compiler turn a loop into vector instructions."""

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(LPOPT_NO_AVX2)
    #define LPOPT_VECTORIZED __attribute__((flatten, target_clones("avx2", "default"))) void
    #else
    #define LPOPT_VECTORIZED void
    #endif
    """
    # The return type of a function that is compiled twice, with AVX2 and without. The loader picks one.
    # Every sum keeps its order, so both give the same bits.
    ctypedef void vectorized "LPOPT_VECTORIZED"

    # An array that a function writes to, and that overlaps none of its others.
    ctypedef float* FloatOutput "float *__restrict"


    # Asks for memory that is about to be used. The processor follows a few streams by itself, but not hundreds.
    void prefetch "__builtin_prefetch"(const void* address) noexcept

"""The sizes at which one method gives way to another for speed.

The choice depends on shapes alone, never on earlier calls, so equal calls give equal bits.
``tests/benchmarks/crossovers.py`` measures both sides of the crossovers among them.
"""

#: One vector: a cached dense product wins up to this many entries for each pass of the structure.
DENSE_VECTOR_ENTRIES_PER_PASS = 8192

#: From this many columns the data are a batch, and it wins up to this size for each pass.
BATCH_WIDTH, DENSE_BATCH_SIZE_PER_PASS = 8, 64

#: Likewise for a wide batch, on whose long rows a pass is cheapest.
WIDE_BATCH_WIDTH, DENSE_WIDE_SIZE_PER_PASS = 1024, 8

#: Below this length a vector is checked for overflow in advance, by a BLAS that starts no threads.
SHORT_VECTOR = 8192

#: No structured operator caches a dense form with more entries than this.
DENSE_CACHE_ENTRIES = 400**2

#: From this many entries in a step, a running sum loops over rows instead of accumulating.
ROW_LOOP_WIDTH = 64

#: From this many columns, a banded solve loops over rows instead of calling LAPACK.
ROW_SOLVE_WIDTH = 512

#: From this length, a running sum over one vector goes in chunks, and adds pairs first.
BLOCKED_SUM_LENGTH = 2**16

#: From this length, a cosine transform of type 1 is split into two of half the length.
SPLIT_COSINE_LENGTH = 2**13

#: Work arrays of this many entries stay in the cache.
CACHE_ENTRIES = 2**15

#: Work that would need a points × degree matrix goes in blocks of this many entries.
BLOCK_ENTRIES = 2**20

#: Above this many entries, a matrix of values is computed anew at each use instead of stored.
STORED_ENTRIES = 2**25

#: Up to this many terms, a convolution is quicker directly than by FFT.
DIRECT_CONVOLUTION_TERMS = 128

#: Up to this many points, a recurrence runs in LAPACK, one point at a time.
POINTWISE_RECURRENCE_POINTS = 192

#: Up to this length of fibre, an operator along one axis of an index set is one sparse matrix.
#: That is quicker beyond it too, but its memory grows with the length.
SPARSE_FIBRE_LENGTH = 64

#: Up to this size, the 2-norm comes from a dense SVD. Lanczos is often quicker from 128 on, but
#: crawls where the largest singular values lie close together.
DENSE_SVD_SIZE = 512

#: Up to this size, an equation is solved by a dense factorization without trying GMRES first.
DIRECT_SOLVE_SIZE = 320

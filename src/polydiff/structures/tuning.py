"""The sizes at which one method gives way to another for speed.

The choice depends on shapes alone, never on earlier calls, so equal calls give equal bits.
``tests/benchmarks/crossovers.py`` measures both sides of the crossovers among them.
"""

from ..kernels.dispatch import COMPILED as _COMPILED

#: Where there is no compiled loop, a cached dense product with one vector wins up to this many
#: entries for each pass of the structure.
DENSE_VECTOR_ENTRIES_PER_PASS = 8192

#: With more columns than a few, a cached dense product wins up to this size for each pass.
DENSE_BATCH_SIZE_PER_PASS = 16

#: No structured operator caches a dense matrix with more entries than this.
DENSE_CACHE_ENTRIES = 400**2

#: From this length, a cosine transform of type 1 is split into two of half the length.
SPLIT_COSINE_LENGTH = 2**13

#: Up to this size, inverting a stack of blocks in one call is quicker than factorizing each.
INVERTED_BLOCK_SIZE = 32

#: Up to this number of terms, a stored matrix samples a defect quicker than a transform.
STORED_DEFECT_TERMS = 32

#: Up to this number of terms, a stored matrix gives a solution's values sooner than a transform.
STORED_SYNTHESIS_TERMS = 128

#: Up to this number of points, a stored matrix gives an equation's rows sooner than a transform.
STORED_ANALYSIS_POINTS = 128

#: Work that would need a points × degree matrix goes in blocks of this many entries.
BLOCK_ENTRIES = 2**20

#: Above this many entries, a matrix of values is computed anew at each use instead of stored.
STORED_ENTRIES = 2**22

#: Up to this many terms, a convolution is quicker directly than by FFT.
DIRECT_CONVOLUTION_TERMS = 128

#: From this size, a conversion between classical families goes by the multipole method.
#: Its entries are quicker to apply a little beyond, but slower to build.
MULTIPOLE_CONVERSION_SIZE = 513 if _COMPILED else 2049

#: From this many nodes, and as many points, sums over the nodes go by the multipole method.
MULTIPOLE_NODES = 1100 if _COMPILED else 4000

#: Below this size, a wide batch goes through a matrix's entries instead of the multipole method.
MULTIPOLE_BATCH_SIZE = 2400 if _COMPILED else 16000

#: From this size, a Jacobi transform goes by rotations, where quadrature would cost O(n²).
ROTATIONS_SIZE = 8000

#: From this degree, a Chebyshev series is evaluated by a non-uniform FFT. The columns of a batch
#: share its windows, so for them it pays from a lower degree.
GRIDDED_SERIES_DEGREE = 512

#: The cost of building a non-uniform FFT, in terms of a series summed over all points and columns.
GRIDDED_SERIES_TERMS = 2**21 if _COMPILED else 2**18

#: From this many points, converting another family to Chebyshev pays for a non-uniform FFT.
CONVERTED_SERIES_POINTS = 2000

#: From this many columns, Bernstein's values, which are slow to form, beat a sum for each column.
BERNSTEIN_BATCH_COLUMNS = 64 if _COMPILED else 16

#: A Fourier series is evaluated by a non-uniform FFT if points × modes exceeds this.
GRIDDED_FOURIER_ENTRIES = 2**12

#: Up to this length of fibre, an operator along one axis of an index set is one sparse matrix.
#: That is quicker beyond it too, but its memory grows with the length.
SPARSE_FIBRE_LENGTH = 64

#: Up to this size, the 2-norm comes from a dense SVD. Lanczos is often quicker from 128 on, but
#: is slow where the largest singular values lie close together.
DENSE_SVD_SIZE = 512

#: Up to this size, an eigenproblem is factored densely. Arnoldi is quicker, but may need reruns.
DENSE_EIGENVALUE_SIZE = 160

"""One kind of matrix a file, in any arithmetic. Nothing here knows of bases."""

"""The compiled kernels. Without a compiler the install goes on, and their NumPy twins serve."""

import sysconfig
from glob import glob

from setuptools import Extension, setup

# One binary serves every later Python too, but for free-threaded ones, which have no limited API.
is_limited = not sysconfig.get_config_var("Py_GIL_DISABLED")

kernels = Extension(
    "polydiff.kernels._compiled",
    sorted(glob("src/polydiff/kernels/*.c")),
    depends=["src/polydiff/kernels/kernel.h"],
    define_macros=[] if is_limited else [("Py_GIL_DISABLED", "1")],
    # Some builds of Python ask only for -O2, which vectorises little. MSVC passes over this flag.
    extra_compile_args=["-O3"],
    py_limited_api=is_limited,
    optional=True,
)
setup(ext_modules=[kernels], options={"bdist_wheel": {"py_limited_api": is_limited and "cp311"}})

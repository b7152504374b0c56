"""Check the C kernels in a scratch folder: their format, warnings, portability and memory."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT, SCRATCH = Path(__file__).parents[2], Path(sys.argv[1])
STRICT = ["-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror"]
SANITIZED = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]

unbuilt = shutil.ignore_patterns("*.so", "__pycache__")
package = shutil.copytree(ROOT / "src" / "polydiff", SCRATCH / "polydiff", ignore=unbuilt)
sources = sorted(ROOT.glob("src/polydiff/kernels/*.c"))
subprocess.check_call(["clang-format", "--dry-run", "--Werror", *ROOT.glob("src/**/*.[ch]")])

# Python's own configuration is that of this machine, so a plain one stands in for it.
headers = shutil.copytree(sysconfig.get_path("include"), SCRATCH / "include")
shutil.copy(Path(__file__).with_name("foreign_pyconfig.h"), headers / "pyconfig.h")
for compiler in ("x86_64-w64-mingw32-gcc", "aarch64-linux-gnu-gcc"):
    options = [*STRICT, "-O1", "-isystem", headers, "-c"]
    subprocess.check_call([compiler, *options, *sources], cwd=SCRATCH)

module = package / "kernels" / f"_compiled{sysconfig.get_config_var('EXT_SUFFIX')}"
build = ["cc", *STRICT, "-shared", "-fPIC", "-isystem", sysconfig.get_path("include"), "-o", module]
runtime = subprocess.check_output(["cc", "-print-file-name=libasan.so"], text=True).strip()
# Python itself keeps memory to the end, and pools it where the sanitizer cannot see.
watched = {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}

for flags, settings in [(["-O3", "-DPOLYDIFF_PLAIN"], {}), (SANITIZED, watched)]:
    subprocess.check_call([*build, *flags, *sources])
    environment = (
        os.environ | settings | {"PYTHONPATH": str(SCRATCH), "POLYDIFF_KERNELS": "compiled"}
    )
    tests = [sys.executable, "-m", "pytest", "-q", "--capture=sys", ROOT / "tests" / "kernels"]
    subprocess.check_call(tests, env=environment)

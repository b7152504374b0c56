"""Check a user's script with mypy, with SciPy's stubs and without, in a scratch folder."""

import os
import subprocess
import sys
from pathlib import Path

HERE, SCRATCH = Path(__file__).parent, Path(sys.argv[1])
SETTINGS = "[mypy]\nstrict = True\nfollow_imports = silent\nignore_missing_imports = True\n"
NO_STUBS = "[mypy-scipy.*]\nfollow_imports = skip\nfollow_imports_for_stubs = True\n"

for name, settings in [("stubs", SETTINGS), ("bare", SETTINGS + NO_STUBS)]:
    (configuration := SCRATCH / f"{name}.ini").write_text(settings)
    options = ["--config-file", configuration, "--cache-dir", SCRATCH / name, HERE / "script.py"]
    environment = os.environ | {"MYPYPATH": str(HERE.parents[1] / "src")}
    subprocess.check_call([sys.executable, "-m", "mypy", *options], env=environment)

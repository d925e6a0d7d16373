"""The compiled modules. Everything else about the package is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# No -march=native and no fast-math, so that every machine gets the same results.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]
CHECKED = os.environ.get("LPOPT_BOUNDS_CHECKS") == "1"
if os.environ.get("LPOPT_NO_AVX2") == "1":
    FLAGS.append("-DLPOPT_NO_AVX2")

extensions = [
    Extension(".".join(path.with_suffix("").parts), [str(path)], extra_compile_args=FLAGS)
    for path in sorted(Path("lpopt_cli").rglob("*.pyx"))
]
directives = {"language_level": 3, "cdivision": True, "wraparound": False}
checks = {"boundscheck": CHECKED, "initializedcheck": CHECKED}
folder = "build/checked" if CHECKED else "build/cython"
setup(
    ext_modules=cythonize(extensions, compiler_directives=directives | checks, build_dir=folder),
    options={"build_ext": {"parallel": 2}},
)

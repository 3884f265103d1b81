import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.problems import SEIR_END

NAME, MEMBERS = "C by hand, one core", 100_000
SETTINGS = [100, 125, 160, 200, 250, 400, 800]


def solver(steps):
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("seir.c"), f"{folder}/seir.so"
        subprocess.run(
            ["cc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library], check=True
        )
        function = ctypes.CDLL(library).solve
    array = np.ctypeslib.ndpointer(float, flags="C")
    function.argtypes = [ctypes.c_long, ctypes.c_long, ctypes.c_double, array, array, array]

    def solve(betas):
        out = np.empty((len(betas), 4))
        function(
            len(betas), steps, SEIR_END / steps, np.array([10, 0.01, 0.25, 0.15, 0]), betas, out
        )
        return out

    return solve

"""Meshes a square float32 grid with pydelatin; prints its triangles and seconds as JSON.

Usage: pydelatin_peer.py HEIGHTS.f32 MAX_ERROR
"""

import json
import math
import sys
import time

import numpy as np
from pydelatin import Delatin


def main() -> None:
    heights = np.fromfile(sys.argv[1], dtype="<f4")
    side = math.isqrt(heights.size)
    grid = heights.reshape(side, side)
    start = time.perf_counter()
    mesh = Delatin(grid, max_error=float(sys.argv[2]))
    seconds = time.perf_counter() - start
    print(json.dumps({"triangles": len(mesh.triangles), "seconds": seconds}))


if __name__ == "__main__":
    main()

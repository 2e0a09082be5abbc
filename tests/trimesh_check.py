"""Reads the meshes that geomip exports with trimesh, which shares no code with it.

Usage: trimesh_check.py PATH_TO_GEOMIP
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import trimesh

POSE = "--pose 100,150,100,500,0,400 --size 320x180"
CASES = [
    ("grid.asc", "--max-error 2"),
    ("grid.asc", "--max-triangles 900"),
    ("grid.asc", "--max-error 2 --method pdt"),
    ("points.xyz", "--max-error 2"),
    ("points.xyz", POSE),
    *(("grid.asc", f"{POSE} --method {name}") for name in ("geomip", "full", "tin", "pdt")),
]


def write_terrains(folder: Path) -> None:
    """Hills between 60 and 140 m, as a grid with a bay of voids and as scattered points."""
    z, x = np.mgrid[0:710:10, 0:900:10]
    heights = 100 + 40 * np.sin(x / 90) * np.cos(z / 70)
    chosen = np.random.default_rng(1).random(heights.shape) < 0.2
    points = np.column_stack([x[chosen] + np.sin(z[chosen]), z[chosen], heights[chosen]])
    np.savetxt(folder / "points.xyz", points)
    heights[np.hypot(x, z - 300) < 150] = -9999
    header = "ncols 90\nnrows 71\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9999"
    np.savetxt(folder / "grid.asc", heights, header=header, comments="")


def check(program: Path, terrain: Path, options: list[str], path: Path) -> None:
    command = [str(program), "mesh", str(terrain), "-o", str(path), "--json", *options]
    report = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    # STL has no shared vertices, so only there may the reader weld them.
    mesh = trimesh.load_mesh(path, process=path.suffix == ".stl")
    what = " ".join(command)
    assert (len(mesh.vertices), len(mesh.faces)) == (report["vertices"], report["triangles"]), what
    assert len(np.unique(mesh.vertices, axis=0)) == len(mesh.vertices), f"not welded: {what}"
    assert mesh.is_winding_consistent, what
    up = 2 if path.suffix == ".stl" else 1
    # A tile's fitted vertex may stand above its sample, by no more than the reported error.
    lift_m = report["max_error"] if "geomip" in options else 0
    assert 130 < mesh.bounds[1][up] < 140.001 + lift_m, f"not the right way up: {what}"
    if "--solid" in options:
        assert mesh.is_volume and mesh.euler_number == 2, f"not closed: {what}"
    else:
        assert (mesh.face_normals[:, up] > 0).all(), f"faces down: {what}"
        assert mesh.euler_number == 1, f"not one sheet: {what}"


def main() -> None:
    program = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_terrains(folder)
        for terrain, options in CASES:
            for extension in ("ply", "obj", "stl", "glb"):
                for solid in ([], ["--solid"]):
                    path = folder / f"mesh.{extension}"
                    check(program, folder / terrain, options.split() + solid, path)
    print(f"trimesh read {8 * len(CASES)} meshes")


if __name__ == "__main__":
    main()

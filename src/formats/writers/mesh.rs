//! Writes triangle meshes as PLY, OBJ, STL and GLB.
//!
//! All take metres with x east, y up and z south, and counter-clockwise triangles. Only STL, whose
//! readers expect z up, turns them.

use std::io::{self, Write};
use std::path::Path;

use glam::{DVec3, Vec3};

use crate::error::WriteError;

const AXES: &str = "metres: x east, y up, z south";

/// A file format for meshes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MeshFormat {
    /// Binary little-endian PLY, y up.
    Ply,
    /// Wavefront OBJ, y up.
    Obj,
    /// Binary STL, with x east, y north and z up.
    Stl,
    /// Binary glTF 2.0, y up.
    Glb,
}

impl MeshFormat {
    /// The format that a file's extension names, in either case.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, WriteError> {
        let path = path.as_ref();
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("ply") => Ok(Self::Ply),
            Some("obj") => Ok(Self::Obj),
            Some("stl") => Ok(Self::Stl),
            Some("glb") => Ok(Self::Glb),
            _ => Err(WriteError::new(
                path.display(),
                "a mesh's name must end in .ply, .obj, .stl or .glb",
            )),
        }
    }

    pub(crate) fn write(
        self,
        out: &mut impl Write,
        vertices: &[DVec3],
        triangles: &[[u32; 3]],
    ) -> io::Result<()> {
        let vertices: Vec<Vec3> = vertices.iter().map(|vertex| vertex.as_vec3()).collect();
        if !vertices.iter().all(|vertex| vertex.is_finite()) {
            return Err(io::Error::other("its coordinates are too large for 32-bit floats"));
        }
        match self {
            Self::Ply => write_ply(out, &vertices, triangles),
            Self::Obj => write_obj(out, &vertices, triangles),
            Self::Stl => write_stl(out, &vertices, triangles),
            Self::Glb => write_glb(out, &vertices, triangles),
        }
    }
}

fn write_words(out: &mut impl Write, words: &[u32]) -> io::Result<()> {
    words.iter().try_for_each(|word| out.write_all(&word.to_le_bytes()))
}

fn write_vectors(out: &mut impl Write, vectors: &[Vec3]) -> io::Result<()> {
    write_words(out, bytemuck::cast_slice(vectors))
}

fn write_ply(out: &mut impl Write, vertices: &[Vec3], triangles: &[[u32; 3]]) -> io::Result<()> {
    writeln!(out, "ply\nformat binary_little_endian 1.0\ncomment {AXES}")?;
    writeln!(out, "element vertex {}", vertices.len())?;
    writeln!(out, "property float x\nproperty float y\nproperty float z")?;
    writeln!(out, "element face {}", triangles.len())?;
    writeln!(out, "property list uchar int vertex_indices\nend_header")?;
    write_vectors(out, vertices)?;
    triangles.iter().try_for_each(|triangle| {
        out.write_all(&[3])?;
        write_words(out, triangle)
    })
}

fn write_obj(out: &mut impl Write, vertices: &[Vec3], triangles: &[[u32; 3]]) -> io::Result<()> {
    writeln!(out, "# {AXES}")?;
    vertices.iter().try_for_each(|Vec3 { x, y, z }| writeln!(out, "v {x} {y} {z}"))?;
    triangles.iter().try_for_each(|[a, b, c]| writeln!(out, "f {} {} {}", a + 1, b + 1, c + 1))
}

fn write_stl(out: &mut impl Write, vertices: &[Vec3], triangles: &[[u32; 3]]) -> io::Result<()> {
    write!(out, "{:80}", "geomip, metres: x east, y north, z up")?;
    write_words(out, &[u32::try_from(triangles.len()).map_err(io::Error::other)?])?;
    triangles.iter().try_for_each(|triangle| {
        let [a, b, c] = triangle.map(|vertex| {
            let Vec3 { x, y, z } = vertices[vertex as usize];
            // Not `-z`, which would write -0.
            Vec3::new(x, 0.0 - z, y)
        });
        let normal = (b - a).as_dvec3().cross((c - a).as_dvec3()).normalize_or_zero();
        write_vectors(out, &[normal.as_vec3(), a, b, c])?;
        out.write_all(&[0; 2])
    })
}

fn write_glb(out: &mut impl Write, vertices: &[Vec3], triangles: &[[u32; 3]]) -> io::Result<()> {
    let (vertex_bytes, index_bytes) = (size_of_val(vertices), size_of_val(triangles));
    let bytes = vertex_bytes + index_bytes;
    let (vertex_count, index_count) = (vertices.len(), 3 * triangles.len());
    let bound = |pick| vertices.iter().copied().reduce(pick).unwrap_or_default().as_dvec3();
    let [min, max] = [bound(Vec3::min as fn(_, _) -> _), bound(Vec3::max)].map(|v| v.to_array());
    // 5126 is a float and 5125 a `u32`; 34962 marks vertices and 34963 indices. Without a
    // material the ground would be metal.
    let mut json = format!(
        r#"{{"asset":{{"version":"2.0","generator":"geomip"}},"scene":0,"scenes":[{{"nodes":[0]}}],
"nodes":[{{"name":"terrain","mesh":0}}],
"meshes":[{{"primitives":[{{"attributes":{{"POSITION":0}},"indices":1,"material":0}}]}}],
"materials":[{{"pbrMetallicRoughness":{{"baseColorFactor":[0.6,0.6,0.6,1],"metallicFactor":0}}}}],
"accessors":[
{{"bufferView":0,"componentType":5126,"type":"VEC3","count":{vertex_count},
"min":{min:?},"max":{max:?}}},
{{"bufferView":1,"componentType":5125,"type":"SCALAR","count":{index_count}}}],
"bufferViews":[{{"buffer":0,"byteLength":{vertex_bytes},"target":34962}},
{{"buffer":0,"byteOffset":{vertex_bytes},"byteLength":{index_bytes},"target":34963}}],
"buffers":[{{"byteLength":{bytes}}}]}}"#
    );
    json += &" ".repeat(json.len().next_multiple_of(4) - json.len());
    // A header of 12 bytes, and one of 8 for each chunk.
    let total = u32::try_from(28 + json.len() + bytes)
        .map_err(|_| io::Error::other("GLB holds at most 4 GiB; write PLY, or fewer triangles"))?;
    let tag = |name: &[u8; 4]| u32::from_le_bytes(*name);
    write_words(out, &[tag(b"glTF"), 2, total, json.len() as u32, tag(b"JSON")])?;
    out.write_all(json.as_bytes())?;
    write_words(out, &[bytes as u32, tag(b"BIN\0")])?;
    write_vectors(out, vertices)?;
    write_words(out, triangles.as_flattened())
}

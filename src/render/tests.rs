//! With no GPU: every shader is valid and translates for each back end, and its structs are laid
//! out as Rust writes them.

use std::collections::HashSet;
use std::io::Write;
use std::mem::offset_of;
use std::process::{Command, Stdio};

use encase::ShaderType;
use naga::back::{glsl, hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use rayon::prelude::*;
use wgpu::TextureFormat::{Rg11b10Ufloat, Rgba8Unorm, Rgba16Float};

use super::draw::variant::{Geometry, Variant};
use super::offscreen;
use super::overlays::{self, pipelines::Pass};
use super::paint::{self, Look};
use super::profile::Report;
use super::scene::horizon::Horizon;
use super::scene::shaders::Map;
use super::scene::uniforms::{Frame, Level, Tree};
use super::select::gpu;
use super::select::list::PackedTile;
use super::settings::{Shading, Targets};
use crate::lod::{Globe, Rules, Viewpoint};

fn parse(source: &str) -> naga::Module {
    naga::front::wgsl::parse_str(source).unwrap_or_else(|e| panic!("{}", e.emit_to_string(source)))
}

/// Returns its SPIR-V.
fn translate(source: &str) -> Vec<u32> {
    let module = parse(source);
    let mut validator = Validator::new(ValidationFlags::all(), Capabilities::default());
    let info =
        validator.validate(&module).unwrap_or_else(|e| panic!("{}", e.emit_to_string(source)));
    let metal = msl::Options { lang_version: (2, 1), ..Default::default() };
    let (_, written) = msl::write_string(&module, &info, &metal, &Default::default()).unwrap();
    assert!(written.entry_point_names.iter().all(Result::is_ok));
    let (options, pipeline, mut text) =
        (hlsl::Options::default(), Default::default(), String::new());
    let written =
        hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
    assert!(written.entry_point_names.iter().all(Result::is_ok));
    for entry in &module.entry_points {
        let options = glsl::Options { version: glsl::Version::new_gles(310), ..Default::default() };
        let (shader_stage, entry_point) = (entry.stage, entry.name.clone());
        let pipeline = glsl::PipelineOptions { shader_stage, entry_point, multiview: None };
        let writer =
            glsl::Writer::new(&mut text, &module, &info, &options, &pipeline, Default::default());
        writer.unwrap().write().unwrap();
    }
    spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap()
}

/// What Khronos's validator holds against it.
fn faults(spirv: &[u32]) -> String {
    let mut command = Command::new("spirv-val");
    command.args(["--target-env", "vulkan1.1", "-"]).stdin(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().expect("spirv-val, which scripts/test installs");
    child.stdin.take().unwrap().write_all(bytemuck::cast_slice(spirv)).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.success(), output.stderr.is_empty());
    String::from_utf8_lossy(&output.stderr).into()
}

/// A flat ground, and then each kind of globe.
fn maps() -> Vec<Map> {
    let kinds = [(false, false), (true, false), (true, true)].into_iter();
    let globes = kinds.flat_map(|(is_graticule, is_ring)| {
        let globe = Map { is_globe: true, is_graticule, is_ring, ..Map::FLAT };
        [false, true].map(|has_series| Map { has_series, is_vast: has_series, ..globe })
    });
    [Map::FLAT].into_iter().chain(globes).collect()
}

/// Every combination of the switches that leave code out. The others only fold constants, so they
/// take turns, and so do the kinds of globe.
fn variants() -> Vec<Variant> {
    let others = paint::look::SWITCHES.map(|(_, shading)| shading);
    let shadings = [Shading::Natural, Shading::Plain].into_iter().chain(others);
    let mut random = fastrand::Rng::with_seed(1);
    let variant = |(shading, bits): (Shading, u32)| {
        let [draped, wireframe, multisampled, own_depth, mesh, globe] =
            [0, 1, 2, 3, 4, 5].map(|i| bits >> i & 1 == 1);
        let map = maps()[if globe { 1 + bits as usize % 6 } else { 0 }];
        let [reversed_depth, has_sea, is_barren, has_holes, partly_loaded] =
            [(); 5].map(|()| random.bool());
        let format = [Rgba8Unorm, Rgba16Float, Rg11b10Ufloat][random.usize(..3)];
        let targets = Targets::new(format).samples(if multisampled { 4 } else { 1 });
        let look = Look {
            map,
            targets,
            reversed_depth,
            shading,
            draped: draped && shading.shows_imagery(),
            covered: draped && has_sea && shading.shows_imagery(),
            wireframe,
            has_sea,
            has_sides: true,
            is_barren,
        };
        let geometry = if mesh { Geometry::Mesh } else { Geometry::Tiles };
        Variant { geometry, look, has_holes, partly_loaded, own_depth, has_fills: random.bool() }
    };
    shadings.flat_map(|shading| (0..48).map(move |bits| (shading, bits))).map(variant).collect()
}

#[test]
fn every_shader_translates_for_all_back_ends_and_is_valid_spirv() {
    let mut sources = HashSet::from([offscreen::DEPTH.to_owned()]);
    for map in maps() {
        sources.insert(paint::light::source(map, 64));
        sources.insert(overlays::knots::source(map, true, true));
        sources.insert(overlays::knots::source(Map::FLAT, false, false));
        sources.insert(paint::credit::source(map));
        let de_boer = |bits| bits & 1 == 1 && !map.is_globe;
        sources
            .extend((0..4).map(|bits| gpu::source(map, de_boer(bits), bits & 2 == 2, [64, 256])));
    }
    for variant in variants() {
        sources.insert(variant.source());
        sources.extend(Pass::of(variant).sources());
        let Look { map, targets, reversed_depth, is_barren, .. } = variant.look;
        for shading in [Shading::Natural, Shading::Slope] {
            sources.insert(paint::sides::source(Look {
                shading,
                is_barren,
                ..Look::plain(map, Targets::new(Rgba8Unorm), true)
            }));
        }
        sources.insert(paint::surround::source(Look {
            is_barren,
            ..Look::plain(map, targets, reversed_depth)
        }));
    }
    sources.par_iter().for_each(|source| assert_eq!(faults(&translate(source)), "", "{source}"));
}

#[test]
fn spirv_val_finds_a_planted_fault() {
    let mut spirv = translate(offscreen::DEPTH);
    // The bound on its ids.
    spirv[3] = 2;
    assert_ne!(faults(&spirv), "");
}

/// The size of a shader's struct and the offsets of its members.
fn layout(module: &naga::Module, name: &str) -> (usize, Vec<usize>) {
    let (_, found) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name)).unwrap();
    let naga::TypeInner::Struct { members, span } = &found.inner else {
        panic!("{name} is no struct")
    };
    (*span as usize, members.iter().map(|member| member.offset as usize).collect())
}

fn uniform<T: ShaderType<ExtraMetadata = encase::private::StructMetadata<N>>, const N: usize>()
-> (usize, Vec<usize>) {
    (T::min_size().get() as usize, T::METADATA.extra.offsets.map(|offset| offset as usize).to_vec())
}

#[test]
fn structs_are_laid_out_as_rust_writes_them() {
    let module = parse(&gpu::source(Map::FLAT, false, false, [64, 256]));
    let mesh = variants().into_iter().find(|it| it.geometry == Geometry::Mesh).unwrap();
    assert_eq!(
        layout(&parse(&paint::light::source(Map::FLAT, 64)), "Batch"),
        uniform::<paint::light::Batch, _>()
    );
    let mesh = parse(&mesh.source());
    assert_eq!(layout(&mesh, "Paint"), uniform::<paint::uniform::Paint, _>());
    assert_eq!(layout(&mesh, "Draping"), uniform::<paint::drape::Draping, _>());
    assert_eq!(layout(&mesh, "Vertex").0, size_of::<crate::tin::Vertex>());
    let on_globe = parse(&gpu::source(maps()[1], false, false, [64, 256]));
    assert_eq!(layout(&on_globe, "Globe"), uniform::<Globe, _>());
    assert_eq!(layout(&on_globe, "Frame").1.last(), Some(&uniform::<Frame, _>().0));
    let layout = |name| layout(&module, name);
    assert_eq!(layout("Frame"), uniform::<Frame, _>());
    assert_eq!(layout("Viewpoint"), uniform::<Viewpoint, _>());
    assert_eq!(layout("Rules"), uniform::<Rules, _>());
    assert_eq!(layout("Horizon"), uniform::<Horizon, _>());
    assert_eq!(layout("Tree"), uniform::<Tree, _>());
    assert_eq!(layout("Level"), uniform::<Level, _>());
    macro_rules! plain {
        ($type:ty: $($field:ident),+) => { (size_of::<$type>(), vec![$(offset_of!($type, $field)),+]) };
    }
    assert_eq!(
        layout("Report"),
        plain!(Report: threshold, overflowed, tiles, triangles, visits, splits, priority_scale, waiting_priority, wanted)
    );
    assert_eq!(
        layout("Draw"),
        plain!(wgpu::util::DrawIndexedIndirectArgs: index_count, instance_count, first_index, base_vertex, first_instance)
    );
    let filled = variants().into_iter().find(|it| it.has_fills).unwrap();
    let settle = parse(&overlays::knots::source(Map::FLAT, false, false));
    let [_, names] = Pass::of(filled).sources().map(|source| parse(&source));
    assert_eq!(
        self::layout(&parse(&filled.source()), "Windows"),
        uniform::<overlays::fills::Windows, _>()
    );
    assert_eq!(self::layout(&settle, "Settling"), uniform::<overlays::knots::Settling, _>());
    assert_eq!(
        self::layout(&settle, "Knot"),
        plain!(crate::overlay::pieces::Knot: cell, in_cell, rgba, width_px)
    );
    assert_eq!(
        self::layout(&names, "Label"),
        plain!(overlays::names::Label: corner_px, size_px, first_texel, depth)
    );
    let (size, offsets) = layout("Tile");
    assert_eq!(
        (size, offsets),
        plain!(PackedTile: position, levels, edge_morphs, corner_morphs, slots, normals_entry)
    );
    assert_eq!(layout("Work").1[1] as u64, Report::OFFSET);
    assert_eq!(layout("Emitted").0, gpu::EMITTED_BYTES);
    assert_eq!(layout("Work").0, gpu::WORK_BYTES);
    assert_eq!(layout("Visit").0, gpu::VISIT_BYTES);
}

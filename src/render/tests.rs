//! With no GPU: every shader is valid and translates for each back end, and its structs are laid
//! out as Rust writes them.

use std::mem::offset_of;

use encase::ShaderType;
use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::device::shaders;
use super::draw::pipelines::Variant;
use super::paint;
use super::scene::horizon::Horizon;
use super::scene::uniforms::{Frame, Level, Tree};
use super::select::gpu::{self, Report};
use super::select::list::PackedTile;
use super::settings::{Shading, Targets};
use crate::lod::{Rules, Viewpoint};

fn validate(source: &str) -> naga::Module {
    let module = naga::front::wgsl::parse_str(source)
        .unwrap_or_else(|e| panic!("{}", e.emit_to_string(source)));
    let mut validator = Validator::new(ValidationFlags::all(), Capabilities::default());
    let info =
        validator.validate(&module).unwrap_or_else(|e| panic!("{}", e.emit_to_string(source)));
    spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap();
    let metal = msl::Options { lang_version: (2, 1), ..Default::default() };
    let (_, written) = msl::write_string(&module, &info, &metal, &Default::default()).unwrap();
    assert!(written.entry_point_names.iter().all(Result::is_ok));
    let (options, pipeline, mut text) =
        (hlsl::Options::default(), Default::default(), String::new());
    let written =
        hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
    assert!(written.entry_point_names.iter().all(Result::is_ok));
    module
}

#[test]
fn every_shader_is_valid_with_each_switch_on_and_off() {
    validate(shaders::DEPTH);
    for on in [false, true] {
        validate(&gpu::source(on, on, 64));
        let others = paint::SWITCHES.map(|(_, shading)| shading);
        for shading in [Shading::Natural, Shading::Plain].into_iter().chain(others) {
            let format =
                if on { wgpu::TextureFormat::Rgba16Float } else { wgpu::TextureFormat::Rgba8Unorm };
            let variant = Variant {
                targets: Targets::new(format).samples(if on { 4 } else { 1 }),
                shading,
                draped: on,
                wireframe: on,
                reversed_depth: on,
                has_holes: on,
                has_sea: on,
                partly_loaded: on,
                own_depth: on,
            };
            validate(&variant.source(shaders::TILES));
            if shading == Shading::Natural {
                let overlay = validate(&paint::overlay::source(&variant));
                assert_eq!(layout(&overlay, "Paint"), uniform::<paint::uniform::Paint, _>());
            }
            let mesh = validate(&variant.source(shaders::MESH));
            assert_eq!(layout(&mesh, "Vertex").0, size_of::<crate::tin::Vertex>());
        }
    }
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
    let module = validate(&gpu::source(false, false, 64));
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
        plain!(Report: threshold, overflowed, tiles, triangles, waiting_priority, wanted)
    );
    assert_eq!(
        layout("Draw"),
        plain!(wgpu::util::DrawIndexedIndirectArgs: index_count, instance_count, first_index, base_vertex, first_instance)
    );
    let (size, offsets) = layout("Tile");
    assert_eq!((size, offsets[..3].to_vec()), plain!(PackedTile: position, levels, edge_morphs));
    assert_eq!(layout("Emitted").0, gpu::EMITTED_BYTES);
    assert_eq!(layout("Work").0, gpu::WORK_BYTES);
    assert_eq!(layout("Visit").0, gpu::VISIT_BYTES);
}

// Places the vertices of an irregular mesh: a runtime TIN or a surface of the pyramid.

struct Vertex {
    cell: vec2i,
    in_cell: vec2f,
    height_m: f32,
    // Its patch, or how coarse a part of the pyramid it is from.
    group: u32,
}

@group(1) @binding(0) var<storage, read> vertices: array<Vertex>;
@group(1) @binding(1) var<storage, read> indices: array<u32>;

// The hues that `levels` shading has.
const GROUP_COLOURS = 7u;

struct Varyings {
    @builtin(position) @invariant clip: vec4f,
#if MULTISAMPLED
    @interpolate(perspective, centroid)
#endif
    @location(0) relative: vec3f,
#if MULTISAMPLED
    @location(10) @interpolate(perspective, centroid) one: f32,
#endif
#if DRAPED
    // A mesh has no tiles, so this counts from the eye.
    @location(3) in_tile_cells: vec2f,
#endif
#if NATURAL
    // See shaders/paint/outdoors.wgsl.
    @location(11) @interpolate(perspective, centroid) ray: vec4f,
    @location(12) @interpolate(perspective, centroid) grain: vec4f,
    @location(13) @interpolate(flat) to_sun: vec4f,
    @location(14) @interpolate(flat) sunlight: vec4f,
    @location(15) @interpolate(flat) horizon: vec4f,
#endif
#if HANDS_LOOKUP
    // See `Lookup` in shaders/paint/imagery.wgsl.
    @location(5) @interpolate(perspective, centroid) imagery: vec4f,
    @location(6) @interpolate(flat) imagery_page: vec4i,
#endif
#if INSPECT
    @location(1) weights: vec3f,
    @location(2) @interpolate(flat) group: u32,
#endif
}

// The debug views must know the corner, so they are drawn without an index buffer.
@vertex
fn place_vertex(@builtin(vertex_index) index: u32) -> Varyings {
    var number = index;
    var out: Varyings;
#if INSPECT
    number = indices[index];
    out.weights = vec3f(vec3u(index % 3u) == vec3u(0u, 1u, 2u));
    out.group = vertices[indices[index - index % 3u]].group;
#endif
    let vertex = vertices[number];
    let in_cell_m = vertex.in_cell * frame.view.spacing_m;
    out.relative = relative(vertex.cell, vertex.height_m) + vec3f(in_cell_m.x, 0.0, in_cell_m.y);
    out.clip = project(out.relative);
#if DRAPED
    out.in_tile_cells = out.relative.xz / frame.view.spacing_m;
#endif
#if MULTISAMPLED
    // A constant would not be interpolated.
    out.one = f32(index != 0xffffffffu);
#endif
#if HANDS_LOOKUP
    out = with_lookup(out);
#endif
#if NATURAL
    out = with_outdoors(out);
#endif
    return out;
}

fn ground_of(in: Varyings) -> Ground {
    return ground_at(in.relative);
}

#if INSPECT
fn inspect(in: Varyings) -> Inspection {
    let to_edges = abs(in.weights) / max(fwidth(in.weights), vec3f(1e-9));
    var mesh: Inspection;
    mesh.level = in.group % GROUP_COLOURS;
    mesh.morph = 1.0;
    mesh.edge_distance_px = min(min(to_edges.x, to_edges.y), to_edges.z);
    return mesh;
}
#endif

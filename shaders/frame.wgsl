// What every pass can see: the camera, the layout of the tiles and the page cache.
// Constants that no shader declares come from src/render/scene/shaders.rs.

struct Rules {
    morphs: u32,
    clocked: u32,
    clock_step: f32,
    max_triangles: u32,
    max_splits: u32,
}

struct Horizon {
    forward: vec2f,
    across: vec2f,
    first_ring_m: f32,
    rings: u32,
    margin: f32,
    near_m: f32,
}

struct Frame {
    // Positions are relative to the eye that selects, also when an observer takes the picture.
    clip_from_relative: mat4x4f,
    view: Viewpoint,
    observer_m: vec3f,
    settle_clocks: u32,
    rules: Rules,
    @align(16) horizon: Horizon,
    // The size of a texel of `normals`.
    @align(16) atlas_texel: vec2f,
    // From the middle of the picture to its edge, in the 256ths of a pixel that rasterisers snap to.
    subpixels: vec2f,
    page_table_seed: u32,
#if GLOBE
    globe: Globe,
#endif
}

struct Level {
    margin: u32,
    priority_cap: f32,
    first_visit: u32,
    first_clock: u32,
}

struct Tree {
    levels: array<Level, MAX_LEVELS>,
    cells: vec2u,
    // Logarithms to base 2.
    tile_cells_log: u32,
    fewest_quads_log: u32,
    coarsest_level: u32,
    top: u32,
    page_table_span: u32,
    folded_levels: u32,
    fitted: u32,
}

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var<uniform> tree: Tree;
// For each page: its slot's column and row, four bits of gain, and its fade in the third byte. 0 if
// it is missing. src/render/scene/page_table.rs has the layout.
@group(0) @binding(2) var page_table: texture_2d<u32>;
// As vertices are drawn, with the pages' aprons.
@group(0) @binding(3) var heights: texture_2d<f32>;
@group(0) @binding(4) var records: texture_2d<u32>;
@group(0) @binding(5) var normals: texture_2d<f32>;
@group(0) @binding(6) var holes: texture_2d<u32>;
// Laid out like `heights`: how far each vertex lies above its sample, as `Offset` in src/lod/fit.rs has it.
@group(0) @binding(7) var offsets: texture_2d<u32>;
@group(0) @binding(8) var bilinear: sampler;

// The tile list is a texture, from which a vertex shader reads a tile in two fetches that wait for
// nothing else. Its first row says where each bin's tiles start and end, and how many an instance
// has. The rest are the tiles.
struct Tile {
    // Column and row, 16 bits each. The top bytes of `slots` and `normals_entry` have 8 more.
    position: u32,
    // Its level and that of its normals, a byte each, and its morph. A hem has its steps in those bytes too.
    levels_and_morph: u32,
    // 16 bits each: west, east, north and south, and then the corners row by row.
    edge_morphs: vec2u,
    corner_morphs: vec2u,
    // Those of its own page and of its parent's.
    slots: u32,
    normals_entry: u32,
}

fn list_texel(tile: u32) -> vec2u {
    return vec2u(2u * tile % LIST_WIDTH, 2u * tile / LIST_WIDTH + 1u);
}

fn cells_log(level: u32) -> u32 {
    return max(tree.tile_cells_log, tree.fewest_quads_log + level);
}

fn quads_log(level: u32) -> u32 {
    return cells_log(level) - level;
}

fn halves(word: u32) -> vec2u {
    return vec2u(word & 0xffffu, word >> 16u);
}

fn position_of(tile: Tile) -> vec2u {
    return halves(tile.position) | select(vec2u(0u), (vec2u(tile.slots, tile.normals_entry) >> vec2u(24u)) << vec2u(16u), VAST);
}

// The column and row of the page of `level` over a cell. One shift would be by 32 on the largest terrain.
fn page_over(level: u32, cell: vec2u) -> vec2u {
    return (cell >> vec2u(PAGE_CELLS_LOG)) >> vec2u(level);
}

fn page_entry(level: u32, cell: vec2u) -> u32 {
    let page = page_over(level, cell);
    let folded = select(0u, min(level, tree.folded_levels), VAST);
    let first = vec2u(folded * WINDOW + tree.page_table_span - (tree.page_table_span >> (level - folded)) + level, 0u);
    if VAST {
        let square = (page.x / WINDOW) | ((page.y / WINDOW) << 16u);
        let hash = vec2u(square * frame.page_table_seed) >> vec2u(24u, 16u);
        let texel = textureLoad(page_table, first + (page + hash) % WINDOW, 0);
        return select(0u, texel.x, texel.y == square);
    }
    return textureLoad(page_table, first + page, 0).x;
}

fn slot_of(entry: u32) -> vec2u {
    return vec2u(entry, entry >> SLOT_BITS) & vec2u((1u << SLOT_BITS) - 1u);
}

// The second of two slots in a word, or the gain of an entry.
fn after_slot(word: u32) -> u32 {
    return word >> (2u * SLOT_BITS);
}

// Where a vertex of the page in a slot is in `heights`.
fn heights_texel(entry: u32, vertex: vec2u) -> vec2i {
    return vec2i(slot_of(entry) * (PAGE_CELLS + 1u + 2u * APRON) + APRON + (vertex & vec2u(PAGE_CELLS - 1u)));
}

fn height_at(texel: vec2i) -> f32 {
    return textureLoad(heights, texel, 0).x;
}

// The plain sample, for whatever colours the ground. A fitted height overshoots at a cliff.
fn sample_at(texel: vec2i) -> f32 {
    let code = textureLoad(offsets, texel, 0).x;
    let bits = ((code & 128u) << 24u) | (((code & 127u) + OFFSET_BIAS) << 22u);
    return height_at(texel) - bitcast<f32>(select(bits, 0u, (code & 127u) == 0u));
}

// The level and the entry of the page over a cell, or of the first coarser one that is in.
fn loaded_page(first_level: u32, cell: vec2u) -> vec2u {
    var page = vec2u(first_level, page_entry(first_level, cell));
    while (page.y & 0xff0000u) == 0u && page.x < tree.top {
        page = vec2u(page.x + 1u, page_entry(page.x + 1u, cell));
    }
    return page;
}

fn fade_of(entry: u32) -> f32 {
    // Division is inexact on a GPU, and a page that is fully in must give exactly 1.
    return min(f32((entry >> 16u) & 0xffu) * (1.0000005 / 255.0), 1.0);
}

// From sRGB, for a target that encodes what it is given.
fn decoded(colour: vec3f) -> vec3f {
    return select(pow((colour + 0.055) / 1.055, vec3f(2.4)), colour / 12.92, colour < vec3f(0.04045));
}

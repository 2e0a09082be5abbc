// Imagery, from its pages. Its level follows the pixel's footprint, whatever the mesh is like.
//
// A page holds its own level, and the next, each with a gutter that is as wide as the
// filter reaches. So one page serves a pixel. Colours are encoded for display and multiplied by
// their alpha.

// What lies under the imagery shows through it.
fn draped(colour: vec3f, ground: Ground) -> vec3f {
    return ground.imagery.rgb + colour * (1.0 - ground.imagery.a);
}

#if DRAPED
const IMAGERY_SLOT = IMAGERY_TEXELS + 2.0 * IMAGERY_GUTTER;
// The size of a texel of `imagery_map`, which src/render/paint/drape_atlas.rs lays out.
const IMAGERY_TEXEL = vec2f(1.0, 0.8 / f32(LAYER_SLOTS)) / IMAGERY_SLOT;
// From 2 over this many texels wide, the next level serves a footprint alone.
const NEXT_LEVEL = 1.155;
// Fetches along a footprint lie up to so many of its widths apart.
const TAP_SPACING = 2.0;

// What a pixel needs to find its page. llvmpipe reads a uniform at several times the cost of a
// varying, so the vertices hand this over wherever they can.
struct Lookup {
    // In pages of the finest level, from `page`.
    place: vec2f,
    // As in `Draping`.
    pages_a_cell: vec2f,
    page: vec2i,
    finest: u32,
    root: u32,
}

// At a vertex or a pixel.
fn lookup_at(in: Varyings) -> Lookup {
#if FLAT
    let cells = in.relative.xz / frame.view.spacing_m + (vec2f(frame.view.eye_cell - paint.imagery.cell) + frame.view.eye_in_cell);
#endif
#if GLOBE
    let cells = vec2f(in.first_cell - paint.imagery.cell) + in.place;
#endif
    let place = clamp(cells * paint.imagery.pages_a_cell + paint.imagery.in_page, paint.imagery.ends.xy, paint.imagery.ends.zw);
    return Lookup(place, paint.imagery.pages_a_cell, paint.imagery.page, paint.imagery.finest, paint.imagery.root);
}

#if HANDS_LOOKUP
fn with_lookup(vertex: Varyings) -> Varyings {
    let lookup = lookup_at(vertex);
    var out = vertex;
    out.imagery = vec4f(lookup.place, lookup.pages_a_cell);
    out.imagery_page = vec4i(lookup.page, i32(lookup.finest), i32(lookup.root));
    return out;
}
#endif

// The vertices of a cut triangle may lie past the terrain, where their places were clamped.
fn lookup_of(in: Varyings, is_cut: bool) -> Lookup {
#if HANDS_LOOKUP
    if !is_cut {
        var own = in.imagery;
#if MULTISAMPLED
        own /= in.one;
#endif
        return Lookup(own.xy, own.zw, in.imagery_page.xy, u32(in.imagery_page.z), u32(in.imagery_page.w));
    }
#endif
    return lookup_at(in);
}

// The same place in the pages of a level, from the one that `lookup.page` lies in.
fn pages_of_level(lookup: Lookup, level: u32) -> vec2f {
    return (lookup.place + vec2f(lookup.page & vec2i((1i << level) - 1))) * power_of_half(level);
}

// A page's slot, and its fade, which is 0 if it is missing. Each level has a window of the table,
// round which its pages wrap, so an entry also says which turn of the window it is from.
fn imagery_entry(page: vec2u, level: u32) -> vec2f {
    let entry = textureLoad(imagery_table, page % IMAGERY_WINDOW + vec2u(0u, level * IMAGERY_WINDOW), 0);
    let turn = page / IMAGERY_WINDOW % IMAGERY_TURNS;
    let is_own = i32(entry.w * 255.0 + 0.5) == i32(turn.x + turn.y * IMAGERY_TURNS);
    // A page that is fully in must give exactly 1.
    return vec2f(entry.x * 255.0 + entry.y * 65280.0 + 0.5, select(0.0, min(entry.z * 1.0000005, 1.0), is_own));
}

// The mean of a page along a line, from its own level and a share of the `coarser` one. The line
// runs through `at`, and is `ratio` times as long as its filter is wide.
fn along(slot: u32, at: vec2f, line: vec2f, ratio: f32, coarser: f32) -> vec4f {
    let row = i32(slot % LAYER_SLOTS);
    let fine = (vec2f(0.0, f32(row) * IMAGERY_SLOT) + at) * IMAGERY_TEXEL;
    let coarse = (vec2f(vec2i(row & 1, row >> 1u)) * IMAGERY_SLOT + at) * (0.5 * IMAGERY_TEXEL) + vec2f(0.0, 0.8);
    let fine_taps = ceil(ratio * (1.0 / TAP_SPACING) + 0.4);
    let coarse_taps = select(0.0, ceil(ratio * (0.6 / TAP_SPACING) + 0.4), coarser > 0.0);
    let each = 1.0 / max(vec2f(fine_taps, coarse_taps), vec2f(1.0));
    let weights = vec2f(1.0 - coarser, coarser) * each;
    let steps = (line * IMAGERY_TEXEL).xyxy * vec4f(each.xx, 0.5 * each.yy);
    // Fine taps are those below 0.
    let starts = vec4f(fine, coarse) + steps * (0.5 * vec2f(1.0 + fine_taps, 1.0 - coarse_taps)).xxyy;
    var sum = vec4f(0.0);
    var tap = -fine_taps;
    loop {
        let uvs = starts + steps * tap;
        let is_fine = tap < 0.0;
        sum += textureSampleLevel(imagery_map, bilinear, select(uvs.zw, uvs.xy, is_fine), slot / LAYER_SLOTS, 0.0) * select(weights.y, weights.x, is_fine);
        tap += 1.0;
        // Tested last, because a software rasteriser runs the rest of the body after a `break`.
        continuing {
            break if tap >= coarse_taps;
        }
    }
    return sum;
}

// The texels of the finest level from one pixel to the next, across and down.
fn imagery_steps(in: Varyings, lookup: Lookup) -> vec4f {
    var steps = vec4f(dpdx(in.in_tile_cells), dpdy(in.in_tile_cells)) * (lookup.pages_a_cell * IMAGERY_TEXELS).xyxy;
#if RING
    // A sliver at a pole spans any number of columns, which must not blur its rows.
    if in.stretch.x > 3.0 * frame.globe.stretch.w {
        steps *= vec2f(min(1.0, 2.0 * ANISOTROPY * length(steps.yw) / max(length(steps.xz), 1e-9)), 1.0).xyxy;
    }
#endif
    return steps;
}

fn imagery_at(lookup: Lookup, steps: vec4f) -> vec4f {
    let lengths = sqrt(vec2f(dot(steps.xy, steps.xy), dot(steps.zw, steps.zw)));
    let long = max(max(lengths.x, lengths.y), 1e-9);
    // The footprint is a line that is `width` texels wide. The filter of a texel covers its ends.
    let width = clamp(max(abs(steps.x * steps.w - steps.y * steps.z) / long, long * (1.0 / ANISOTROPY)), 1.0, 1e9);
    let reach = clamp(long - width, 0.0, (ANISOTROPY - 1.0) * width);
    let direction = select(steps.zw, steps.xy, lengths.x > lengths.y) / long;

    // A page that is missing, or still fading in, leaves the rest to coarser ones. What is then
    // still bare may lie in a thin strip at the terrain's edge, whose colours are in the first slot.
    var colour = vec4f(0.0);
    var left = 1.0;
    let top = lookup.root + exponent(IMAGERY_TEXELS);
    var level = clamp(exponent(width * NEXT_LEVEL), lookup.finest, top);
    var is_strip = false;
    loop {
        let pages = pages_of_level(lookup, level);
        let page = vec2u(vec2i(floor(pages)) + (lookup.page >> vec2u(level)));
        let entry = select(imagery_entry(page, level), vec2f(0.0, 1.0), is_strip);
        let share = left * entry.y;
        let scale = select(power_of_half(level), 0.0, is_strip);
        let line = direction * min(reach * scale, 2.0 * (ANISOTROPY - 1.0));
        // The logarithm of that width, nearly, with no blend where it would add little.
        let wider = saturate(width * scale - 1.0);
        let coarser = saturate((wider * (1.35 - 0.35 * wider) - UNBLENDED) / (1.0 - 2.0 * UNBLENDED));
        let at = IMAGERY_GUTTER + fract(pages) * IMAGERY_TEXELS;
        colour += along(u32(i32(entry.x)), at, line, reach * scale / max(width * scale, 1.0), coarser) * share;
        left -= share;
        level++;
        if NATURAL && !is_strip && colour.a < 0.998 && (left <= 0.0 || level > top) {
            is_strip = true;
            left = 1.0 - colour.a;
            level = lookup.root;
        }
        continuing {
            break if left <= 0.0 || level > top;
        }
    }
    return colour;
}

// Where nothing shows through it, the compiler can leave out all that colours the bare ground.
// That is grey until the first page has come.
fn imagery_on(ground: Ground) -> vec4f {
    return select(ground.imagery, vec4f(draped(vec3f(0.45), ground), 1.0), COVERED);
}

// The light that imagery sends to the eye. It has its own shadows, so it gets only a share of the
// `light` that would fall on bare ground, and for the rest the light in which it looks as it is.
fn lit_imagery(imagery: vec4f, light: vec3f, sun_height: f32) -> vec3f {
    let colour = imagery.rgb / max(imagery.a, 1e-3);
    // The inverse of `tone_mapped`, which would take endless light for a pure white.
    let squared = colour * colour;
    let shown = squared - 0.1 * squared * squared * squared;
    let bend = 3.8 - 3.8 * shown;
    let slope = 0.2 - 0.5 * shown;
    let own = (sqrt(slope * slope + 0.54 * bend * shown) - slope) / bend;
    let daylight = saturate(sun_height * 4.0 + 0.5);
    return own * imagery.a * mix(vec3f(max(daylight * daylight, 0.008)), 0.8 * light, paint.imagery.light);
}
#endif

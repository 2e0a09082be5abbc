// Imagery, from its pages. Its level follows the pixel's footprint, whatever the mesh is like.
//
// A page holds its own level, and the next as a mipmap, each with a gutter that is as wide as the
// filter reaches. So one page serves a pixel. Colours are encoded for display and multiplied by
// their alpha.

// What lies under the imagery shows through it.
fn draped(colour: vec3f, ground: Ground) -> vec3f {
    return ground.imagery.rgb + colour * (1.0 - ground.imagery.a);
}

#if DRAPED
const IMAGERY_SLOT = IMAGERY_TEXELS + 2.0 * IMAGERY_GUTTER;
// Fetches along a footprint lie up to so many texels apart.
const TAP_SPACING = 1.5;

// In pages of the finest level, from `paint.imagery.page`.
fn imagery_place(in: Varyings) -> vec2f {
#if FLAT
    let cells = in.relative.xz / frame.view.spacing_m + (vec2f(frame.view.eye_cell - paint.imagery.cell) + frame.view.eye_in_cell);
#endif
#if GLOBE
    let cells = vec2f(in.first_cell - paint.imagery.cell) + in.place;
#endif
    return clamp(cells * paint.imagery.pages_a_cell + paint.imagery.in_page, paint.imagery.ends.xy, paint.imagery.ends.zw);
}

// The same place in the pages of a level, from the one that `paint.imagery.page` lies in.
fn pages_of_level(place: vec2f, level: u32) -> vec2f {
    return (place + vec2f(paint.imagery.page & vec2i((1i << level) - 1))) * power_of_half(level);
}

// Each level has a window of the table, round which its pages wrap. An entry has its page's slot
// and fade, and which turn of the window it is from. 0 if the page is missing.
fn imagery_entry(pages: vec2f, level: u32) -> u32 {
    let page = vec2u(vec2i(floor(pages)) + (paint.imagery.page >> vec2u(level)));
    let entry = textureLoad(imagery_table, page % IMAGERY_WINDOW + vec2u(0u, level * IMAGERY_WINDOW), 0).xy;
    let turn = page / IMAGERY_WINDOW;
    return select(0u, entry.x, entry.y == (turn.x | turn.y << 16u));
}

// The mean of one mipmap of a page along a line through `uv`, which is so many of its texels long.
fn along(uv: vec2f, line: vec2f, texels: f32, mipmap: f32) -> vec4f {
    let taps = ceil(texels * (1.0 / TAP_SPACING) + 0.4);
    let step = line / taps;
    var at = uv + 0.5 * (step - line);
    var sum = vec4f(0.0);
    for (var left = taps; left > 0.0; left -= 1.0) {
        sum += textureSampleLevel(imagery_map, bilinear, at, mipmap);
        at += step;
    }
    return sum / taps;
}

// `across` and `down` are the cells from one pixel to the next.
fn imagery_at(place: vec2f, across: vec2f, down: vec2f) -> vec4f {
    let steps = vec4f(across, down) * (paint.imagery.pages_a_cell * IMAGERY_TEXELS).xyxy;
    let lengths = sqrt(vec2f(dot(steps.xy, steps.xy), dot(steps.zw, steps.zw)));
    let long = max(max(lengths.x, lengths.y), 1e-9);
    // The footprint is a line that is `width` texels wide. The filter of a texel covers its ends.
    let width = clamp(max(min(lengths.x, lengths.y), long * (1.0 / ANISOTROPY)), 1.0, 1e9);
    let reach = clamp(long - width, 0.0, (ANISOTROPY - 1.0) * width);
    let direction = select(steps.zw, steps.xy, lengths.x > lengths.y) / long;

    // A page that is missing, or still fading in, leaves the rest to coarser ones.
    var colour = vec4f(0.0);
    var left = 1.0;
    var level = clamp(exponent(width), paint.imagery.finest, paint.imagery.top);
    loop {
        let pages = pages_of_level(place, level);
        let entry = imagery_entry(pages, level);
        let share = left * fade_of(entry);
        if share > 0.0 {
            let scale = power_of_half(level);
            let uv = (vec2f(vec2i(slot_of(entry))) * IMAGERY_SLOT + IMAGERY_GUTTER + fract(pages) * IMAGERY_TEXELS) * paint.imagery.texel;
            let texels = min(reach * scale, 2.0 * (ANISOTROPY - 1.0));
            let line = direction * texels * paint.imagery.texel;
            let coarser = saturate(log2(width * scale));
            colour += along(uv, line, texels, 0.0) * (share - share * coarser);
            if coarser > 0.0 {
                colour += along(uv, line, 0.5 * texels, 1.0) * (share * coarser);
            }
            left -= share;
        }
        level++;
        if left <= 0.0 || level > paint.imagery.top {
            break;
        }
    }
    return colour;
}

// Where imagery ends just short of the terrain's edge, its colours go on. The first slot has them.
fn imagery_or_strip(ground: Ground) -> vec4f {
    var colour = ground.imagery;
    if colour.a < 0.998 {
        let pages = pages_of_level(ground.imagery_place, paint.imagery.root);
        let uv = (IMAGERY_GUTTER + pages * IMAGERY_TEXELS) * paint.imagery.texel;
        colour += textureSampleLevel(imagery_map, bilinear, uv, 0.0) * (1.0 - colour.a);
    }
    return colour;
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
    let daylight = saturate(sun_height * 6.0 + 0.6);
    return own * imagery.a * mix(vec3f(max(daylight * daylight, 0.015)), 0.8 * light, paint.imagery.light);
}
#endif

// The end of a piece of a line, or a marker: `Knot` in src/overlay/pieces.rs.

struct Knot {
    cell: vec2i,
    in_cell: vec2f,
    rgba: u32,
    // Of the piece that starts here. It is zero at the end of a line, and negative for a marker.
    width_px: f32,
}

@group(1) @binding(0) var<storage, read> knots: array<Knot>;

// What a pixel has from the vertices, on the globe.

fn on_globe(found: Ground, in: Varyings) -> Ground {
    var ground = found;
    ground.stretch = in.stretch;
    ground.place = vec2f(in.first_cell) + in.place;
    return ground;
}

fn ground_under(in: Varyings) -> Ground {
    return on_globe(ground_near(in.first_cell, in.place, in.relative), in);
}

// How far a pixel is across the gap from the last column to the first, from 0 to 1.
fn share_of_gap(in: Varyings) -> f32 {
    return saturate((f32(in.first_cell.x - i32(tree.cells.x)) + in.place.x) / max(frame.globe.closures.y, 1e-3));
}

fn ground_across_gap(in: Varyings, own: Ground) -> Ground {
    var ground = ground_near(vec2i(0, in.first_cell.y), vec2f(0.0, in.place.y), in.relative);
#if NATURAL
    ground.outdoors = own.outdoors;
#endif
    ground.stretch = own.stretch;
    ground.place = own.place;
    ground.imagery = own.imagery;
    return ground;
}

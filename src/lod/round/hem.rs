//! What closes a grid that goes all the way round.
//!
//! A tile at a closed edge is drawn once more beyond that edge, as a *hem*, which has the tile's
//! vertices along the edge. In the north and the south the rest of them lie at the pole. In the
//! east the next ones lie on the grid's first column. The levels on the two sides of that seam need
//! not match, so there the hems of both end in skirts, which cross under the ground.

use glam::IVec2;

use crate::lod::layout::{CORNERS, Layout, SIDES, TileId};

/// Above this bit, each of a listed tile's two levels holds one step of its hem, modulo 4.
pub(crate) const HEM_SHIFT: u32 = 6;

/// The steps from a tile to its hems. `closed` are the west, east, north and south edge.
pub(crate) fn hems(
    layout: &Layout,
    closed: [bool; 4],
    tile: TileId,
) -> impl Iterator<Item = IVec2> {
    let is_hemmed = move |side: IVec2| {
        let number = SIDES.iter().position(|it| *it == side);
        number.is_none_or(|number| closed[number] && layout.neighbour(tile, side).is_none())
    };
    let steps = SIDES.into_iter().chain(CORNERS).take(if closed[0] { 8 } else { 0 });
    steps.filter(move |step| is_hemmed(step.with_y(0)) && is_hemmed(step.with_x(0)))
}

//! One square of eroded mountains that wraps round at its edges.
//!
//! Where rivers cut as fast as the land rises, the slope at a point follows from the area that
//! drains through it (the stream-power law). So each round routes the water over the present
//! surface and rebuilds the heights upstream from the outlet. Rounds on a coarse grid settle the
//! main valleys cheaply, and each doubling of the grid adds the next order of tributaries.

use std::f32::consts::SQRT_2;

use super::noise::Noise;

/// Samples a side of the finished square.
pub(super) const SIDE: usize = 1024;
const EXTENT_M: f32 = SIDE as f32 * 40.0;
/// Samples a side and rounds of each grid.
const STAGES: [(usize, usize); 7] =
    [(16, 4), (32, 6), (64, 6), (128, 6), (256, 5), (512, 3), (SIDE, 2)];
const NEIGHBOURS: [(isize, isize); 8] =
    [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)];
const DISTANCES: [f32; 8] = [1.0, 1.0, 1.0, 1.0, SQRT_2, SQRT_2, SQRT_2, SQRT_2];
/// The steepest slope that stands: 45°.
const STEEPEST: f32 = 1.0;

/// Heights in metres above the outlet, row by row.
pub(super) fn mountains(noise: Noise) -> Vec<f32> {
    let mut heights = Grid { side: 8, values: (0..64).map(|i| 600.0 * noise.at(i, 0)).collect() };
    // How steep the rock stands, about 1.
    let mut strength =
        Grid { side: 8, values: (0..64).map(|i| 1.0 + 0.3 * noise.at(i, 1)).collect() };
    for (side, rounds) in STAGES {
        let noise = noise.fork(side);
        heights = heights.doubled(noise.fork(0), 0.9, 0.12 * EXTENT_M / side as f32);
        strength = strength.doubled(noise.fork(1), 0.0, 0.2);
        for round in 0..rounds {
            erode(&mut heights, &strength, noise.fork(2 + round));
        }
    }
    heights.soften(0.3);
    // The same mean for every seed.
    let mean =
        (heights.values.iter().map(|&h| f64::from(h)).sum::<f64>() / (SIDE * SIDE) as f64) as f32;
    let crags = crags(noise.fork(0));
    let finish = |(height, crag_m): (f32, f32)| {
        let relative = height / mean;
        // Ice presses low ground into valley floors, and frost breaks high ground.
        let cube = relative * relative * relative;
        let smooth_m = relative * (880.0 + 130.0 * relative) * (cube + 0.01) / (cube + 0.08);
        smooth_m + crag_m * (0.15 * relative + 0.3 * cube).min(1.5)
    };
    heights.values.into_iter().zip(crags.values).map(finish).collect()
}

/// Bumps from a few hundred metres wide down to one sample.
fn crags(noise: Noise) -> Grid {
    let level = Grid { side: SIDE / 16, values: vec![0.0; SIDE * SIDE / 256] };
    [34.0, 20.0, 9.0, 3.0]
        .into_iter()
        .fold(level, |grid, roughness_m| grid.doubled(noise.fork(grid.side), 0.9, roughness_m))
}

/// The slope in balance with a drained area: scree at the ridges, nearly level on large rivers.
fn slope(area_km2: f32) -> f32 {
    let root = area_km2.sqrt();
    0.56 / (1.0 + 0.55 * root * root.sqrt())
}

fn erode(heights: &mut Grid, strength: &Grid, noise: Noise) {
    let cell_m = EXTENT_M / heights.side as f32;
    let flows = drain(heights, noise);
    let mut work = vec![cell_m * cell_m * 1e-6; flows.len()];
    for flow in flows[1..].iter().rev() {
        work[flow.to as usize] += work[flow.from as usize];
    }
    // Areas become rises, and rises become heights.
    for (value, strength) in work.iter_mut().zip(&strength.values) {
        *value = slope(*value) * strength.max(0.3) * cell_m;
    }
    work[flows[0].from as usize] = 0.0;
    for flow in &flows[1..] {
        work[flow.from as usize] = work[flow.to as usize] + work[flow.from as usize] * flow.cells;
    }
    // Half a step, since a whole one leaves cliffs where two basins meet.
    for (height, balanced) in heights.values.iter_mut().zip(work) {
        *height += 0.5 * (balanced - *height);
    }
    // The cliffs that remain slide. A sweep each way carries that in every direction.
    for index in (0..flows.len()).chain((0..flows.len()).rev()) {
        let beside = heights.around(index).into_iter().zip(DISTANCES);
        let stable = beside.map(|(other, cells)| heights.values[other] + STEEPEST * cells * cell_m);
        heights.values[index] =
            stable.fold(heights.values[index], |a, b| if b < a { b } else { a });
    }
}

/// Water that leaves one sample for a neighbour.
struct Flow {
    from: u32,
    to: u32,
    /// The distance between them.
    cells: f32,
}

/// Every sample's flow, the outlet's first and each after the one that it feeds.
///
/// The land is flooded from its lowest point a metre at a time, so hollows drain over their rims.
fn drain(heights: &Grid, noise: Noise) -> Vec<Flow> {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        Dry,
        Shore,
        Flooded,
    }
    let values = &heights.values;
    let outlet = (0..values.len()).min_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0);
    let metre = |height: f32| (height - values[outlet]) as usize;
    let mut shores = vec![Vec::new(); metre(values.iter().copied().fold(f32::MIN, f32::max)) + 1];
    let mut states = vec![State::Dry; values.len()];
    let mut flows = Vec::with_capacity(values.len());
    shores[0].push(outlet as u32);
    for level in 0..shores.len() {
        let mut next = 0;
        while let Some(&from) = shores[level].get(next) {
            next += 1;
            let mut flow = Flow { from, to: from, cells: 0.0 };
            let mut steepest = f32::MIN;
            // Chance in the choice keeps streams off the eight directions of the grid.
            let dice = noise.bits(from.into()).to_le_bytes();
            for (k, to) in heights.around(from as usize).into_iter().enumerate() {
                if states[to] == State::Dry {
                    states[to] = State::Shore;
                    shores[metre(values[to]).max(level)].push(to as u32);
                }
                let cells = DISTANCES[k];
                let pull =
                    (values[from as usize] - values[to]) * ((f32::from(dice[k]) + 128.0) / cells);
                let pull = if states[to] == State::Flooded { pull } else { f32::MIN };
                if pull > steepest {
                    (steepest, flow.to, flow.cells) = (pull, to as u32, cells);
                }
            }
            states[from as usize] = State::Flooded;
            flows.push(flow);
        }
    }
    flows
}

/// A square of values that wraps round. Its side is a power of two.
struct Grid {
    side: usize,
    values: Vec<f32>,
}

impl Grid {
    fn index(&self, x: usize, z: usize) -> usize {
        (z & (self.side - 1)) * self.side + (x & (self.side - 1))
    }

    fn around(&self, index: usize) -> [usize; 8] {
        let (x, z) = (index, index >> self.side.trailing_zeros());
        NEIGHBOURS.map(|(i, j)| self.index(x.wrapping_add_signed(i), z.wrapping_add_signed(j)))
    }

    /// Twice the side. Each value is read up to `wander` new cells away and changed by up to
    /// `roughness`.
    fn doubled(&self, noise: Noise, wander: f32, roughness: f32) -> Self {
        let side = 2 * self.side;
        let mut values = Vec::with_capacity(side * side);
        for row in side..2 * side {
            values.extend((side..2 * side).map(|column| {
                let dice = noise.bits((row * 2 * side + column) as u64).to_le_bytes();
                let roll = |k: usize| f32::from(dice[k] as i8) / 128.0;
                let x = 0.5 * (column as f32 + wander * roll(0));
                let z = 0.5 * (row as f32 + wander * roll(1));
                let (i, j) = (x as u32, z as u32);
                let (u, v) = (x - i as f32, z - j as f32);
                let [a, b, c, d] = [(i, j), (i + 1, j), (i, j + 1), (i + 1, j + 1)]
                    .map(|(i, j)| self.values[self.index(i as usize, j as usize)]);
                let (north, south) = (a + (b - a) * u, c + (d - c) * u);
                north + (south - north) * v + roughness * roll(2)
            }));
        }
        Self { side, values }
    }

    /// Moves each value a share of the way to the mean of its neighbours, as soil creeps.
    fn soften(&mut self, share: f32) {
        let softened = self.values.iter().enumerate().map(|(index, value)| {
            let sum: f32 = self.around(index).iter().map(|&other| self.values[other]).sum();
            value + share * (sum / 8.0 - value)
        });
        self.values = softened.collect();
    }
}

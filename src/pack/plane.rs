//! Lossless coding of a grid of integers.
//!
//! Each value is predicted from its neighbours to the west and north, with weights that are fitted
//! to the grid. What is left takes a Rice code, whose length follows the residuals nearby.

/// The neighbours that are weighed, besides the western one: columns to the east, rows to the north.
const NEIGHBOURS: [(isize, usize); 5] = [(-2, 0), (-1, 1), (0, 1), (1, 1), (0, 2)];
const COUNT: usize = NEIGHBOURS.len();
/// Values this near the west, east or north edge lack neighbours.
const BORDER: usize = 2;
const WEIGHT_BITS: u32 = 10;
/// After this many zero bits, a residual follows in full.
const ESCAPE: u32 = 20;
/// Weights are fitted to about this many values.
const FITTED: usize = 2500;

type Weights = [i16; COUNT];

pub(super) fn encode(values: &[i32], width: usize, out: &mut Vec<u8>) {
    let weights = fit(values, width);
    out.extend(weights.iter().flat_map(|weight| weight.to_le_bytes()));
    let mut lengths = Lengths::new(width);
    let (mut bits, mut count) = (0_u64, 0);
    // No code is longer than a word.
    let (mut residuals, mut bytes) = (vec![0; width], vec![0; 8 * (width + 1)]);
    for z in 0..values.len() / width {
        find_residuals(values, z, &weights, &mut residuals);
        let mut written = 0;
        for (x, residual) in residuals.iter().enumerate() {
            let folded = ((residual << 1) ^ (residual >> 31)) as u32;
            let low_bits = lengths.at(x);
            lengths.note(x, folded);
            let (code, length) = match folded >> low_bits {
                high @ ..ESCAPE => {
                    let low = u64::from(folded - (high << low_bits));
                    ((low << 1 | 1) << high, high + 1 + low_bits)
                }
                _ => (u64::from(folded) << ESCAPE, ESCAPE + 32),
            };
            bits |= code << count;
            count += length;
            bytes[written..written + 8].copy_from_slice(&bits.to_le_bytes());
            written += count as usize / 8;
            (bits, count) = (bits >> (count & !7), count % 8);
        }
        out.extend_from_slice(&bytes[..written]);
    }
    out.extend((count > 0).then_some(bits as u8));
}

/// What [`predict`] leaves of row `z`.
fn find_residuals(values: &[i32], z: usize, weights: &Weights, residuals: &mut [i32]) {
    let width = residuals.len();
    let inner = if z < BORDER { 0 } else { width.saturating_sub(2 * BORDER) };
    for x in (0..BORDER.min(width)).chain(BORDER + inner..width) {
        residuals[x] = values[z * width + x].wrapping_sub(predict(values, width, x, z, weights));
    }
    if inner == 0 {
        return;
    }
    let shifted = |(east, north): (isize, usize)| {
        &values[(z - north) * width + BORDER.wrapping_add_signed(east)..][..inner]
    };
    let (own, west, others) = (shifted((0, 0)), shifted((-1, 0)), NEIGHBOURS.map(shifted));
    for (x, residual) in residuals[BORDER..][..inner].iter_mut().enumerate() {
        let differences = |i: usize| i64::from(others[i][x]) - i64::from(west[x]);
        *residual = own[x].wrapping_sub(west[x]).wrapping_sub(weigh(differences, weights));
    }
}

/// Takes a grid off the front of `input`. `None` if that ends too soon.
pub(super) fn decode(input: &mut &[u8], [width, height]: [usize; 2]) -> Option<Vec<i32>> {
    let weights = input.split_off(..size_of::<Weights>())?.as_chunks().0;
    let weights = std::array::from_fn(|i| i16::from_le_bytes(weights[i]));
    let mut lengths = Lengths::new(width);
    let mut values = vec![0; width * height];
    let mut position = 0;
    for z in 0..height {
        for x in 0..width {
            let bits = word(input.get(position / 8..)?) >> (position % 8);
            let low_bits = lengths.at(x);
            let (folded, length) = match bits.trailing_zeros() {
                high @ ..ESCAPE => {
                    let low = (bits >> (high + 1)) as u32 & ((1 << low_bits) - 1);
                    (high << low_bits | low, high + 1 + low_bits)
                }
                _ => ((bits >> ESCAPE) as u32, ESCAPE + 32),
            };
            position += length as usize;
            lengths.note(x, folded);
            let residual = (folded >> 1) as i32 ^ -((folded & 1) as i32);
            values[z * width + x] = residual.wrapping_add(predict(&values, width, x, z, &weights));
        }
    }
    input.split_off(..position.div_ceil(8))?;
    Some(values)
}

/// The first eight bytes, with zeros for those that are missing.
fn word(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(&word) => u64::from_le_bytes(word),
        None => bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

#[inline(always)]
fn predict(values: &[i32], width: usize, x: usize, z: usize, weights: &Weights) -> i32 {
    let at = z * width + x;
    if z == 0 {
        return if x == 0 { 0 } else { values[at - 1] };
    }
    if z < BORDER || x < BORDER || x + BORDER >= width {
        return values[at - width];
    }
    let differences = differences(values, width, at);
    values[at - 1].wrapping_add(weigh(|i| differences[i], weights))
}

#[inline(always)]
fn weigh(difference: impl Fn(usize) -> i64, weights: &Weights) -> i32 {
    let sum: i64 = (0..COUNT).map(|i| difference(i) * i64::from(weights[i])).sum();
    ((sum + (1 << (WEIGHT_BITS - 1))) >> WEIGHT_BITS) as i32
}

/// Each neighbour less the western one.
#[inline(always)]
fn differences(values: &[i32], width: usize, at: usize) -> [i64; COUNT] {
    let row = |north: usize| &values[at - north * width - BORDER..][..2 * BORDER + 1];
    let rows = [row(0), row(1), row(2)];
    std::array::from_fn(|i| {
        let (east, north) = NEIGHBOURS[i];
        i64::from(rows[north][BORDER.wrapping_add_signed(east)]) - i64::from(rows[0][BORDER - 1])
    })
}

/// Least squares, in which steep places count less, so that a cliff does not decide the weights.
fn fit(values: &[i32], width: usize) -> Weights {
    // The normal equations, with the right-hand side as the last column.
    let mut system = [[0.0; COUNT + 1]; COUNT];
    let places = (BORDER * width..values.len()).step_by((values.len() / FITTED) | 1);
    for at in places.filter(|at| at % width >= BORDER && at % width + BORDER < width) {
        let differences = differences(values, width, at);
        let target = i64::from(values[at]) - i64::from(values[at - 1]);
        let terms: [_; COUNT + 1] =
            std::array::from_fn(|i| *differences.get(i).unwrap_or(&target) as f64);
        let share = 1.0 / (1.0 + terms.iter().map(|term| term.abs()).sum::<f64>());
        for (row, factor) in system.iter_mut().zip(terms) {
            row.iter_mut().zip(terms).for_each(|(sum, term)| *sum += share * factor * term);
        }
    }
    for (i, row) in system.iter_mut().enumerate() {
        // This keeps the system solvable where the ground is a plane.
        row[i] += 1e-9 * row[i] + 1e-3;
    }
    for i in 0..COUNT {
        let pivot = system[i].map(|entry| entry / system[i][i]);
        for row in &mut system {
            *row = std::array::from_fn(|j| row[j] - row[i] * pivot[j]);
        }
        system[i] = pivot;
    }
    system.map(|row| (row[COUNT] * f64::from(1 << WEIGHT_BITS)).round() as i16)
}

/// A running mean of the folded residuals, in sixteenths, that spreads east and south.
struct Lengths {
    /// Column `x` is at `x + 1`.
    means: Vec<u64>,
    here: u64,
    /// The mean that was noted last.
    west: u64,
}

impl Lengths {
    fn new(width: usize) -> Self {
        Self { means: vec![0; width + 2], here: 0, west: 0 }
    }

    /// How many of a residual's low bits are written as they are.
    #[inline(always)]
    fn at(&mut self, x: usize) -> u32 {
        let north_east = (x + 2).min(self.means.len() - 2);
        let near = if x == 0 { self.means[1] } else { self.west };
        self.here = (near + self.means[north_east]) / 2;
        (self.here / 16).max(1).ilog2()
    }

    #[inline(always)]
    fn note(&mut self, x: usize, folded: u32) {
        // One outlier must not lengthen all the codes around it.
        let capped = (16 * u64::from(folded)).min(8 * self.here + 256);
        self.west = (3 * self.here + capped) / 4;
        self.means[x + 1] = self.west;
    }
}

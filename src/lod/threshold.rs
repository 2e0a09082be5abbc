//! Raises the priority at which tiles refine, when the tile list or a triangle budget would be
//! exceeded. `shaders/select/threshold.wgsl` is the twin of this file.
//!
//! Priorities are saturated, so any threshold gives a crack-free surface, and one walk can count
//! what every threshold would draw. The answer holds for the very frame that was walked.

/// Buckets split the bits of a priority above 1, 32 to the octave.
pub(crate) const BUCKET_SHIFT: u32 = 18;
/// Enough for the largest `Layout::priority_cap`.
pub(crate) const OCTAVES: usize = 31;
const STEPS: usize = 1 << (23 - BUCKET_SHIFT);
pub(crate) const BUCKETS: usize = OCTAVES * STEPS;
/// The share of a budget that the threshold eases towards. One bucket more still fits.
pub(crate) const BUDGET_AIM: f32 = 0.93;
/// The share under which the threshold drops at once. Stitching takes up to a tenth more.
pub(crate) const BUDGET_FLOOR: f32 = 0.87;
/// The most that easing changes the threshold in a frame.
pub(crate) const BUDGET_EASE: f32 = 1.01;

/// What refining adds, by the priority of the tile that refines.
pub(super) struct Histogram([i32; BUCKETS]);

impl Default for Histogram {
    fn default() -> Self {
        Self([0; BUCKETS])
    }
}

/// A priority is in this bucket or a later one exactly if it is above this.
fn edge(bucket: usize) -> f32 {
    f32::from_bits(1.0_f32.to_bits() + ((bucket as u32) << BUCKET_SHIFT))
}

impl Histogram {
    /// `priority` is above 1.
    pub fn add(&mut self, priority: f32, amount: i32) {
        self.0[((priority.to_bits() - 1.0_f32.to_bits() - 1) >> BUCKET_SHIFT) as usize] += amount;
    }

    /// The lowest threshold that is sure to stay within `limit`, and a smooth estimate of the one
    /// that just reaches it.
    pub fn crossing(&self, limit: f32) -> [f32; 2] {
        let mut total = 0;
        // Octaves first, as the shader does to keep its loops short.
        for (octave, amounts) in self.0.chunks(STEPS).enumerate().rev() {
            let sum: i32 = amounts.iter().sum();
            if sum <= 0 || (total + sum) as f32 <= limit {
                total += sum;
                continue;
            }
            for (bucket, &amount) in (octave * STEPS..(octave + 1) * STEPS).zip(amounts).rev() {
                if amount > 0 && (total + amount) as f32 > limit {
                    let share = ((limit - total as f32) / amount as f32).max(0.0);
                    let safe = edge(bucket + 1);
                    return [safe, safe + (edge(bucket) - safe) * share];
                }
                total += amount;
            }
        }
        [1.0; 2]
    }

    /// The threshold for a budget, of which the root takes `base`. `previous` is 0 at first.
    pub fn budget_threshold(&self, budget: f32, base: f32, previous: f32) -> f32 {
        let [safe, _] = self.crossing(budget - base);
        let [_, aim] = self.crossing(budget * BUDGET_AIM - base);
        let [_, floor] = self.crossing(budget * BUDGET_FLOOR - base);
        let previous = if previous > 0.0 { previous } else { aim };
        aim.clamp(previous / BUDGET_EASE, previous * BUDGET_EASE).min(floor).max(safe)
    }
}

//! Builds a pyramid level by level: measures the new triangles on all cores, and inserts the worst
//! point of each that exceeds the level's tolerance.
//!
//! The tolerance halves whenever no triangle exceeds it. With the last one from the start, smooth
//! ground would get its points as early as rough ground, and a view would take twice the triangles.

use rayon::prelude::*;

use super::ground::Ground;
use super::{NONE, Pyramid, Ring, Triangle};
use crate::tin::delaunay::Delaunay;
use crate::tin::site::{Point, in_circle};

/// Errors under this are the rounding of a plane.
const NOISE_M: f64 = 1e-9;
/// A level is inserted in blocks of up to about this many points, for the cache's sake.
const BLOCK_POINTS: f64 = 4096.0;
/// Room is made for so many at the start. Smaller lists leave gaps in the heap as they grow.
const RESERVED_POINTS: usize = 1 << 21;
/// Triangles that are measured in one go, which bounds the memory in flight.
const MEASURED_TOGETHER: usize = 1 << 16;

/// How near the finest level comes to the ground.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    pub error_m: f64,
    /// Whether errors count everywhere, as a view's bound needs, or only at the points.
    pub between_points: bool,
}

impl Goal {
    /// The full-resolution surface, which a camera may come near enough to need.
    pub const EXACT: Self = Self { error_m: 0.0, between_points: true };
}

/// A point that is to go in.
struct Candidate {
    point: Point,
    error_m: f32,
    /// The triangle that chose it, and where the triangulation keeps that.
    triangle: u32,
    slot: u32,
}

struct Builder {
    pyramid: Pyramid,
    mesh: Delaunay,
    /// The pyramid's triangle in each slot of `mesh`.
    living: Vec<u32>,
    /// The slots of the last triangles of the pyramid, which have not been measured.
    fresh: Vec<u32>,
}

impl Pyramid {
    pub(crate) fn build(ground: Ground, goal: Goal) -> Self {
        let mut builder = Builder::new(ground);
        builder.reserve(ground.points().min(RESERVED_POINTS));
        let (mut waiting, mut tolerance_m) = (Vec::new(), f32::INFINITY);
        loop {
            builder.pyramid.level_starts.push(builder.pyramid.vertices.len() as u32);
            let mut first = waiting.len();
            builder.measure(ground, goal, &mut waiting);
            if !waiting[first..].iter().any(|next| next.error_m >= tolerance_m) {
                waiting.retain(|next| builder.living[next.slot as usize] == next.triangle);
                waiting.shrink_to_fit();
                let Some(worst_m) = waiting.iter().map(|next| next.error_m).reduce(f32::max) else {
                    return builder.finish();
                };
                (first, tolerance_m) = (0, 0.5 * worst_m);
            }
            // Those that are due move to the end.
            let unsorted = first..waiting.len();
            for index in unsorted {
                if waiting[index].error_m < tolerance_m {
                    waiting.swap(first, index);
                    first += 1;
                }
            }
            builder.arrange(&mut waiting[first..]);
            waiting.drain(first..).for_each(|candidate| builder.insert(candidate));
        }
    }
}

impl Builder {
    fn new(ground: Ground) -> Self {
        let ((mesh, vertices), (lattice, steps_per_cell)) = (ground.outline(), ground.lattice());
        let slots = 0..mesh.triangle_count();
        let fresh: Vec<_> = slots.filter(|&slot| !ground.is_hole(mesh.corners(slot))).collect();
        let mut living = vec![NONE; mesh.triangle_count() as usize];
        fresh.iter().zip(0..).for_each(|(&slot, root)| living[slot as usize] = root);
        let links = |&slot: &u32| [0, 1, 2].map(|side| link(&mesh, &living, slot, side));
        let empty = Ring { first_member: 0, first_child: fresh.len() as u32, death_error_m: 0.0 };
        let pyramid = Pyramid {
            lattice,
            steps_per_cell,
            rings: vec![empty; vertices.len() + 1],
            vertices,
            level_starts: Vec::new(),
            triangles: fresh.iter().map(|&slot| newborn(&mesh, slot)).collect(),
            members: Vec::new(),
            root_links: fresh.iter().map(links).collect(),
            outer_links: Vec::new(),
        };
        Self { pyramid, mesh, living, fresh }
    }

    fn reserve(&mut self, points: usize) {
        let Pyramid { vertices, rings, triangles, members, outer_links, .. } = &mut self.pyramid;
        vertices.reserve(points);
        rings.reserve(points);
        // A fan has about six triangles.
        triangles.reserve(7 * points);
        outer_links.reserve(7 * points);
        members.reserve(5 * points);
        self.living.reserve(2 * points);
        self.mesh.reserve(points);
    }

    /// Gives the fresh triangles their errors, and adds the points that the living ones choose.
    fn measure(&mut self, ground: Ground, goal: Goal, waiting: &mut Vec<Candidate>) {
        let Pyramid { vertices, triangles, .. } = &mut self.pyramid;
        let first = triangles.len() - self.fresh.len();
        for (slots, first) in
            self.fresh.chunks(MEASURED_TOGETHER).zip((first..).step_by(MEASURED_TOGETHER))
        {
            let fresh = triangles[first..].par_iter_mut().zip(slots).enumerate();
            waiting.par_extend(fresh.filter_map(|(i, (triangle, &slot))| {
                let (error_m, point) = judge(ground, goal, vertices, triangle.corners);
                // Rounded up, so that it stays a bound.
                let rounded = error_m as f32;
                let error_m =
                    if f64::from(rounded) < error_m { rounded.next_up() } else { rounded };
                triangle.birth_error_m = error_m;
                let point = point.filter(|_| triangle.ring == NONE)?;
                Some(Candidate { point, error_m, triangle: (first + i) as u32, slot })
            }));
        }
        self.fresh = Vec::new();
    }

    /// The level is the same in any order, but a vertex can only be extracted with the earlier ones
    /// around it. So the worst go first, and equals in no pattern, which would chain them in rows.
    fn arrange(&self, level: &mut [Candidate]) {
        let area = self.pyramid.lattice.samples() as f64;
        let block_log = (area * BLOCK_POINTS / level.len() as f64).sqrt().log2().min(30.0) as i32;
        level.par_sort_unstable_by_key(|Candidate { point, error_m, slot, .. }| {
            let block = (point.place >> block_log).as_u64vec2();
            (
                block.y << 48 | block.x << 32 | u64::from(!error_m.to_bits()),
                slot.wrapping_mul(0x9e37_79b9),
            )
        });
    }

    fn insert(&mut self, Candidate { point, slot, .. }: Candidate) {
        let Self { pyramid, mesh, living, fresh } = self;
        let slot = mesh.locate(point.place, slot).expect("a triangle's point lies in the domain");
        // A point on an edge may be chosen from both sides.
        if mesh.corners(slot).contains(&point.place) {
            return;
        }
        let (ring, first) = (pyramid.vertices.len() as u32, fresh.len());
        pyramid.vertices.push(point);
        fresh.extend(mesh.insert(point.place, slot));
        for &slot in &fresh[first..] {
            let child = pyramid.triangles.len() as u32;
            pyramid.triangles.push(newborn(mesh, slot));
            pyramid.outer_links.push(link(mesh, living, slot, 1));
            match living.get_mut(slot as usize) {
                Some(member) => {
                    pyramid.triangles[*member as usize].ring = ring;
                    pyramid.members.push(std::mem::replace(member, child));
                }
                None => living.push(child),
            }
        }
        pyramid.rings.push(Ring {
            first_member: pyramid.members.len() as u32,
            first_child: pyramid.triangles.len() as u32,
            death_error_m: 0.0,
        });
    }

    fn finish(self) -> Pyramid {
        let mut pyramid = self.pyramid;
        for ring in 0..pyramid.vertices.len() {
            let children = pyramid.children(ring as u32).map(|i| pyramid.triangles[i as usize]);
            let worst_m =
                children.fold(0.0, |worst_m: f32, child| worst_m.max(child.birth_error_m));
            pyramid.rings[ring].death_error_m = worst_m;
        }
        pyramid
    }
}

fn newborn(mesh: &Delaunay, slot: u32) -> Triangle {
    Triangle { corners: mesh.vertices(slot), birth_error_m: 0.0, ring: NONE }
}

fn link(mesh: &Delaunay, living: &[u32], slot: u32, side: usize) -> u32 {
    mesh.neighbour(slot, side).map_or(NONE, |beyond| living[beyond as usize])
}

/// A triangle's error and, where that misses the goal, a point whose insertion removes it.
fn judge(
    ground: Ground,
    goal: Goal,
    vertices: &[Point],
    numbers: [u32; 3],
) -> (f64, Option<Point>) {
    let vertex = |number: u32| vertices[number as usize];
    let corners @ [a, b, c] = [vertex(numbers[0]), vertex(numbers[1]), vertex(numbers[2])];
    let limit_m = goal.error_m.max(NOISE_M);
    let (mut error_m, point) = ground.worst_point(corners);
    let mut chosen = (error_m > limit_m).then_some(point);
    if goal.between_points {
        for edge in [[a, b], [a, c], if numbers[1] > numbers[2] { [b, c] } else { [c, b] }] {
            // From the later end: an early vertex may have thousands of edges to turn through.
            let (crossing_m, ends) = ground.worst_crossing(edge);
            error_m = error_m.max(crossing_m);
            if chosen.is_none() && crossing_m > limit_m {
                // The crossed edge is Delaunay's and this one is not, so an end is in the circle.
                let places = [a.place, b.place, c.place];
                chosen = ends.into_iter().find(|end| in_circle(places, end.place));
            }
        }
    }
    (if error_m > NOISE_M { error_m } else { 0.0 }, chosen)
}

//! Questions about the exaggerated ground that never hold up a frame for long.
//!
//! A pack may have to fetch a page from a server to answer. So it is asked on another thread, and
//! where the answer is late the frame goes on with the last one.

use std::sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError, channel};
use std::time::Duration;

use geomip::glam::{DVec2, DVec3, Vec3Swizzles};
use geomip::{ReadError, Terrain};

/// Enough to decode a few pages from a disk.
const PATIENCE: Duration = Duration::from_millis(15);

/// One kind of question, of which one at a time is under way.
#[derive(Default)]
struct Errand<Q, A> {
    under_way: Option<Receiver<(Q, Option<A>)>>,
    last: Option<(Q, Option<A>)>,
}

impl<Q: Copy + PartialEq + Send + 'static, A: Copy + Send + 'static> Errand<Q, A> {
    /// A damaged page answers nothing. The renderer is the one to report it.
    fn ask(
        &mut self,
        terrain: &Terrain,
        question: Q,
        answer: fn(&Terrain, Q) -> Result<Option<A>, ReadError>,
    ) -> Option<A> {
        if !terrain.is_streamed() {
            return answer(terrain, question).ok().flatten();
        }
        if !self.is_late() && self.last.is_none_or(|(last, _)| last != question) {
            let (terrain, (sender, receiver)) = (terrain.clone(), channel());
            std::thread::spawn(move || {
                sender.send((question, answer(&terrain, question).ok().flatten()))
            });
            match receiver.recv_timeout(PATIENCE) {
                Err(RecvTimeoutError::Timeout) => self.under_way = Some(receiver),
                answered => self.last = answered.ok(),
            }
        }
        self.last?.1
    }

    fn is_late(&mut self) -> bool {
        match self.under_way.as_ref().map(Receiver::try_recv) {
            Some(Err(TryRecvError::Empty)) => return true,
            Some(answered) => (self.last, self.under_way) = (answered.ok(), None),
            None => {}
        }
        false
    }
}

pub struct Ground {
    pub terrain: Terrain,
    pub exaggeration: f64,
    heights: Errand<DVec2, f32>,
    rays: Errand<[DVec3; 2], DVec3>,
}

impl Ground {
    pub fn new(terrain: Terrain, exaggeration: f64) -> Self {
        Self { terrain, exaggeration, heights: Errand::default(), rays: Errand::default() }
    }

    /// The smaller distance between samples, which is the scale of everything near the ground.
    pub fn spacing_m(&self) -> f64 {
        self.terrain.spacing_m().min_element()
    }

    /// The point of the ground under `at`, or on the nearest edge. `None` in a hole.
    pub fn under(&mut self, at: DVec3) -> Option<DVec3> {
        let near = at.xz().clamp(DVec2::ZERO, self.terrain.extent_m());
        let height_m =
            self.heights.ask(&self.terrain, near, |terrain, at| terrain.height_at(at.x, at.y))?;
        Some(DVec3::new(near.x, f64::from(height_m) * self.exaggeration, near.y))
    }

    /// Where a ray meets the ground.
    pub fn pick(&mut self, origin: DVec3, direction: DVec3) -> Option<DVec3> {
        let stretch = DVec3::new(1.0, self.exaggeration, 1.0);
        let ray = [origin / stretch, direction / stretch];
        let point = self.rays.ask(&self.terrain, ray, |terrain, [origin, direction]| {
            Ok(terrain.raycast(origin, direction, f64::INFINITY)?.map(|hit| hit.point))
        });
        Some(point? * stretch)
    }

    /// Whether an answer was out of date, so that it is worth asking again.
    pub fn is_unsure(&mut self) -> bool {
        let unsure = self.heights.under_way.is_some() || self.rays.under_way.is_some();
        _ = (self.heights.is_late(), self.rays.is_late());
        unsure
    }

    /// A point of the ground in the file's own coordinates, with its true height.
    pub fn describe(&self, point: DVec3) -> String {
        let sample = point.xz() / self.terrain.spacing_m();
        let place = match self.terrain.georef() {
            Some(georef) => {
                let DVec2 { x, y } = georef.origin + sample * georef.step;
                if georef.geographic {
                    let (north, east) =
                        (if y < 0.0 { 'S' } else { 'N' }, if x < 0.0 { 'W' } else { 'E' });
                    format!("{:.5}° {north}, {:.5}° {east}", y.abs(), x.abs())
                } else {
                    format!("{x:.1} E, {y:.1} N")
                }
            }
            None => format!("column {:.1}, row {:.1}", sample.x, sample.y),
        };
        format!("{place}, height {:.1} m", point.y / self.exaggeration)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_picked_point_is_told_without_exaggeration() {
        let terrain = Terrain::from_heights([2, 2], [10.0, 20.0], [0.0, 8.0, 0.0, 8.0]).unwrap();
        let mut ground = Ground::new(terrain, 3.0);
        let point = ground.pick(DVec3::new(0.0, 17.0, 15.0), DVec3::new(1.0, -1.0, 0.0)).unwrap();
        assert!(point.abs_diff_eq(DVec3::new(5.0, 12.0, 15.0), 1e-9), "{point}");
        assert_eq!(ground.describe(point + DVec3::Z), "column 0.5, row 0.8, height 4.0 m");
    }
}

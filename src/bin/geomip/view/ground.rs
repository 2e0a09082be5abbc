//! Questions about the exaggerated ground that never hold up a frame for long.
//!
//! A pack may have to fetch a page from a server to answer. So it is asked on another thread, and
//! where the answer is late the frame goes on with the last one.

use std::sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError, channel};
use std::time::Duration;

use geomip::glam::{DVec2, DVec3, Vec3Swizzles};
use geomip::{ReadError, Terrain};

use crate::options::ground::{Footing, place_name};

/// Enough to decode a few pages from a disk.
const PATIENCE: Duration = Duration::from_millis(15);
/// However coarse a globe is, the eye may come as close to it as if its samples were this far apart.
const WIDEST_SPACING_M: f64 = 20.0;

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
        answer: impl FnOnce(&Terrain, Q) -> Result<Option<A>, ReadError> + Send + 'static,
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
    pub footing: Footing,
    pub exaggeration: f64,
    heights: Errand<(DVec2, f64), f64>,
    rays: Errand<([DVec3; 2], f64), DVec3>,
}

impl Ground {
    pub fn new(terrain: Terrain, footing: Footing, exaggeration: f64) -> Self {
        Self { terrain, footing, exaggeration, heights: Errand::default(), rays: Errand::default() }
    }

    /// Drops the answers that were for another ground.
    pub fn forget(&mut self) {
        (self.heights, self.rays) = Default::default();
    }

    /// The smaller distance between samples, which is the scale of everything near the ground.
    pub fn spacing_m(&self) -> f64 {
        let widest_m = if self.footing.globe.is_some() { WIDEST_SPACING_M } else { f64::INFINITY };
        self.terrain.spacing_m().min_element().min(widest_m)
    }

    /// The upward direction at a point, and its height.
    pub fn plumb(&self, at: DVec3) -> (DVec3, f64) {
        self.footing.globe.as_ref().map_or((DVec3::Y, at.y), |globe| {
            let (place, height_m) = globe.locate(at);
            (globe.world_from_local(place.x, place.y).y_axis, height_m)
        })
    }

    /// The point of the ground under `at`, or on the nearest edge of a flat one. `None` in a hole.
    pub fn under(&mut self, at: DVec3) -> Option<DVec3> {
        let exaggeration = self.exaggeration;
        let globe = self.footing.globe.as_ref().map(|globe| globe.exaggerated(exaggeration));
        let place = match &globe {
            Some(globe) => globe.locate(at).0,
            None => at.xz().clamp(DVec2::ZERO, self.terrain.extent_m()),
        };
        let height_m =
            self.heights.ask(&self.terrain, (place, exaggeration), move |terrain, (at, _)| {
                match globe {
                    Some(globe) => globe.height_at(at.x, at.y),
                    None => {
                        Ok(terrain.height_at(at.x, at.y)?.map(|it| f64::from(it) * exaggeration))
                    }
                }
            })?;
        let on_globe =
            self.footing.globe.as_ref().map(|it| it.position_m(place.x, place.y, height_m));
        Some(on_globe.unwrap_or(DVec3::new(place.x, height_m, place.y)))
    }

    /// Where a ray meets the ground.
    pub fn pick(&mut self, origin: DVec3, direction: DVec3) -> Option<DVec3> {
        let (footing, question) = (self.footing.clone(), ([origin, direction], self.exaggeration));
        self.rays.ask(&self.terrain, question, move |terrain, (ray, exaggeration)| {
            footing.pick(terrain, exaggeration, ray)
        })
    }

    /// Whether an answer was out of date, so that it is worth asking again.
    pub fn is_unsure(&mut self) -> bool {
        let unsure = self.heights.under_way.is_some() || self.rays.under_way.is_some();
        _ = (self.heights.is_late(), self.rays.is_late());
        unsure
    }

    /// A point of the ground with its true height: by latitude and longitude where those are known.
    pub fn describe(&self, point: DVec3) -> String {
        let sample = point.xz() / self.terrain.spacing_m();
        let lon_lat = match &self.footing {
            Footing { globe: Some(globe), .. } => Some(globe.locate(point).0),
            Footing { locator, .. } => locator.as_ref().and_then(|it| it.lon_lat(point.x, point.z)),
        };
        let place = match (lon_lat, self.terrain.georef()) {
            (Some(lon_lat), _) => place_name(lon_lat),
            (None, Some(georef)) => {
                let DVec2 { x, y } = georef.origin + sample * georef.step;
                format!("{x:.1} E, {y:.1} N")
            }
            (None, None) => format!("column {:.1}, row {:.1}", sample.x, sample.y),
        };
        format!("{place}, height {:.1} m", self.plumb(point).1 / self.exaggeration)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_picked_point_is_told_without_exaggeration() {
        let terrain = Terrain::from_heights([2, 2], [10.0, 20.0], [0.0, 8.0, 0.0, 8.0]).unwrap();
        let mut ground = Ground::new(terrain, Footing::default(), 3.0);
        let point = ground.pick(DVec3::new(0.0, 17.0, 15.0), DVec3::new(1.0, -1.0, 0.0)).unwrap();
        assert!(point.abs_diff_eq(DVec3::new(5.0, 12.0, 15.0), 1e-9), "{point}");
        assert_eq!(ground.describe(point + DVec3::Z), "column 0.5, row 0.8, height 4.0 m");
    }
}

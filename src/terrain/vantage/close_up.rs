//! Where to look from when nobody says.
//!
//! It finds a summit on a coarse level, and tries places around it for one with ground all across
//! the view, low land in front and the sun to one side. That reads about twenty pages of any terrain.
//! Where no summit stands out, or the view would be too near for the samples, there is no such view.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3, Vec3Swizzles};

use crate::error::ReadError;
use crate::geo::{Pose, Sun};
use crate::terrain::scout::{Scout, raised};

/// A terrain that is narrower than this is too coarse to stand in, and is shown whole.
const FEWEST_CELLS: u32 = 320;
/// The eye keeps so many cells from the ground in view. A cell is then at most ten pixels of 720.
const NEAREST_CELLS: f64 = 60.0;
/// A summit stands above its surroundings by this share of its distance. Half as much will do on a
/// terrain that is too wide for its relief to show from outside.
const PROMINENCE: f64 = 0.1;
const WIDE_CELLS: u32 = 2000;
const PROBES: u32 = 128;
const BEARINGS: u32 = 36;
/// The picture's middle is this slope under the summit.
const TILT: f64 = 0.2;
/// The slope to a third of the way across the picture.
const THIRD: f64 = 0.34;
/// Low ground is seen from about this far, if that is a few hundred cells.
const WIDE_VIEW_M: f64 = 9000.0;

impl Scout<'_> {
    /// A view from within the terrain. `None` where it is better shown whole.
    pub(super) fn close_up(&mut self) -> Result<Option<Pose>, ReadError> {
        if let Some(Pose { eye, target }) = self.terrain.scenic_pose() {
            let stretch = DVec3::new(1.0, self.exaggeration, 1.0);
            return Ok(Some(Pose::new(eye * stretch, target * stretch)));
        } else if self.terrain.shape().cells().min_element() < FEWEST_CELLS
            || self.terrain.scattered().is_some()
        {
            return Ok(None);
        }
        let (extent, [low, high]) = (self.terrain.extent_m(), self.range());
        let cell = self.terrain.spacing_m().max_element();
        let wanted = (3.8 * (high - low)).max(WIDE_VIEW_M.clamp(140.0 * cell, 400.0 * cell));
        let distance = wanted.min(0.42 * extent.min_element());
        let summit = self.summit(extent / 2.0, extent)?.filter(|_| 1.3 * distance > wanted);
        let Some(summit) = summit else { return Ok(None) };
        let around = extent.min(DVec2::splat(distance));
        let summit = self.summit(summit.xz(), around)?.unwrap_or(summit);
        if !self.stands_out(summit, distance)? {
            return Ok(None);
        }

        let mut best = (f64::MIN, Pose::new(summit, summit));
        for bearing in 0..BEARINGS {
            let ahead =
                DVec2::from_angle(TAU * f64::from(bearing) / f64::from(BEARINGS)) * distance;
            for aside in [0.0, -THIRD, THIRD] {
                let tried = self.judge(summit, ahead, aside)?;
                best = if tried.0 > best.0 { tried } else { best };
            }
        }
        let Pose { mut eye, target } = best.1;
        // The coarse levels may have missed a spike.
        let beneath = self.terrain.height_at(eye.x, eye.z)?.map(f64::from);
        eye.y =
            eye.y.max(beneath.map_or(low, |metres| metres * self.exaggeration) + 0.05 * distance);
        Ok(Some(Pose::new(eye, target)))
    }

    /// Whether it is a mountain with ground all round it, when seen from so far.
    fn stands_out(&mut self, summit: DVec3, distance: f64) -> Result<bool, ReadError> {
        let (level, mut around) = (self.level(2.0 * distance, 2), Vec::new());
        for bearing in 0..BEARINGS {
            let step = DVec2::from_angle(TAU * f64::from(bearing) / f64::from(BEARINGS));
            around.extend(self.height(summit.xz() + step * 0.5 * distance, level)?);
        }
        let rise = summit.y - around.iter().sum::<f64>() / around.len() as f64;
        let is_wide = self.terrain.shape().cells().max_element() > WIDE_CELLS;
        let least = PROMINENCE * distance * if is_wide { 0.5 } else { 1.0 };
        let is_inland = 4 * around.len() >= 3 * BEARINGS as usize;
        Ok(is_inland && rise > least && (summit.y > 0.0 || self.terrain.sea_m().is_none()))
    }

    /// The highest ground in a box, with a liking for its middle and the terrain's.
    fn summit(&mut self, middle: DVec2, size: DVec2) -> Result<Option<DVec3>, ReadError> {
        let (level, [low, high]) = (self.level(size.max_element(), 2), self.range());
        let mut best = (f64::MIN, None);
        for probe in 0..PROBES * PROBES {
            let index = DVec2::new((probe % PROBES).into(), (probe / PROBES).into());
            let offset = (index + 0.5) / f64::from(PROBES) - 0.5;
            let at = middle + offset * size;
            let inland =
                1.0 - 4.0 * (at / self.terrain.extent_m() - 0.5).abs().max_element().powi(4);
            if let Some(y) = self.height(at, level)? {
                let rise = (y - low) / (high - low).max(f64::MIN_POSITIVE) + 0.01;
                let score = rise * inland * (1.0 - 0.4 * offset.length_squared());
                best = if score > best.0 { (score, Some(raised(at, y))) } else { best };
            }
        }
        Ok(best.1)
    }

    /// How good the view is in which the summit lies `ahead`, and so many times as far `aside`.
    fn judge(&mut self, summit: DVec3, ahead: DVec2, aside: f64) -> Result<(f64, Pose), ReadError> {
        let middle = summit.xz() - ahead.perp() * aside;
        let (distance, foot, [low, _]) = (ahead.length(), middle - ahead, self.range());
        let level = self.level(5.0 * distance, 2);
        let nearest = NEAREST_CELLS * self.terrain.spacing_m().element_product().sqrt();
        let (mut missing, mut front, mut eye_y) = (0.0, Vec::new(), low + 0.16 * distance);
        for (step, column) in
            (1..=24).flat_map(|step| (-8..=8_i32).map(move |column| (step, column)))
        {
            let along = f64::from(step) / 12.0;
            let at = foot + (ahead + ahead.perp() * f64::from(column) / 7.0) * along;
            match self.height(at, level)? {
                // A hole in the ground is worse than its end.
                None if self.is_inside(at) => missing += 20.0 / (0.5 + along),
                None => missing += 1.0 / (0.1 + along * along),
                Some(y) if along < 0.7 => {
                    front.push(y);
                    // The summit is seen over this.
                    let clear = (y + 0.06 * distance - summit.y * along) / (1.0 - along);
                    eye_y = if column.abs() < 5 { eye_y.max(clear) } else { eye_y };
                    // What is nearer than this lies under the picture.
                    let way = at.distance(foot).max(0.7 * nearest);
                    if way < nearest {
                        eye_y = eye_y.max(y + (nearest * nearest - way * way).sqrt());
                    }
                }
                Some(_) => {}
            }
        }
        let front_y = (front.iter().sum::<f64>() + low) / (front.len() + 1) as f64;
        let eye_y = eye_y.max(front_y + 0.18 * distance);
        let prominence = (summit.y - front_y) / (summit.y - low).max(f64::MIN_POSITIVE);
        // A little from behind the eye, the sun shows both lit slopes and shadows.
        let to_sun = Sun::default().direction().xz().normalize().as_dvec2();
        let glare = (to_sun.dot(ahead) / distance + 0.2).abs();
        let towering = (eye_y - summit.y).max(0.0) / distance;
        let score = prominence - towering - 0.5 * glare - missing / 250.0 - 0.1 * aside.abs();
        Ok((score, Pose::new(raised(foot, eye_y), raised(middle, summit.y - TILT * distance))))
    }
}

//! One flight on both paths: whether they agree, and what each costs.

use std::time::Instant;

use geomip::{Gpu, Pose, Terrain};
use serde_json::Value;

use super::agreement::Agreement;
use super::flying::Flying;
use super::pilot::Pilot;
use super::run::{Run, Series};
use super::table::{Table, number};
use crate::Outcome;
use crate::options::{Method, Select};

pub struct Comparison {
    pub agreement: Agreement,
    pub cpu: Run,
    pub gpu: Run,
}

impl Comparison {
    /// The paths take turns frame by frame, so that whatever else the machine does slows both
    /// alike. Also returns the GPU's pilot, for pictures.
    pub fn fly(
        gpu: &Gpu,
        flying: &Flying,
        cpu_error_px: Option<f64>,
        terrain: &Terrain,
        flight: &[Pose],
        started: Instant,
    ) -> Outcome<(Self, Pilot)> {
        let (cameras, spent) = (flying.cameras(flight), started.elapsed());
        let pilot = |select, error_px: Option<f64>| {
            let mut flying = flying.clone();
            let detail = &mut flying.drawing.detail;
            (detail.select, detail.error) = (select, error_px.unwrap_or(detail.error));
            // Scattered points would otherwise get a method that has no tiles.
            detail.method.get_or_insert(Method::Geomip);
            Pilot::new(gpu, &flying, terrain, &cameras, spent)
        };
        let (mut on_gpu, mut on_cpu) =
            (pilot(Select::Gpu, None)?, pilot(Select::Cpu, cpu_error_px)?);
        for (number, camera) in cameras.iter().enumerate() {
            // The second to draw a view finds some of it in the caches.
            let mut pilots = [&mut on_gpu, &mut on_cpu];
            pilots.rotate_left(number % 2);
            pilots.into_iter().try_for_each(|pilot| pilot.fly(camera))?;
        }
        let cpu = on_cpu.run;
        drop(on_cpu.renderer);
        let (scene, targets) = (&on_gpu.renderer, on_gpu.target.targets());
        let options = &flying.drawing.camera;
        let agreement =
            Agreement::check(scene, targets, cpu.settings.error_px, options.fov, &cameras)?;
        Ok((Self { agreement, cpu, gpu: on_gpu.run.clone() }, on_gpu))
    }

    /// The lower quartile, the median and the upper quartile, over the frames, of the CPU path's
    /// figure divided by the GPU path's.
    pub fn ratios(&self, of: fn(&Run) -> Series) -> Option<[f64; 3]> {
        let pairs = of(&self.cpu).values.into_iter().zip(of(&self.gpu).values);
        let mut ratios: Vec<_> = pairs.filter_map(|(cpu, gpu)| Some(cpu? / gpu?)).collect();
        ratios.sort_by(f64::total_cmp);
        let last = ratios.len().checked_sub(1)?;
        Some([last / 4, last / 2, last - last / 4].map(|rank| ratios[rank]))
    }

    pub fn table(&self) -> Table {
        let mut table = Table::new(["median", "CPU path", "GPU path", "CPU ÷ GPU"]);
        let on_cpu = self.cpu.series();
        for series in self.gpu.series() {
            let cpu = on_cpu.iter().find(|other| other.key == series.key).and_then(Series::median);
            let gpu = series.median();
            let ratio = cpu.zip(gpu).map(|(cpu, gpu)| cpu / gpu).filter(|ratio| ratio.is_finite());
            let digits = series.digits;
            table.push([series.label, number(cpu, digits), number(gpu, digits), number(ratio, 2)]);
        }
        table
    }

    pub fn json(&self) -> Value {
        let mut object = self.agreement.json();
        (object["cpu"], object["gpu"]) = (self.cpu.json(), self.gpu.json());
        object
    }
}

//! Walks across a terrain under gravity, turns away from what is too steep, and digs a pit at the
//! end. It needs no GPU.
//!
//!     cargo run --release --example walk [TERRAIN]

use geomip::glam::{DQuat, DVec3, Vec3Swizzles};
use geomip::{ReadError, Terrain};

const STEP_S: f64 = 0.05;
const SPEED_M_S: f64 = 1.5;
const GRAVITY_M_S2: f64 = 9.81;
const EYE_HEIGHT_M: f64 = 1.7;
const STEEPEST_DEGREES: f64 = 35.0;

struct Walker {
    feet: DVec3,
    heading: DVec3,
    fall_m_s: f64,
}

impl Walker {
    fn step(&mut self, terrain: &Terrain) -> Result<(), ReadError> {
        let next = self.feet + self.heading * SPEED_M_S * STEP_S;
        // There is no normal past the edge or in a hole, so those turn the walker too.
        let is_walkable = |normal: DVec3| {
            normal.y > STEEPEST_DEGREES.to_radians().cos() || normal.dot(self.heading) > 0.0
        };
        if terrain.normal_at(next.x, next.z)?.is_some_and(is_walkable) {
            self.feet = next;
        } else {
            self.heading = DQuat::from_rotation_y(0.3) * self.heading;
        }

        self.fall_m_s += GRAVITY_M_S2 * STEP_S;
        self.feet.y -= self.fall_m_s * STEP_S;
        let ground_m = terrain.height_at(self.feet.x, self.feet.z)?.map(f64::from);
        if let Some(ground_m) = ground_m.filter(|&ground_m| ground_m >= self.feet.y) {
            (self.feet.y, self.fall_m_s) = (ground_m, 0.0);
        }
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let terrain =
        std::env::args_os().nth(1).map_or_else(|| Ok(Terrain::built_in()), Terrain::open)?;
    let middle = terrain.extent_m() / 2.0;
    let ground_m = terrain.height_at(middle.x, middle.y)?.ok_or("its middle is a hole")?;
    let feet = DVec3::new(middle.x, f64::from(ground_m) + 10.0, middle.y);
    let mut walker = Walker { feet, heading: DVec3::NEG_Z, fall_m_s: 0.0 };

    for minute in 1..=15 {
        for _ in 0..(60.0 / STEP_S) as u32 {
            walker.step(&terrain)?;
        }
        let eye = walker.feet + DVec3::Y * EYE_HEIGHT_M;
        let ahead = match terrain.raycast(eye, walker.heading, f64::INFINITY)? {
            Some(hit) => format!("ground {:.0} m ahead", hit.distance_m),
            None => "open sky ahead".into(),
        };
        println!("minute {minute:2}: at {:.1}, {ahead}", walker.feet);
    }

    if !terrain.is_streamed() {
        let DVec3 { x, y, z } = walker.feet;
        let cell = (walker.feet.xz() / terrain.spacing_m()).as_uvec2();
        terrain.set_heights(cell.into(), [2, 2], &[y as f32 - 5.0; 4])?;
        println!(
            "after digging, the ground is at {:.1} m",
            terrain.height_at(x, z)?.unwrap_or(f32::NAN)
        );
    }
    Ok(())
}

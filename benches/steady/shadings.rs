//! What each shading costs a frame, as a multiple of `plain`, with anti-aliasing off.

use geomip::Shading::{self, Contours, Elevation, Hillshade, Natural, Plain, Slope};
use geomip::{Pose, Terrain};

use crate::common::programs::{generate, output};
use crate::common::site::{ALPS, LIDAR, PUGET, Site};
use crate::common::table::Table;
use crate::common::turns::Track;
use crate::common::{Outcome, circle, scratch};

const FRAMES: usize = 15;

/// A frame's milliseconds in each shading.
fn race<const N: usize>(
    track: &mut Track,
    terrain: &Terrain,
    poses: &[Pose],
    shadings: [Shading; N],
) -> Outcome<[f64; N]> {
    let mut renderers = Vec::new();
    for shading in shadings {
        renderers.push_mut(track.renderer(terrain)?).settings.shading = shading;
    }
    let costs = track.race(&mut renderers, poses)?;
    Ok(std::array::from_fn(|i| costs[i].frame_ms))
}

pub fn shadings() -> Outcome {
    let (sites, mut track) = (Site::choose_all(&[PUGET, ALPS, LIDAR])?, Track::new()?);
    let folder = scratch()?;
    let file = folder.path().join("4097.gmip");
    output(&mut generate(4097, &file))?;
    let pack = Terrain::open(file)?;
    let packed = ("Generated pack, 4097²", &pack, circle(&pack, 300.0, FRAMES as u32)?);
    let flights = sites.iter().map(|site| (&*site.name, &site.terrain, site.poses(FRAMES)));

    let table = Table::new("Terrain", [("`plain`, ms", 1), ("`natural`, ms", 1), ("Ratio", 2)]);
    for (name, terrain, poses) in flights.chain([packed]) {
        let [plain_ms, natural_ms] = race(&mut track, terrain, &poses, [Plain, Natural])?;
        table.row(name, [plain_ms, natural_ms, natural_ms / plain_ms]);
    }

    let (site, maps) = (&sites[0], [Plain, Hillshade, Elevation, Slope, Contours]);
    let times_ms = race(&mut track, &site.terrain, &site.poses(FRAMES), maps)?;
    let table = Table::new(&site.name, [("Times `plain`", 2)]);
    for (shading, frame_ms) in maps.iter().zip(times_ms).skip(1) {
        table.row(format!("{shading:?}"), [frame_ms / times_ms[0]]);
    }
    Ok(())
}

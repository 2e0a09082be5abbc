//! A GeoTIFF by its URL. Of a COG, only the tiles that the bounds touch are fetched.

use std::ops::Range;
use std::sync::Arc;

use super::Tiled;
use super::fetch::{Amount, Fetch, Job, check_amount};
use crate::error::ReadError;
use crate::formats::decode::options::ReadOptions;
use crate::formats::decode::raster::Raster;
use crate::formats::rasters::{crop, geotiff};
use crate::io::fault::{Fault, Result, refuse};
use crate::io::origin::Origin;
use crate::io::staged::{Pieces, Staged};
use crate::io::store;

/// What is to be fetched of one file.
pub(super) struct Plan {
    origin: Origin,
    staged: Arc<Staged>,
    wanted: Vec<Range<u64>>,
    samples: u64,
}

/// Reads its header, and adds the rest to `plans`.
pub(super) fn open(
    origin: Origin,
    options: &ReadOptions,
    fetch: &mut Fetch,
    plans: &mut Vec<Plan>,
) -> Result<Tiled> {
    let mut raster = match geotiff::read(origin.clone(), options) {
        Err(Fault::Foreign(foreign)) => {
            refuse!("it is {}, which only GDAL reads; download it first", foreign.format)
        }
        raster => Raster { name: store::name(origin.path()), ..raster? },
    };
    if let Some(bounds) = options.bounds
        && let outside @ Some(_) = crop::crop(&mut raster, bounds)?
    {
        return Ok(Tiled { outside, ..Tiled::default() });
    }
    let [width, height] = raster.size;
    let (wanted, samples) =
        (raster.values.stored(&(0..width)), u64::from(width) * u64::from(height));
    let staged = fetch.stage(origin.path(), &origin.facts()?.version)?;
    plans.push(Plan { origin, staged, wanted, samples });
    Ok(Tiled { rasters: vec![raster], ..Tiled::default() })
}

/// All files together, so that it is said and checked once how much they take.
pub(super) fn fetch_all(plans: Vec<Plan>, fetch: &mut Fetch) -> std::result::Result<(), ReadError> {
    let Some(first) = plans.first() else { return Ok(()) };
    let (mut name, workers) = (store::name(first.origin.path()), first.origin.workers());
    let is_alone = plans.len() == 1;
    if !is_alone {
        name += &format!(" and {} more", plans.len() - 1);
    }
    let bytes = plans.iter().flat_map(|plan| &plan.wanted).map(|bytes| bytes.end - bytes.start);
    let samples = plans.iter().map(|plan| plan.samples).sum();
    check_amount(bytes.fold(0, u64::saturating_add), samples, "--bounds WEST,SOUTH,EAST,NORTH")
        .map_err(|fault| fault.named(&name))?;

    let mut jobs = Vec::new();
    for Plan { origin, staged, wanted, .. } in plans {
        let pieces = Pieces::new(staged, wanted);
        jobs.extend(pieces.pieces.iter().map(|piece| {
            let (origin, start, weight) = (origin.clone(), piece.start, piece.end - piece.start);
            let work = move || match origin.read(start, weight as usize).map_err(Fault::from) {
                Err(fault) if !is_alone => refuse!("{}: {fault}", store::name(origin.path())),
                result => result.map(drop),
            };
            Job { weight, is_done: pieces.staged.has(&Pieces::key(piece)), work: Box::new(work) }
        }));
        origin.stage(pieces);
    }
    let amount = &mut Amount { name: &name, in_tiles: false, done: 0, total: 0 };
    fetch.run(amount, jobs, workers).map(drop).map_err(|fault| fault.named(&name))
}

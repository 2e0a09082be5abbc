//! The cache and the workers together, frame by frame.

use std::io;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use glam::IVec2;

use super::cache::Cache;
use super::gauge::{Demand, TinPoints};
use super::grid::{Extent, PatchGrid};
use super::patch::{Patch, mesh_from_eye};
use super::workers::Workers;
use crate::grid::Heightfield;
use crate::lod::{Bounds, Sight, Viewpoint};
use crate::tin::{Drawing, Mesh, Mesher, Progress, Request};

pub(crate) struct LivePatches {
    field: Arc<RwLock<Heightfield>>,
    points: TinPoints,
    cache: Cache,
    workers: Workers,
    factor: f32,
}

fn read(field: &RwLock<Heightfield>) -> RwLockReadGuard<'_, Heightfield> {
    field.read().unwrap_or_else(PoisonError::into_inner)
}

fn demand(view: &Viewpoint, points: TinPoints) -> Demand {
    let exaggeration = f64::from(view.exaggeration);
    let tolerance_radians = exaggeration / f64::from(view.priority_scale);
    Demand { tolerance_radians, exaggeration, points }
}

impl LivePatches {
    /// [`PatchGrid::check`] must have passed.
    pub fn new(field: Arc<RwLock<Heightfield>>, cells: u32, points: TinPoints) -> io::Result<Self> {
        let (cache, shared) = (Cache::new(PatchGrid::new(&read(&field), cells)), field.clone());
        let workers = Workers::new(move |order| Patch::build(&read(&shared), order))?;
        Ok(Self { field, points, cache, workers, factor: 1.0 })
    }

    /// Takes in what is finished and orders what is outdated. Returns how many patches that is.
    fn exchange(&mut self, request: &Request, factor: f32) -> u32 {
        for (number, order, patch) in self.workers.collect() {
            self.cache.accept(number, order, patch);
        }
        let field = read(&self.field);
        let view = request.viewpoint(field.shape, factor);
        let sees = |&Extent { corners, low_m, high_m, .. }: &Extent| {
            view.sees(corners, Bounds { error_m: 0.0, low_m, high_m })
        };
        let orders = self.cache.look(&field, request.camera.eye, demand(&view, self.points), sees);
        let outdated = orders.len() as u32;
        self.workers.request(orders);
        outdated
    }
}

impl Mesher for LivePatches {
    fn update(&mut self, request: &Request, wait: bool) -> io::Result<Progress> {
        let (mut factor, mut pending) = (self.factor, 0);
        if wait {
            request.fit(&mut factor, |factor| {
                while self.exchange(request, factor) > 0 {
                    self.workers.wait();
                }
                self.cache.visible_triangles()
            });
        } else {
            pending = self.exchange(request, factor);
            // The count says little until most patches have been made for this factor.
            if pending <= self.cache.visible_count() / 4
                && let Some(next) = request.correct(factor, self.cache.visible_triangles())
            {
                (factor, pending) = (next, self.exchange(request, next));
            }
        }
        self.factor = factor;
        Ok(Progress { pending, patches: self.cache.visible_count(), factor })
    }

    fn heights_changed(&mut self, corners: [IVec2; 2]) {
        self.workers.discard();
        self.cache.heights_changed(&read(&self.field), corners);
    }

    fn drawing(&mut self) -> &Drawing {
        self.cache.drawing()
    }
}

/// Every patch as a view would have it, welded. [`PatchGrid::check`] must have passed.
pub(crate) fn mesh_for_view(
    field: &Heightfield,
    cells: u32,
    points: TinPoints,
    request: &Request,
) -> Mesh {
    let grid = PatchGrid::new(field, cells);
    let mut mesh = Mesh::new(Vec::new(), Vec::new(), 0.0);
    request.fit(&mut 1.0, |factor| {
        let demand = demand(&request.viewpoint(field.shape, factor), points);
        mesh = mesh_from_eye(field, &grid, request.camera.eye, demand);
        mesh.triangles().len()
    });
    mesh
}

//! A renderer's imagery: it keeps the pages that its views need, and tells the shaders where they lie.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use encase::ShaderType;
use glam::{IVec2, Vec2, Vec4};
use wgpu::TextureView;

use super::drape_atlas::{Atlas, SLOT_BYTES};
use crate::imagery::{Canvas, Imagery, PAGE_TEXELS, Site};
use crate::render::device::RenderError;
use crate::render::profile::FrameStats;
use crate::render::scene::outlook::Outlook;
use crate::render::scene::{Cache, Scene};
use crate::render::settings::Settings;
use crate::stream::Failures;
use crate::stream::imagery::{Hurry, ImageryCache, Viewer};

/// The cache starts with a slot for so many of the picture's pixels, which holds most views.
const PIXELS_A_SLOT: u32 = 700;

/// `Draping` of `shaders/paint/paint.wgsl`.
#[derive(Default, ShaderType)]
pub(crate) struct Draping {
    cell: IVec2,
    page: IVec2,
    in_page: Vec2,
    pages_a_cell: Vec2,
    finest: u32,
    root: u32,
    light: f32,
    ends: Vec4,
}

#[derive(Clone)]
pub(crate) struct Drape {
    pages: Arc<Mutex<(ImageryCache, Atlas)>>,
    attribution: Option<Arc<str>>,
}

impl Drape {
    pub fn new(scene: &Scene, imagery: &Imagery) -> Result<Self, RenderError> {
        let hems = scene.globe.as_ref().map_or([None; 4], |globe| globe.chart.closures());
        let (cells, georef) = (scene.layout.shape.cells(), scene.terrain.georef());
        let site = Site { cells, georef, hems: hems.map(|it| it.unwrap_or(0.0)) };
        let canvas = Canvas::new(imagery, &site)?;
        let wanted_bytes = (1.25 * canvas.page_count() + 8.0) * SLOT_BYTES as f64;
        let most_slots = scene.cache().room_for_imagery(wanted_bytes as u64) / SLOT_BYTES;
        let atlas = Atlas::new(scene, most_slots, canvas.top + 1);
        let pages = Arc::new(Mutex::new((ImageryCache::new(canvas), atlas)));
        Ok(Self { pages, attribution: imagery.attribution().map(Into::into) })
    }

    pub fn attribution(&self) -> Option<&str> {
        self.attribution.as_deref()
    }

    pub fn failures<T>(&self, ask: impl FnOnce(&Failures) -> T) -> T {
        ask(&self.lock().0.failed)
    }

    fn lock(&self) -> MutexGuard<'_, (ImageryCache, Atlas)> {
        self.pages.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Brings in what a view needs, after the heights have `spent` some of the frame's time.
    pub fn update(
        &self,
        Cache { residency, .. }: &mut Cache,
        (settings, outlook): (&Settings, &Outlook),
        (elapsed, spent): (Duration, Duration),
        stats: &mut FrameStats,
    ) {
        let (cache, atlas) = &mut *self.lock();
        let viewer = Viewer {
            sight: outlook.sight(),
            focal_px: outlook.camera.focal_px() as f32,
            cells: residency.layout.shape.cells(),
            heights: &|corners| residency.heights_in(corners),
            is_observed: settings.observer.is_some(),
        };
        let is_instant =
            cache.canvas.workers() == 0 && residency.is_instant() && !settings.responsive;
        let hurry = (!settings.complete && !is_instant).then_some(Hurry { elapsed, spent });
        // Growing takes time, which is better spent at the start than in the middle of a flight.
        if hurry.is_some() && atlas.is_smallest() {
            atlas.resize(outlook.camera.size_px.element_product() / PIXELS_A_SLOT);
        }
        cache.update(&viewer, residency.views, hurry, atlas);
        atlas.write_table();
        stats.pending += cache.pending as u32;
        stats.upload_bytes += std::mem::take(&mut atlas.uploaded);
        stats.cache_bytes += atlas.bytes();
        stats.cache_too_small |= cache.is_too_small();
        stats.out_of_memory |= atlas.out_of_memory;
        residency.errors.append(&mut cache.errors);
    }

    pub fn is_covering(&self) -> bool {
        self.lock().0.is_covering
    }

    /// The pages and their table.
    pub fn views(&self) -> [TextureView; 2] {
        self.lock().1.views.clone()
    }

    pub fn uniform(&self, settings: &Settings, outlook: &Outlook) -> Draping {
        let (cache, _) = &*self.lock();
        let Canvas { origin, density, root, extent, .. } = *cache.canvas;
        let pages_a_cell = density / f64::from(PAGE_TEXELS);
        let cell = outlook.view.eye_cell.as_dvec2().clamp(extent[0].ceil(), extent[1].floor());
        let page = ((cell - origin) * pages_a_cell).floor().max(glam::DVec2::ZERO);
        let place = |cell: glam::DVec2| ((cell - origin) * pages_a_cell - page).as_vec2();
        // The last place still belongs to the last page.
        let [first, last] = extent.map(place);
        let hair = |it: Vec2| it.abs() * 1e-6 + 1e-5;
        Draping {
            cell: cell.as_ivec2(),
            page: page.as_ivec2(),
            in_page: place(cell),
            pages_a_cell: pages_a_cell.as_vec2(),
            finest: cache.finest_level(),
            root,
            light: settings.imagery_light,
            ends: (first + hair(first), last - hair(last)).into(),
        }
    }
}

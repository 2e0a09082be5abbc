//! The light of the loaded pages, in a texture with the same slots as the page cache.

use glam::UVec2;

use super::texture::{FORMAT, write_texels};
use crate::light::{Conditions, Lighting};
use crate::lod::PAGE_CELLS;
use crate::render::device::resources::{texture_descriptor, wait};
use crate::render::scene::{Cache, Scene};

/// Uploads are waited for after this many bytes, which lets go of the memory they are staged in.
const MOST_STAGED: u64 = 8 << 20;

pub(crate) struct LightMap {
    pub view: wgpu::TextureView,
    lighting: Lighting,
    /// How many pages the cache had taken in at the last update.
    arrivals: u64,
}

impl LightMap {
    pub fn new(scene: &Scene, cache: &Cache, conditions: Conditions) -> Self {
        let lighting = Lighting::new(scene.layout, conditions);
        Self { view: create(scene, cache), lighting, arrivals: 0 }
    }

    /// Lights what has changed. Returns the bytes uploaded.
    pub fn update(&mut self, scene: &Scene, cache: &Cache, conditions: Conditions) -> u64 {
        let old = self.view.texture().clone();
        if old.height() != size(cache).y {
            self.view = create(scene, cache);
            let (from, to) = (old.as_image_copy(), self.view.texture().as_image_copy());
            let mut encoder = scene.device.create_command_encoder(&Default::default());
            encoder.copy_texture_to_texture(from, to, old.size());
            scene.queue.submit([encoder.finish()]);
        }
        let Cache { residency, atlas } = cache;
        if conditions != self.lighting.conditions {
            self.lighting = Lighting::new(scene.layout, conditions);
        } else if self.arrivals == residency.arrivals {
            return 0;
        }
        self.arrivals = residency.arrivals;

        let (mut uploaded, mut flushed) = (0, 0);
        let samples = UVec2::splat(PAGE_CELLS + 1);
        self.lighting.update(&residency.stamps(), residency.heights(), |pages| {
            for (id, texels) in pages {
                let slot = residency.slot_number(*id).expect("only loaded pages are lit");
                let at = UVec2::new(slot % atlas.size().x, slot / atlas.size().x) * samples;
                write_texels(&scene.queue, self.view.texture(), 0, [at, samples], texels);
                uploaded += size_of_val(&**texels) as u64;
            }
            if uploaded > flushed + MOST_STAGED {
                flushed = uploaded;
                scene.queue.submit([]);
                // A lost device is reported by the frame that follows.
                wait(&scene.device).ok();
            }
        });
        uploaded
    }
}

fn size(cache: &Cache) -> UVec2 {
    cache.atlas.size() * (PAGE_CELLS + 1)
}

fn create(scene: &Scene, cache: &Cache) -> wgpu::TextureView {
    use wgpu::TextureUsages as Usages;
    let usage = Usages::TEXTURE_BINDING | Usages::COPY_DST | Usages::COPY_SRC;
    let descriptor = texture_descriptor("light", size(cache), FORMAT, usage);
    scene.device.create_texture(&descriptor).create_view(&Default::default())
}

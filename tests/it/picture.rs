//! The device that the tests draw on, and `geomip check`'s measures as assertions.

#[path = "../../src/bin/geomip/check/measures/mod.rs"]
mod measures;
#[path = "validation.rs"]
mod validation;

use std::sync::LazyLock;

use geomip::glam::UVec2;
use geomip::{FrameStats, Gpu, Pose, Renderer, RendererBuilder, Terrain};
pub use measures::*;

/// The best device of these back ends. A message from its validation ends the tests.
pub fn validated(backends: wgpu::Backends) -> Gpu {
    validation::watch();
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    descriptor.backends = backends;
    descriptor.flags |= wgpu::InstanceFlags::VALIDATION;
    Gpu::with_instance(&wgpu::Instance::new(descriptor), None).unwrap()
}

/// With default limits and no feature.
pub static GPU: LazyLock<Gpu> = LazyLock::new(|| {
    let (mut gpu, ()) = Gpu::best_of(|backends| Ok((validated(backends), ()))).unwrap();
    (gpu.device, gpu.queue) =
        pollster::block_on(gpu.adapter.request_device(&Default::default())).unwrap();
    gpu
});

pub const SIZE: UVec2 = UVec2::new(384, 216);

impl Studio {
    pub fn new(terrain: &Terrain) -> Self {
        Self::with(&GPU, Renderer::builder(terrain), SIZE)
    }

    pub fn with(gpu: &Gpu, builder: RendererBuilder, size: UVec2) -> Self {
        Self::open(gpu, builder, size).unwrap()
    }

    pub fn draw(&mut self, pose: Pose) -> FrameStats {
        self.try_draw(pose).unwrap()
    }

    pub fn shoot(&mut self, pose: Pose) -> Picture {
        self.try_shoot(pose).unwrap()
    }
}

impl Picture {
    /// Asserts the promises of a frame.
    pub fn check(&self, truth: &Truth, error_px: f32, what: &str) {
        let what = format!("{what} at {error_px} px from {}", self.pose);
        assert!(self.ground_pixels() > 0, "nothing is drawn: {what}");
        let measured = self.error_px(truth);
        assert!(measured <= error_px.into(), "the error is {measured} px: {what}");
        assert_eq!(self.leaks(truth, error_px.into()), 0, "rays pass through the ground: {what}");
    }
}

//! A renderer with a picture of its own.

use geomip::glam::UVec2;
use geomip::{
    Camera, FrameStats, Gpu, Offscreen, Pose, RenderError, Renderer, RendererBuilder, Shading,
};

use super::picture::Picture;

pub struct Studio {
    pub renderer: Renderer,
    pub target: Offscreen,
    pub size: UVec2,
}

impl Studio {
    /// It draws complete frames in `plain`.
    pub fn open(gpu: &Gpu, builder: RendererBuilder, size: UVec2) -> Result<Self, RenderError> {
        let target = Offscreen::new(gpu, size)?;
        let mut renderer = builder.build(&gpu.device, &gpu.queue, target.targets())?;
        (renderer.settings.complete, renderer.settings.shading) = (true, Shading::Plain);
        Ok(Self { renderer, target, size })
    }

    pub fn try_draw(&mut self, pose: Pose) -> Result<FrameStats, RenderError> {
        self.target.render(&mut self.renderer, &Camera::new(pose, self.size))?;
        self.renderer.finish()
    }

    pub fn try_shoot(&mut self, pose: Pose) -> Result<Picture, RenderError> {
        let stats = self.try_draw(pose)?;
        Ok(Picture { pose, size: self.size, depth_m: self.target.depth_m()?, stats })
    }
}

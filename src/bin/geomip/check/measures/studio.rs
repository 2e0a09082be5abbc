//! A renderer with a picture of its own.

use geomip::glam::UVec2;
use geomip::{
    Camera, FrameStats, Globe, Gpu, Ground, Offscreen, Pose, RenderError, Renderer,
    RendererBuilder, Shading,
};

use super::picture::Picture;

pub struct Studio {
    pub renderer: Renderer,
    pub target: Offscreen,
    pub size: UVec2,
    /// Poses are in its metres, if there is one.
    pub globe: Option<Globe>,
}

impl Studio {
    /// It draws complete frames in `plain`.
    pub fn open(gpu: &Gpu, builder: RendererBuilder, size: UVec2) -> Result<Self, RenderError> {
        let target = Offscreen::new(gpu, size)?;
        let mut renderer = builder.build(&gpu.device, &gpu.queue, target.targets())?;
        (renderer.settings.complete, renderer.settings.shading) = (true, Shading::Plain);
        Ok(Self { renderer, target, size, globe: None })
    }

    pub fn on_globe(
        gpu: &Gpu,
        builder: RendererBuilder,
        globe: Globe,
        size: UVec2,
    ) -> Result<Self, RenderError> {
        Ok(Self { globe: Some(globe), ..Self::open(gpu, builder.ground(Ground::Globe), size)? })
    }

    pub fn try_draw(&mut self, pose: Pose) -> Result<FrameStats, RenderError> {
        let on_globe = self.globe.as_ref().map(|globe| globe.camera(pose, self.size));
        self.target
            .render(&mut self.renderer, &on_globe.unwrap_or(Camera::new(pose, self.size)))?;
        self.renderer.finish()
    }

    pub fn try_shoot(&mut self, pose: Pose) -> Result<Picture, RenderError> {
        let stats = self.try_draw(pose)?;
        Ok(Picture { pose, size: self.size, depth_m: self.target.depth_m()?, stats })
    }
}

//! What a renderer draws into. A mistake here is an error, where wgpu would panic.

use glam::UVec2;
use wgpu::{TextureSampleType, TextureUsages, TextureView};

use crate::render::device::RenderError;

/// The formats of the colour and depth textures that a renderer draws into.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Targets {
    pub(crate) color: wgpu::TextureFormat,
    pub(crate) depth: wgpu::TextureFormat,
    pub(crate) samples: u32,
}

impl Targets {
    /// With `Depth32Float` and one sample a pixel.
    ///
    /// An sRGB or float format is given linear colours, and any other is given them encoded.
    pub const fn new(color: wgpu::TextureFormat) -> Self {
        Self { color, depth: wgpu::TextureFormat::Depth32Float, samples: 1 }
    }

    /// Sets the depth format.
    #[must_use]
    pub fn depth(self, depth: wgpu::TextureFormat) -> Self {
        Self { depth, ..self }
    }

    /// Sets the samples a pixel.
    #[must_use]
    pub fn samples(self, samples: u32) -> Self {
        Self { samples, ..self }
    }

    pub(crate) fn is_linear(&self) -> bool {
        use wgpu::TextureFormat::{Rg11b10Ufloat, Rgba16Float, Rgba32Float};
        self.color.is_srgb() || matches!(self.color, Rgba16Float | Rgba32Float | Rg11b10Ufloat)
    }

    pub(crate) fn check(&self, device: &wgpu::Device) -> Result<(), RenderError> {
        let Self { color, depth, samples } = *self;
        let features = device.features();
        // With this feature the adapter decides, and only wgpu can ask it.
        let is_open = features.contains(wgpu::Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES);
        let [of_color, of_depth] = [color, depth].map(|it| it.guaranteed_format_features(features));
        let is_float =
            matches!(color.sample_type(None, None), Some(TextureSampleType::Float { .. }));
        let is_drawn_into =
            is_open || of_color.allowed_usages.contains(TextureUsages::RENDER_ATTACHMENT);
        let takes_samples =
            [of_color, of_depth].iter().all(|it| it.flags.sample_count_supported(samples));
        Err(RenderError::Setting(
            if !(is_float && is_drawn_into && features.contains(color.required_features())) {
                format!("{color:?} is no colour format that this device draws into")
            } else if !(depth.has_depth_aspect() && features.contains(depth.required_features())) {
                format!("{depth:?} is no depth format of this device")
            } else if !(takes_samples || is_open && samples.is_power_of_two()) {
                format!(
                    "this device does not draw {samples} samples a pixel in {color:?}; try 1 or 4"
                )
            } else {
                return Ok(());
            },
        ))
    }

    /// A view may differ from its texture in being sRGB, or be a smaller mip level.
    pub(crate) fn check_views(
        &self,
        camera_px: UVec2,
        color: &TextureView,
        resolve: Option<&TextureView>,
        depth: &TextureView,
    ) -> Result<(), RenderError> {
        let [color, depth] = [color, depth].map(TextureView::texture);
        let found = [color, depth].map(|it| (it.format().remove_srgb_suffix(), it.sample_count()));
        let [size, depth_size] = [color, depth].map(|it| UVec2::new(it.width(), it.height()));
        let is_whole = color.mip_level_count() == 1 && depth.mip_level_count() == 1;
        Err(RenderError::Setting(
            if found != [self.color.remove_srgb_suffix(), self.depth].map(|it| (it, self.samples)) {
                format!(
                    "the colour and depth textures are {found:?}, and the renderer has {self:?}"
                )
            } else if resolve.is_some() && self.samples == 1 {
                "there is nothing to resolve with one sample a pixel".into()
            } else if is_whole && size != depth_size {
                format!("the colour texture has {size} pixels, and the depth texture {depth_size}")
            } else if is_whole && size.cmpgt(camera_px).any() {
                format!(
                    "the camera is for {}×{} pixels, so its error bound would not hold in {}×{}",
                    camera_px.x, camera_px.y, size.x, size.y
                )
            } else {
                return Ok(());
            },
        ))
    }
}

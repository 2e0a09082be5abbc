//! Why a frame could not be drawn.

use crate::error::ReadError;

/// Why a device, a renderer or a frame could not be made.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum RenderError {
    /// No adapter can run the shaders.
    #[error(
        "found no graphics adapter that can run compute shaders ({0}); install a Vulkan, Metal or \
         DX12 driver, or Mesa's software one (on Debian and Ubuntu: apt install mesa-vulkan-drivers)"
    )]
    NoAdapter(String),
    /// A setting, or a combination of them, is out of range.
    #[error("{0}")]
    Setting(String),
    /// The terrain or the picture is too large for the method or the device.
    #[error("{0}")]
    Limit(String),
    /// The terrain could not be read.
    #[error(transparent)]
    Read(#[from] ReadError),
    /// The device failed or was lost.
    #[error("the graphics device failed: {0}")]
    Device(String),
}

impl RenderError {
    pub(crate) fn device(cause: impl std::fmt::Display) -> Self {
        Self::Device(cause.to_string())
    }
}

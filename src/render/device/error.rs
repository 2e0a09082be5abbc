//! Why a frame could not be drawn.

use crate::error::ReadError;

const DRIVER_HINT: &str = if cfg!(windows) {
    "install your graphics card's own driver, with DirectX 12 or Vulkan"
} else if cfg!(target_os = "macos") {
    "it needs Metal, which some virtual machines lack"
} else {
    "install your graphics card's Vulkan driver, or Mesa's, which can draw in software \
     (mesa-vulkan-drivers on Debian, Ubuntu and Fedora; vulkan-swrast on Arch)"
};

/// Why a device, a renderer or a frame could not be made.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum RenderError {
    /// No adapter can run the shaders.
    #[error("found no graphics adapter that can run compute shaders ({0}); {DRIVER_HINT}")]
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
    /// The device has no memory left for something that a frame cannot do without.
    #[error("the graphics device is out of memory; try a smaller picture or page cache")]
    OutOfMemory,
    /// The device failed or was lost.
    #[error("the graphics device failed: {0}")]
    Device(String),
}

impl RenderError {
    pub(crate) fn device(cause: impl std::fmt::Display) -> Self {
        Self::Device(cause.to_string())
    }
}

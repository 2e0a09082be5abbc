//! The rules by which pages come in, the same for heights and for imagery.

use std::time::Duration;

/// How long late detail takes to blend in.
const FADE: Duration = Duration::from_millis(200);
/// A frame takes in no further page once it has spent this long on them.
pub(super) const UPLOAD_TIME: Duration = Duration::from_micros(400);

/// How a frame treats pages that are missing.
#[derive(Clone, Copy)]
pub(crate) enum Pace<'a> {
    /// Waits for them.
    Complete,
    /// Goes on without them. `urgent` are the tags of those that selection asked for, which load first.
    Streaming { elapsed: Duration, urgent: &'a [u32] },
}

/// By how much of 255 a page fades in over a frame. However slow that is, it takes four.
pub(super) fn fade_step(elapsed: Duration) -> u8 {
    (elapsed.div_duration_f32(FADE) * 255.0).clamp(1.0, 64.0) as u8
}

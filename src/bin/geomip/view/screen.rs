//! The window, its surface, and egui's way in and out of them.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use geomip::glam::UVec2;
use geomip::{Gpu, RenderError};
use wgpu::{Backends, CurrentSurfaceTexture as Acquired};
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::{Fullscreen, Window};

use super::style;
use crate::Outcome;
use crate::device::guarded;

/// The pause before another try, when the surface gives no texture.
const RETRY: Duration = Duration::from_millis(50);
/// A surface that has failed for this long is not coming back.
const PATIENCE: Duration = Duration::from_secs(10);
/// The most of a display that a new window takes, which leaves room for its frame and a task bar.
const DISPLAY_SHARE: f64 = 0.85;

pub struct Screen {
    pub window: Arc<Window>,
    pub gpu: Gpu,
    pub context: egui::Context,
    instance: wgpu::Instance,
    /// `None` once it is lost.
    surface: Option<wgpu::Surface<'static>>,
    pub format: wgpu::TextureFormat,
    /// The size that the surface has, unless it needs configuring.
    configured: Option<UVec2>,
    /// As last reported. winit panics if it is asked after the window has been destroyed.
    window_px: UVec2,
    /// As last reported. On X11, winit goes on answering with the old one.
    scale_factor: f64,
    opened: Instant,
    retries: Retries,
    occluded: bool,
    title: String,
    device_lost: Arc<OnceLock<String>>,
    input: egui_winit::State,
    painter: egui_wgpu::Renderer,
}

impl Screen {
    pub fn new(events: &ActiveEventLoop, mut size: UVec2) -> Outcome<Self> {
        if let Some(monitor) = events.primary_monitor().filter(|monitor| monitor.size().width > 0) {
            size =
                first_size(size, UVec2::from_array(monitor.size().into()), monitor.scale_factor());
        }
        let size = size.min(UVec2::splat(wgpu::Limits::default().max_texture_dimension_2d));
        let attributes = Window::default_attributes()
            .with_title("geomip")
            .with_inner_size(PhysicalSize::new(size.x, size.y))
            .with_visible(false);
        let window = Arc::new(
            events
                .create_window(attributes)
                .map_err(|error| format!("cannot open a window: {error}"))?,
        );
        let (gpu, (instance, surface)) =
            Gpu::best_of(|backends| open_device(events, &window, backends))?;
        // egui blends encoded colours, and prefers a surface that leaves them alone.
        let format = egui_wgpu::preferred_framebuffer_format(
            &surface.get_capabilities(&gpu.adapter).formats,
        )?;
        let device_lost = Arc::<OnceLock<String>>::default();
        let cause = device_lost.clone();
        gpu.device.set_device_lost_callback(move |_, message| drop(cause.set(message)));

        let context = egui::Context::default();
        style::set(&context);
        let input = egui_winit::State::new(
            context.clone(),
            egui::ViewportId::ROOT,
            &window,
            Some(window.scale_factor() as f32),
            None,
            Some(gpu.device.limits().max_texture_dimension_2d as usize),
        );
        let options = egui_wgpu::RendererOptions { dithering: false, ..Default::default() };
        window.set_visible(true);
        Ok(Self {
            painter: egui_wgpu::Renderer::new(&gpu.device, format, options),
            window_px: UVec2::from_array(window.inner_size().into()),
            scale_factor: window.scale_factor(),
            opened: Instant::now(),
            window,
            gpu,
            context,
            instance,
            surface: Some(surface),
            format,
            configured: None,
            retries: Retries::default(),
            occluded: false,
            title: String::new(),
            device_lost,
            input,
        })
    }

    pub fn take_event(&mut self, mut event: WindowEvent) {
        match event {
            WindowEvent::Occluded(occluded) => self.occluded = occluded,
            WindowEvent::Resized(size) => self.window_px = UVec2::from_array(size.into()),
            WindowEvent::ScaleFactorChanged { scale_factor, .. } => {
                self.scale_factor = scale_factor
            }
            // egui divides by the factor that winit answers with.
            WindowEvent::CursorMoved { ref mut position, .. } => {
                let correction = self.window.scale_factor() / self.scale_factor;
                (position.x, position.y) = (position.x * correction, position.y * correction);
            }
            _ => {}
        }
        if self.input.on_window_event(&self.window, &event).repaint {
            self.window.request_redraw();
        }
    }

    pub fn take_input(&mut self) -> egui::RawInput {
        let size = egui::Vec2::from(self.window_px.as_vec2().to_array()) / self.pixels_per_point();
        let input = self.input.egui_input_mut();
        input.screen_rect = Some(egui::Rect::from_min_size(egui::Pos2::ZERO, size));
        input.time = Some(self.opened.elapsed().as_secs_f64());
        input.take()
    }

    /// `None` while nothing of the window can be seen.
    pub fn size_px(&self) -> Option<UVec2> {
        let size = self.window_px;
        let hidden = self.occluded || self.window.is_minimized() == Some(true);
        let most = UVec2::splat(self.gpu.device.limits().max_texture_dimension_2d);
        (size.min_element() > 0 && !hidden).then_some(size.min(most))
    }

    pub fn pixels_per_point(&self) -> f32 {
        self.context.zoom_factor() * self.scale_factor as f32
    }

    pub fn set_title(&mut self, title: String) {
        if title != self.title {
            // Xlib takes a C string.
            self.window.set_title(&title.replace('\0', ""));
            self.title = title;
        }
    }

    pub fn toggle_full_screen(&self) {
        let is_windowed = self.window.fullscreen().is_none();
        self.window.set_fullscreen(is_windowed.then_some(Fullscreen::Borderless(None)));
    }

    /// Lets egui show a texture, in the place of an earlier one.
    pub fn register(
        &mut self,
        view: &wgpu::TextureView,
        old: Option<egui::TextureId>,
    ) -> egui::TextureId {
        old.inspect(|old| self.painter.free_texture(old));
        self.painter.register_native_texture(&self.gpu.device, view, wgpu::FilterMode::Nearest)
    }

    /// Shows a frame. `has_ground` says that the terrain has been drawn into it already. Returns how
    /// long the next can wait.
    pub fn present(
        &mut self,
        frame: wgpu::SurfaceTexture,
        has_ground: bool,
        mut output: egui::FullOutput,
    ) -> Duration {
        let Gpu { device, queue, .. } = &self.gpu;
        self.input.handle_platform_output(&self.window, output.platform_output);
        for (id, deltas) in output.textures_delta.set.drain() {
            deltas.iter().for_each(|delta| self.painter.update_texture(device, queue, id, delta));
        }
        let pixels_per_point = output.pixels_per_point;
        let meshes = self.context.tessellate(output.shapes, pixels_per_point);
        // A window that is being resized may have given another size than was asked for.
        let size_in_pixels = [frame.texture.width(), frame.texture.height()];
        let screen = egui_wgpu::ScreenDescriptor { size_in_pixels, pixels_per_point };
        let mut encoder = device.create_command_encoder(&Default::default());
        let uploads = self.painter.update_buffers(device, queue, &mut encoder, &meshes, &screen);
        let load =
            if has_ground { wgpu::LoadOp::Load } else { wgpu::LoadOp::Clear(wgpu::Color::BLACK) };
        let pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("window"),
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &frame.texture.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load, store: wgpu::StoreOp::Store },
            })],
            ..Default::default()
        });
        self.painter.render(&mut pass.forget_lifetime(), &meshes, &screen);
        queue.submit(uploads.into_iter().chain([encoder.finish()]));
        self.window.pre_present_notify();
        queue.present(frame);
        std::mem::take(&mut output.textures_delta.free)
            .iter()
            .for_each(|id| self.painter.free_texture(id));
        let root = output.viewport_output.get(&egui::ViewportId::ROOT);
        root.map_or(Duration::MAX, |root| root.repaint_delay)
    }

    /// The next texture to draw into, or the pause before it is worth trying again.
    pub fn acquire(&mut self, size: UVec2) -> Outcome<Result<wgpu::SurfaceTexture, Duration>> {
        if let Some(cause) = self.device_lost.get() {
            return Err(RenderError::Device(format!("it was lost ({cause})")).into());
        }
        if let Some(pause) = self.retries.pause(Instant::now()) {
            return Ok(Err(pause));
        }
        let (acquired, cause) = match self.try_acquire(size) {
            Ok(acquired) => (acquired, "its surface is lost".into()),
            Err(error) => (Acquired::Lost, error.to_string()),
        };
        match acquired {
            Acquired::Success(_) | Acquired::Timeout | Acquired::Occluded => {}
            Acquired::Suboptimal(_) | Acquired::Outdated => self.configured = None,
            Acquired::Lost | Acquired::Validation => (self.surface, self.configured) = (None, None),
        }
        if matches!(acquired, Acquired::Outdated | Acquired::Lost | Acquired::Validation) {
            if !self.retries.may_follow(Instant::now()) {
                return Err(format!("cannot draw in the window: {cause}").into());
            }
        } else {
            self.retries = Retries::default();
        }
        Ok(match acquired {
            Acquired::Success(frame) | Acquired::Suboptimal(frame) => Ok(frame),
            _ => Err(RETRY),
        })
    }

    fn try_acquire(&mut self, size: UVec2) -> Outcome<Acquired> {
        let Gpu { adapter, device, .. } = &self.gpu;
        let surface = match &mut self.surface {
            Some(surface) => surface,
            lost => lost.insert(self.instance.create_surface(self.window.clone())?),
        };
        if self.configured != Some(size) {
            let mut config = surface
                .get_default_config(adapter, size.x, size.y)
                .ok_or("the adapter has left it")?;
            (config.format, config.present_mode) = (self.format, wgpu::PresentMode::AutoVsync);
            // This fails while the loading thread submits work, or the window is going away.
            caught(device, || surface.configure(device, &config))?;
            self.configured = Some(size);
        }
        caught(device, || surface.get_current_texture())
    }
}

/// The first and the last of the failures in a row. They go by the clock, since input may ask for
/// frames at any rate.
#[derive(Default)]
struct Retries(Option<[Instant; 2]>);

impl Retries {
    fn pause(&self, now: Instant) -> Option<Duration> {
        self.0.and_then(|[_, last]| (last + RETRY).checked_duration_since(now))
    }

    /// Takes in a failure, and says whether to try again.
    fn may_follow(&mut self, now: Instant) -> bool {
        let first = self.0.map_or(now, |[first, _]| first);
        self.0 = Some([first, now]);
        now - first < PATIENCE
    }
}

/// A size follows the display's density, and keeps its shape where it must shrink to fit.
fn first_size(asked: UVec2, display_px: UVec2, density: f64) -> UVec2 {
    let fits = |share: f64| (share * display_px.as_dvec2() / asked.as_dvec2()).min_element();
    let scale = density.min(fits(DISPLAY_SHARE)).max(1.0).min(fits(1.0));
    (asked.as_dvec2() * scale).round().as_uvec2().max(UVec2::ONE)
}

fn caught<T>(device: &wgpu::Device, work: impl FnOnce() -> T) -> Outcome<T> {
    let scope = device.push_error_scope(wgpu::ErrorFilter::Validation);
    let result = work();
    pollster::block_on(scope.pop()).map_or(Ok(result), |fault| Err(fault.to_string().into()))
}

fn open_device(
    events: &ActiveEventLoop,
    window: &Arc<Window>,
    backends: Backends,
) -> Result<(Gpu, (wgpu::Instance, wgpu::Surface<'static>)), RenderError> {
    let display = Box::new(events.owned_display_handle());
    let mut descriptor = wgpu::InstanceDescriptor::new_with_display_handle_from_env(display);
    descriptor.backends = backends;
    let instance = wgpu::Instance::new(descriptor);
    let surface = instance
        .create_surface(window.clone())
        .map_err(|_| RenderError::NoAdapter("no driver can draw in a window".into()))?;
    let gpu = guarded(Gpu::with_instance(&instance, Some(&surface))?);
    Ok((gpu, (instance, surface)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_window_leaves_room_on_the_display() {
        let size = |display: [u32; 2], density| {
            first_size(UVec2::new(1280, 720), display.into(), density).to_array()
        };
        assert_eq!(size([1920, 1080], 1.0), [1280, 720]);
        assert_eq!(size([1920, 1080], 1.5), [1632, 918]);
        assert_eq!(size([3840, 2160], 2.0), [2560, 1440]);
        assert_eq!(size([1024, 768], 1.0), [1024, 576]);
    }

    #[test]
    fn a_lost_surface_is_tried_at_its_own_pace_however_often_frames_are_asked_for() {
        let (start, mut retries, mut tries) = (Instant::now(), Retries::default(), 0);
        let gave_up = (0..).map(|ms| start + Duration::from_millis(ms)).find(|&now| {
            tries += u32::from(retries.pause(now).is_none());
            retries.pause(now).is_none() && !retries.may_follow(now)
        });
        assert!(gave_up >= Some(start + PATIENCE) && (190..=201).contains(&tries), "{tries}");
    }
}

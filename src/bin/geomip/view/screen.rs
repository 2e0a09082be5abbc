//! The window, its surface, and egui's way in and out of them.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use egui::{FontData, FontFamily};
use geomip::glam::UVec2;
use geomip::{Gpu, RenderError};
use wgpu::{Backends, CurrentSurfaceTexture as Acquired};
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::{Fullscreen, Window};

use crate::Outcome;
use crate::options::guarded;

/// The pause before another try, when the surface gives no texture.
const RETRY: Duration = Duration::from_millis(50);
/// Failures in a row, ten seconds' worth, after which the surface is not coming back.
const MAX_FAILURES: u32 = 200;

pub struct Screen {
    pub window: Arc<Window>,
    pub gpu: Gpu,
    pub context: egui::Context,
    instance: wgpu::Instance,
    /// `None` once it is lost.
    surface: Option<wgpu::Surface<'static>>,
    format: wgpu::TextureFormat,
    /// The size that the surface has, unless it needs configuring.
    configured: Option<UVec2>,
    /// As last reported. winit panics if it is asked after the window has been destroyed.
    window_px: UVec2,
    /// As last reported. On X11, winit goes on answering with the old one.
    scale_factor: f64,
    opened: Instant,
    failures: u32,
    occluded: bool,
    title: String,
    device_lost: Arc<OnceLock<String>>,
    input: egui_winit::State,
    painter: egui_wgpu::Renderer,
}

impl Screen {
    /// `size` is doubled on a display of double density, and cut to fit it.
    pub fn new(events: &ActiveEventLoop, mut size: UVec2) -> Outcome<Self> {
        if let Some(monitor) = events.primary_monitor().filter(|monitor| monitor.size().width > 0) {
            let density = monitor.scale_factor().round().max(1.0) as u32;
            size = (size * density).min(UVec2::from_array(monitor.size().into()));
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
        let open = |backends| open_device(events, &window, backends);
        let (instance, surface, gpu) = match Backends::from_env() {
            Some(backends) => open(backends),
            None => open(Backends::PRIMARY).or_else(|_| open(Backends::GL)),
        }?;
        // egui blends encoded colours, and prefers a surface that leaves them alone.
        let format = egui_wgpu::preferred_framebuffer_format(
            &surface.get_capabilities(&gpu.adapter).formats,
        )?;
        let device_lost = Arc::<OnceLock<String>>::default();
        let cause = device_lost.clone();
        gpu.device.set_device_lost_callback(move |_, message| drop(cause.set(message)));

        let context = egui::Context::default();
        set_style(&context);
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
            failures: 0,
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

    /// Shows a frame. Returns how long the next can wait.
    pub fn present(&mut self, mut output: egui::FullOutput, size: UVec2) -> Outcome<Duration> {
        let Gpu { device, queue, .. } = self.gpu.clone();
        self.input.handle_platform_output(&self.window, output.platform_output);
        for (id, deltas) in output.textures_delta.set.drain() {
            deltas.iter().for_each(|delta| self.painter.update_texture(&device, &queue, id, delta));
        }
        let freed = std::mem::take(&mut output.textures_delta.free);
        if let Some(cause) = self.device_lost.get() {
            return Err(RenderError::Device(format!("it was lost ({cause})")).into());
        }
        let mut pause = RETRY;
        if let Some(frame) = self.acquire(size)? {
            let pixels_per_point = output.pixels_per_point;
            let meshes = self.context.tessellate(output.shapes, pixels_per_point);
            // A window that is being resized may have given another size than was asked for.
            let size_in_pixels = [frame.texture.width(), frame.texture.height()];
            let screen = egui_wgpu::ScreenDescriptor { size_in_pixels, pixels_per_point };
            let mut encoder = device.create_command_encoder(&Default::default());
            let uploads =
                self.painter.update_buffers(&device, &queue, &mut encoder, &meshes, &screen);
            let pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                label: Some("window"),
                color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                    view: &frame.texture.create_view(&Default::default()),
                    depth_slice: None,
                    resolve_target: None,
                    ops: wgpu::Operations {
                        load: wgpu::LoadOp::Clear(wgpu::Color::BLACK),
                        store: wgpu::StoreOp::Store,
                    },
                })],
                ..Default::default()
            });
            self.painter.render(&mut pass.forget_lifetime(), &meshes, &screen);
            queue.submit(uploads.into_iter().chain([encoder.finish()]));
            self.window.pre_present_notify();
            queue.present(frame);
            let root = output.viewport_output.get(&egui::ViewportId::ROOT);
            pause = root.map_or(Duration::MAX, |root| root.repaint_delay);
        }
        freed.iter().for_each(|id| self.painter.free_texture(id));
        Ok(pause)
    }

    /// The next texture to draw into, or `None` where it is worth trying again.
    fn acquire(&mut self, size: UVec2) -> Outcome<Option<wgpu::SurfaceTexture>> {
        let (acquired, cause) = match self.try_acquire(size) {
            Ok(acquired) => (acquired, "its surface is lost".into()),
            Err(error) => (Acquired::Lost, error.to_string()),
        };
        match acquired {
            Acquired::Success(_)
            | Acquired::Suboptimal(_)
            | Acquired::Timeout
            | Acquired::Occluded => self.failures = 0,
            _ => self.failures += 1,
        }
        match acquired {
            Acquired::Success(frame) => return Ok(Some(frame)),
            Acquired::Suboptimal(frame) => {
                self.configured = None;
                return Ok(Some(frame));
            }
            Acquired::Timeout | Acquired::Occluded => {}
            Acquired::Outdated => self.configured = None,
            Acquired::Lost | Acquired::Validation => (self.surface, self.configured) = (None, None),
        }
        if self.failures > MAX_FAILURES {
            return Err(format!("cannot draw in the window: {cause}").into());
        }
        Ok(None)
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

fn caught<T>(device: &wgpu::Device, work: impl FnOnce() -> T) -> Outcome<T> {
    let scope = device.push_error_scope(wgpu::ErrorFilter::Validation);
    let result = work();
    pollster::block_on(scope.pop()).map_or(Ok(result), |fault| Err(fault.to_string().into()))
}

fn open_device(
    events: &ActiveEventLoop,
    window: &Arc<Window>,
    backends: Backends,
) -> Result<(wgpu::Instance, wgpu::Surface<'static>, Gpu), RenderError> {
    let display = Box::new(events.owned_display_handle());
    let mut descriptor = wgpu::InstanceDescriptor::new_with_display_handle_from_env(display);
    descriptor.backends = backends;
    let instance = wgpu::Instance::new(descriptor);
    let surface = instance
        .create_surface(window.clone())
        .map_err(|_| RenderError::NoAdapter("no driver can draw in a window".into()))?;
    let gpu = guarded(Gpu::with_instance(&instance, Some(&surface))?);
    Ok((instance, surface, gpu))
}

fn set_style(context: &egui::Context) {
    let mut fonts = egui::FontDefinitions::empty();
    let names = ["text", "code"].map(String::from);
    let files = [epaint_default_fonts::UBUNTU_LIGHT, epaint_default_fonts::HACK_REGULAR];
    fonts.font_data.extend(
        names.clone().into_iter().zip(files.map(|file| FontData::from_static(file).into())),
    );
    fonts.families.insert(FontFamily::Proportional, names.to_vec());
    fonts.families.insert(FontFamily::Monospace, names[1..].to_vec());
    context.set_fonts(fonts);
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        style.visuals.window_fill = egui::Color32::from_rgb(18, 22, 28);
        style.visuals.window_shadow = egui::Shadow::NONE;
        style.visuals.widgets.noninteractive.fg_stroke.color = egui::Color32::from_gray(215);
        style.visuals.widgets.inactive.fg_stroke.color = egui::Color32::from_gray(225);
        style.visuals.text_cursor.blink = false;
        style.interaction.selectable_labels = false;
        style.spacing.slider_width = 96.0;
    });
}

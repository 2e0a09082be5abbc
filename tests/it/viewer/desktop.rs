//! An X server of the test's own, with the viewer on it. Everything waits for a condition.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use geomip::Pose;
use image::RgbImage;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{self as x, AtomEnum, ConnectionExt, EventMask, PropMode};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

use crate::common::geomip;

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(180);

pub fn wait_for<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = found() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(40));
    }
}

fn lines(stream: impl Read + Send + 'static) -> Receiver<String> {
    let (sender, receiver) = channel();
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    std::thread::spawn(move || lines.try_for_each(|line| sender.send(line)));
    receiver
}

/// It ends when its last client has left.
struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        self.0.wait().ok();
    }
}

pub struct Desktop {
    connection: RustConnection,
    _server: Server,
    display: String,
    /// An unmapped window that takes part in selections.
    own_window: u32,
}

impl Desktop {
    pub fn new() -> Self {
        let mut command = Command::new("Xvfb");
        command.args("-displayfd 1 -screen 0 1400x1000x24 -nolisten tcp -terminate".split(' '));
        command.stdout(Stdio::piped()).stderr(Stdio::null());
        let mut server = Server(command.spawn().expect("Xvfb, which scripts/test installs"));
        let number = lines(server.0.stdout.take().unwrap()).recv_timeout(PATIENCE).unwrap();
        let display = format!(":{number}");
        let (connection, _) = RustConnection::connect(Some(&display)).unwrap();
        let (own_window, root) =
            (connection.generate_id().unwrap(), connection.setup().roots[0].root);
        let class = x::WindowClass::INPUT_ONLY;
        connection
            .create_window(0, own_window, root, 0, 0, 1, 1, 0, class, 0, &Default::default())
            .unwrap();
        let desktop = Self { connection, _server: server, display, own_window };
        desktop.set_dpi(root, 96);
        desktop
    }

    pub fn geomip(&self) -> Command {
        let mut command = geomip();
        command.env("DISPLAY", &self.display).env_remove("WINIT_X11_SCALE_FACTOR");
        command
    }

    pub fn xdotool(&self, words: &str) -> String {
        let mut command = Command::new("xdotool");
        let output = command.env("DISPLAY", &self.display).args(words.split(' ')).output();
        String::from_utf8(output.expect("xdotool, which scripts/test installs").stdout).unwrap()
    }

    /// Starts the viewer in `folder`, and waits until it has opened its terrain.
    pub fn view(&self, folder: &Path, words: &str) -> Viewer<'_> {
        let mut command = self.geomip();
        command
            .current_dir(folder)
            .args(words.split(' '))
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (stdout, stderr) =
            (lines(child.stdout.take().unwrap()), lines(child.stderr.take().unwrap()));
        let mut viewer =
            Viewer { desktop: self, child, window: 0, stdout, stderr, folder: folder.into() };
        viewer.window = wait_for("the window", || {
            let ended = viewer.child.try_wait().unwrap();
            assert!(ended.is_none(), "{:?}", viewer.stderr.iter().collect::<Vec<_>>());
            self.xdotool("search --onlyvisible --name .-.geomip$").trim().parse().ok()
        });
        viewer.wait_for_title(|title| !title.starts_with("Opening"));
        viewer.act("windowfocus --sync {}");
        viewer
    }

    fn set_dpi(&self, window: u32, dpi: u32) {
        let text = format!("Xft.dpi:\t{dpi}\n");
        self.set_property(
            window,
            AtomEnum::RESOURCE_MANAGER.into(),
            AtomEnum::STRING.into(),
            &text,
        );
    }

    fn set_property(&self, window: u32, name: u32, kind: u32, text: &str) {
        let request = self.connection.change_property8(
            PropMode::REPLACE,
            window,
            name,
            kind,
            text.as_bytes(),
        );
        request.unwrap().check().unwrap();
    }

    fn atom(&self, name: &str) -> u32 {
        self.connection.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom
    }

    fn send(&self, window: u32, event: impl Into<[u8; 32]>) {
        self.connection
            .send_event(false, window, EventMask::NO_EVENT, event)
            .unwrap()
            .check()
            .unwrap();
    }

    fn event(&self) -> Option<Event> {
        self.connection.flush().unwrap();
        self.connection.poll_for_event().unwrap()
    }

    /// Waits until a selection of its own is asked for, and answers with a text.
    fn hand_over(&self, text: &str) {
        let x::SelectionRequestEvent { time, requestor, selection, target, property, .. } =
            wait_for("the window to ask for the selection", || match self.event()? {
                Event::SelectionRequest(request) => Some(request),
                _ => None,
            });
        self.set_property(requestor, property, target, text);
        let response_type = x::SELECTION_NOTIFY_EVENT;
        let answer = x::SelectionNotifyEvent {
            response_type,
            sequence: 0,
            time,
            requestor,
            selection,
            target,
            property,
        };
        self.send(requestor, answer);
    }

    pub fn clipboard(&self) -> String {
        let [clipboard, text] = ["CLIPBOARD", "UTF8_STRING"].map(|name| self.atom(name));
        self.connection
            .convert_selection(self.own_window, clipboard, text, clipboard, 0_u32)
            .unwrap();
        wait_for("the clipboard", || {
            matches!(self.event()?, Event::SelectionNotify(_)).then_some(())
        });
        let request = self.connection.get_property(true, self.own_window, clipboard, text, 0, 1024);
        String::from_utf8(request.unwrap().reply().unwrap().value).unwrap()
    }
}

pub struct Viewer<'a> {
    desktop: &'a Desktop,
    child: Child,
    window: u32,
    stdout: Receiver<String>,
    stderr: Receiver<String>,
    folder: PathBuf,
}

impl Viewer<'_> {
    /// Runs xdotool, with the window's number for `{}`.
    pub fn act(&self, words: &str) -> String {
        self.desktop.xdotool(&words.replace("{}", &self.window.to_string()))
    }

    pub fn wait_for_title(&self, holds: impl Fn(&str) -> bool) {
        wait_for("the title", || holds(self.act("getwindowname {}").trim()).then_some(()));
    }

    /// Presses a key, and returns the line that it prints. All earlier input has then been taken.
    pub fn ask(&self, key: &str) -> String {
        self.act(&format!("key {key}"));
        let said = || self.stderr.try_iter().collect::<Vec<_>>();
        self.stdout
            .recv_timeout(PATIENCE)
            .unwrap_or_else(|_| panic!("no answer to {key}: {:?}", said()))
    }

    pub fn pose(&self) -> Pose {
        self.ask("c").parse().unwrap()
    }

    /// Waits for a line on standard error.
    pub fn says(&self, part: &str) -> String {
        let mut lines = std::iter::from_fn(|| self.stderr.recv_timeout(PATIENCE).ok());
        lines.find(|line| line.contains(part)).unwrap_or_else(|| panic!("it never said {part}"))
    }

    /// The file that the last key saved.
    pub fn saved(&self) -> PathBuf {
        self.folder.join(self.says("Saved").rsplit(' ').next().unwrap())
    }

    /// The screenshot that the viewer saves.
    pub fn screenshot(&self) -> RgbImage {
        self.act("key p");
        image::open(self.saved()).unwrap().into_rgb8()
    }

    /// Waits until the window itself shows something. What it last showed is kept as
    /// `target/tmp/viewer-NAME.png`.
    pub fn shows(&self, name: &str, holds: impl Fn(&RgbImage) -> bool) -> RgbImage {
        let (connection, window) = (&self.desktop.connection, self.window);
        wait_for(name, || {
            let x::GetGeometryReply { width, height, .. } =
                connection.get_geometry(window).ok()?.reply().ok()?;
            let request =
                connection.get_image(x::ImageFormat::Z_PIXMAP, window, 0, 0, width, height, !0);
            let bgra = request.ok()?.reply().ok()?.data;
            let rgb = bgra.chunks(4).flat_map(|pixel| [pixel[2], pixel[1], pixel[0]]).collect();
            let picture = RgbImage::from_vec(width.into(), height.into(), rgb)?;
            picture.save(format!("{}/viewer-{name}.png", env!("CARGO_TARGET_TMPDIR"))).unwrap();
            holds(&picture).then_some(picture)
        })
    }

    /// Puts a text on the clipboard, and presses Ctrl+V.
    pub fn paste(&self, text: &str) {
        let Desktop { connection, own_window, .. } = self.desktop;
        let clipboard = self.desktop.atom("CLIPBOARD");
        connection.set_selection_owner(*own_window, clipboard, 0_u32).unwrap().check().unwrap();
        self.act("key ctrl+v");
        self.desktop.hand_over(text);
    }

    /// Drags a file onto the window, by the XDND protocol that file managers use.
    pub fn drop_file(&self, name: &str) {
        let desktop = self.desktop;
        let [selection, uris, copy] =
            ["XdndSelection", "text/uri-list", "XdndActionCopy"].map(|name| desktop.atom(name));
        let tell = |what, [a, b, c, d]: [u32; 4]| {
            let data = [desktop.own_window, a, b, c, d];
            desktop.send(
                self.window,
                x::ClientMessageEvent::new(32, self.window, desktop.atom(what), data),
            );
        };
        desktop.connection.set_selection_owner(desktop.own_window, selection, 0_u32).unwrap();
        tell("XdndEnter", [5 << 24, uris, 0, 0]);
        tell("XdndPosition", [0, 100 << 16 | 100, 0, copy]);
        let uri = format!("file://{}\r\n", self.folder.join(name).display()).replace(' ', "%20");
        desktop.hand_over(&uri);
        tell("XdndDrop", [0; 4]);
    }

    /// As a window manager does when its button is clicked.
    pub fn close(&self) {
        let [kind, what] = ["WM_PROTOCOLS", "WM_DELETE_WINDOW"].map(|name| self.desktop.atom(name));
        self.desktop.send(
            self.window,
            x::ClientMessageEvent::new(32, self.window, kind, [what, 0, 0, 0, 0]),
        );
    }

    /// winit reads the setting from the root, when it hears of it on a window of its own.
    pub fn set_dpi(&self, dpi: u32) {
        for window in [self.desktop.connection.setup().roots[0].root, self.window] {
            self.desktop.set_dpi(window, dpi);
        }
    }

    /// Waits for a whole second in which the program uses no processor time.
    pub fn wait_until_idle(&self) {
        let ticks = || {
            let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.child.id())).unwrap();
            stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum::<u64>()
        };
        wait_for("the viewer to idle", || {
            let before = ticks();
            std::thread::sleep(Duration::from_secs(1));
            (ticks() == before).then_some(())
        });
    }

    /// Waits for the program to end well, with no error that has not been waited for.
    pub fn ends(mut self) {
        let status = wait_for("the viewer to end", || self.child.try_wait().unwrap());
        let said: Vec<_> = self.stderr.iter().collect();
        assert!(
            status.success() && !said.iter().any(|line| line.starts_with("error")),
            "{status}: {said:?} {:?}",
            self.stdout.try_iter().collect::<Vec<_>>()
        );
    }
}

impl Drop for Viewer<'_> {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

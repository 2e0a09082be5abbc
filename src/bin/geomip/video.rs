//! Pipes frames to ffmpeg. The video gets its name only once it is whole.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

use geomip::glam::UVec2;
use tempfile::TempPath;

use crate::options::notes;
use crate::pack::Watch;
use crate::{Outcome, bad_usage, files};

const INSTALL: &str = if cfg!(windows) {
    "winget install ffmpeg"
} else if cfg!(target_os = "macos") {
    "brew install ffmpeg"
} else {
    "sudo apt install ffmpeg, or the same with your package manager"
};

/// Each format's encoders, the best first, with their options. They are set for speed, so that the
/// rendering stays most of the work.
const FORMATS: [(&str, &[&str]); 2] = [
    (
        "mp4",
        &[
            "libx264 -preset superfast -crf 20 -movflags +faststart",
            "libopenh264 -b:v 12M -movflags +faststart",
            "mpeg4 -q:v 2 -movflags +faststart",
        ],
    ),
    (
        "webm",
        &[
            "libvpx-vp9 -deadline realtime -cpu-used 8 -row-mt 1 -crf 24 -b:v 0",
            "libvpx -deadline realtime -cpu-used 8 -crf 8 -b:v 12M",
        ],
    ),
];
/// The colours that every player takes. Without the tags, some would guess others.
const COLOURS: &str = "-vf scale=out_color_matrix=bt709:out_range=tv:flags=area -pix_fmt yuv420p \
    -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1 -color_range tv";

/// How ffmpeg is to write a file.
pub struct Codec {
    format: &'static str,
    encoder: &'static str,
}

impl Codec {
    /// `None` unless the name is a video's. It fails if there is no ffmpeg, or no place to write.
    pub fn for_file(path: &Path) -> Outcome<Option<Self>> {
        let extension = path.extension().unwrap_or_default();
        let Some((format, encoders)) =
            FORMATS.into_iter().find(|it| extension.eq_ignore_ascii_case(it.0))
        else {
            return Ok(None);
        };
        let listed = ffmpeg().arg("-encoders").stdin(Stdio::null()).output().map_err(|error| {
            let cause = match error.kind() {
                io::ErrorKind::NotFound => "which is not on the PATH".into(),
                _ => format!("which does not start ({error})"),
            };
            format!(
                "{}: a video needs ffmpeg, {cause}\ninstall it with {INSTALL}, or from \
                 https://ffmpeg.org/download.html; or write numbered pictures with -o 'frame{{}}.png'",
                path.display()
            )
        })?;
        let listed = String::from_utf8_lossy(&listed.stdout);
        let is_listed =
            |it: &&&str| listed.split_whitespace().any(|word| it.split(' ').next() == Some(word));
        // With none of them, ffmpeg itself says what it lacks.
        let encoder = encoders.iter().find(is_listed).unwrap_or(&encoders[0]);
        part_beside(path)?;
        Ok(Some(Self { format, encoder }))
    }

    /// The size nearest to this one that the encoders take.
    pub fn fit(size: UVec2) -> Outcome<UVec2> {
        let even = size / 2 * 2;
        if even.min_element() == 0 {
            return Err(bad_usage("--size: a video has 2 pixels a side at least"));
        }
        if even != size {
            notes::say(format!("a video's sides are even, so this one is {}x{}", even.x, even.y));
        }
        Ok(even)
    }
}

fn ffmpeg() -> Command {
    let mut command = Command::new("ffmpeg");
    command.args(["-hide_banner", "-loglevel", "error"]);
    command
}

fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> String {
    format!("cannot write {}: {cause}", path.display())
}

fn part_beside(path: &Path) -> Outcome<TempPath> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(cannot_write(path, "a video must be an ordinary file").into());
    }
    let part = files::temporary_beside(path).map_err(|error| files::cannot_write(path, &error))?;
    Ok(part.into_temp_path())
}

/// Dropping it stops ffmpeg and deletes what that has written.
pub struct Video {
    path: PathBuf,
    ffmpeg: Child,
    /// Frames wait here, so that the next is drawn while ffmpeg takes the last.
    queue: Option<SyncSender<Vec<u8>>>,
    feeder: Option<JoinHandle<io::Result<()>>>,
    /// What ffmpeg says.
    log: File,
    part: TempPath,
    written: u64,
    frames: u64,
    /// Last, since a signal ends the program as this is dropped.
    watch: Watch,
}

impl Video {
    pub fn start(
        path: &Path,
        codec: &Codec,
        size: UVec2,
        fps: f64,
        frames: usize,
    ) -> Outcome<Self> {
        let (mut watch, frames) = (Watch::default(), frames as u64);
        let _ = watch.step("rendering", 0, frames);
        // A link stays one.
        let path = &if path.is_symlink() {
            path.canonicalize().unwrap_or(path.into())
        } else {
            path.into()
        };
        let (part, log) = (part_beside(path)?, tempfile::tempfile()?);
        // The user's name for the file never reaches ffmpeg, and its folder only as that of a file.
        let mut output = OsString::from("file:");
        output.push(&part);
        let mut ffmpeg = ffmpeg()
            .args(["-f", "rawvideo", "-pixel_format", "rgba", "-framerate", &fps.to_string()])
            .args(["-video_size", &format!("{}x{}", size.x, size.y), "-i", "pipe:0"])
            .args(COLOURS.split(' ').chain(["-c:v"]).chain(codec.encoder.split(' ')))
            .args(["-f", codec.format, "-y"])
            .arg(output)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(log.try_clone()?)
            .spawn()
            .map_err(|error| cannot_write(path, format!("ffmpeg does not start ({error})")))?;
        let (mut pipe, (queue, waiting)) =
            (ffmpeg.stdin.take().expect("it is piped"), sync_channel(2));
        let feed = move || waiting.iter().try_for_each(|frame: Vec<u8>| pipe.write_all(&frame));
        let (queue, feeder) = (Some(queue), Some(std::thread::spawn(feed)));
        Ok(Self { path: path.into(), ffmpeg, queue, feeder, log, part, written: 0, frames, watch })
    }

    pub fn add(&mut self, rgba: Vec<u8>) -> Outcome {
        self.written += 1;
        self.go_on()?;
        match self.queue.as_ref().map(|queue| queue.send(rgba)) {
            Some(Ok(())) => Ok(()),
            _ => self.close(),
        }
    }

    fn go_on(&mut self) -> Outcome {
        let flow = self.watch.step("rendering", self.written, self.frames);
        Ok(flow.continue_value().ok_or_else(|| cannot_write(&self.path, "it was interrupted"))?)
    }

    /// Waits for ffmpeg, and fails unless that took every frame and ended well.
    fn close(&mut self) -> Outcome {
        self.queue = None;
        let is_fed = self.feeder.take().is_some_and(|it| matches!(it.join(), Ok(Ok(()))));
        let status = self.ffmpeg.wait()?;
        self.go_on()?;
        let mut said = Vec::new();
        self.log.rewind()?;
        Read::by_ref(&mut self.log).take(2000).read_to_end(&mut said)?;
        // Some versions end well after a write that failed, though not silently.
        if is_fed && status.success() && said.is_empty() && self.part.metadata()?.len() > 0 {
            return Ok(());
        }
        let said = String::from_utf8_lossy(&said);
        Err(cannot_write(&self.path, format!("ffmpeg failed ({status})\n{said}").trim_end()).into())
    }

    pub fn finish(mut self) -> Outcome {
        self.close()?;
        std::fs::rename(&self.part, &self.path)
            .map_err(|error| cannot_write(&self.path, error.kind()))?;
        self.part.disable_cleanup(true);
        Ok(())
    }
}

impl Drop for Video {
    fn drop(&mut self) {
        // Both fail only if it has ended already.
        self.ffmpeg.kill().ok();
        self.ffmpeg.wait().ok();
    }
}

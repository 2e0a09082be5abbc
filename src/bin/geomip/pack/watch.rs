//! The progress bar and the signal handling of all that packs, fetches or writes a video.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use geomip::{Progress, Stage};
use indicatif::{HumanBytes, HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};
use signal_hook::{consts, flag};

/// Where there is no terminal for a bar, a line is printed this often.
const LINE_EVERY: Duration = Duration::from_secs(5);

/// The signals that end the program, which wait while a temporary file has to be deleted.
struct Signals {
    at_once: Arc<AtomicBool>,
    caught: Arc<AtomicUsize>,
}

static SIGNALS: LazyLock<Signals> = LazyLock::new(|| {
    let signals = Signals { at_once: Arc::default(), caught: Arc::default() };
    // Under `nohup` there is no terminal, and the signal must stay ignored.
    #[cfg(unix)]
    let hangup = std::io::IsTerminal::is_terminal(&std::io::stderr()).then_some(consts::SIGHUP);
    #[cfg(not(unix))]
    let hangup = None;
    // Where a handler cannot be set, the next pack in that folder deletes what is left.
    for signal in [consts::SIGINT, consts::SIGTERM].into_iter().chain(hangup) {
        flag::register_conditional_default(signal, signals.at_once.clone()).ok();
        flag::register_usize(signal, signals.caught.clone(), signal as usize).ok();
    }
    // A write past `ulimit -f` then fails as on a full disk.
    #[cfg(unix)]
    flag::register(consts::SIGXFSZ, Arc::default()).ok();
    signals
});

/// Shows progress and stops at Ctrl-C. The signal takes effect when this is dropped.
#[derive(Default)]
pub struct Watch {
    /// What is being done, its bar, and when a line was last printed.
    shown: Option<(&'static str, ProgressBar, Instant)>,
    /// The source that is being fetched.
    fetched: Option<PathBuf>,
}

impl Watch {
    pub fn show(&mut self, Progress { file, stage, done, total, .. }: Progress) -> ControlFlow<()> {
        if matches!(stage, Stage::Fetching | Stage::FetchingTiles) {
            if self.fetched.replace(file.into()).is_none_or(|last| last != file) {
                self.shown = None;
                announce_fetch(file, stage, done, total);
            }
            return self.step("fetching", done, total);
        }
        if self.fetched.take().is_some() || self.shown.is_none() {
            self.shown = None;
            let doing =
                if stage == Stage::Overviews { "making overviews in" } else { "packing into" };
            eprintln!("{doing} {}", file.display());
        }
        self.step(
            match stage {
                Stage::FindingVoids => "finding voids",
                Stage::Overviews => "making overviews",
                Stage::Imagery => "packing imagery",
                Stage::Resampling => "resampling",
                _ => "packing",
            },
            done,
            total,
        )
    }

    pub fn step(&mut self, stage: &'static str, done: u64, total: u64) -> ControlFlow<()> {
        SIGNALS.at_once.store(false, SeqCst);
        self.shown.take_if(|(shown, ..)| *shown != stage);
        let (_, bar, printed) = self.shown.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%, {eta} left");
            let bar = ProgressBar::new(total)
                .with_style(style.expect("the template is valid"))
                .with_finish(ProgressFinish::AndClear)
                .with_message(stage);
            (stage, bar, Instant::now())
        });
        bar.set_length(total);
        bar.set_position(done);
        // A video's first frame also compiles the shaders.
        if done == 1 {
            bar.reset_eta();
            *printed = Instant::now();
        }
        if bar.is_hidden() && printed.elapsed() > LINE_EVERY {
            *printed = Instant::now();
            eprintln!(
                "{}: {}%, {} left",
                bar.message(),
                100 * done / total.max(1),
                HumanDuration(bar.eta())
            );
        }
        match SIGNALS.caught.load(SeqCst) {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }
}

/// Shows each step with a [`Watch`] of its own, and hands it on.
pub fn watched(
    mut progress: impl FnMut(Progress) -> ControlFlow<()>,
) -> impl FnMut(Progress) -> ControlFlow<()> {
    let mut watch = Watch::default();
    move |now| {
        watch.show(now)?;
        progress(now)
    }
}

fn announce_fetch(source: &Path, stage: Stage, done: u64, total: u64) {
    let amount = |count| match stage {
        Stage::FetchingTiles => format!("{count} tile{}", if count == 1 { "" } else { "s" }),
        _ => HumanBytes(count).to_string(),
    };
    let resumed = (done > 0).then(|| format!(", with {} here already", amount(done)));
    eprintln!("fetching {} of {}{}", amount(total), source.display(), resumed.unwrap_or_default());
}

impl Drop for Watch {
    fn drop(&mut self) {
        if self.shown.take().is_some() {
            SIGNALS.at_once.store(true, SeqCst);
            if let signal @ 1.. = SIGNALS.caught.load(SeqCst) {
                // Should that fail, the program ends with the error of the stopped pack.
                signal_hook::low_level::emulate_default_handler(signal as i32).ok();
            }
        }
    }
}

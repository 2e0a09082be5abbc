//! Asks for a file: a name or URL to type, over what its folder holds.

use std::path::{MAIN_SEPARATOR, Path, PathBuf, is_separator};

use egui::{Context, Key, Ui};

/// A larger folder is listed in part, so that the window is not held up.
const MOST_ENTRIES: usize = 20_000;
const ROW_HEIGHT: f32 = 20.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Wanted {
    Terrain,
    Imagery,
}

pub enum Answer {
    /// With none, the imagery is taken off.
    Files(Vec<PathBuf>),
    Cancelled,
}

pub struct Chooser {
    pub wanted: Wanted,
    text: String,
    /// The folder that was last listed, and its names. Those of folders end in a separator.
    listed: (String, Vec<String>),
    /// Whether the cursor has yet to go to the end of a new text.
    is_fresh: bool,
}

impl Chooser {
    /// Starts in the folder of `beside`, or else in the working one.
    pub fn new(wanted: Wanted, beside: Option<&Path>) -> Self {
        let file = beside.filter(|it| it.exists()).and_then(|it| std::path::absolute(it).ok());
        let folder = file.and_then(|it| Some(it.parent()?.into())).or(std::env::current_dir().ok());
        let text = folder.as_deref().map(as_folder).unwrap_or_default();
        Self { wanted, text, listed: Default::default(), is_fresh: true }
    }

    pub fn show(&mut self, context: &Context) -> Option<Answer> {
        let room = context.content_rect().size() - egui::vec2(40.0, 130.0);
        let modal = egui::Modal::new(egui::Id::unique("chooser")).show(context, |ui| {
            ui.set_width(room.x.clamp(1.0, 460.0));
            ui.strong(match self.wanted {
                Wanted::Terrain => "Open a terrain: a file, a folder or a URL",
                Wanted::Imagery => "Drape imagery: a file or a URL",
            });
            let is_entered = self.field(ui);
            let is_picked = self.list(ui, is_entered, room.y.clamp(ROW_HEIGHT, 280.0));
            let buttons = |ui: &mut Ui| {
                if ui.button("Open").clicked() || is_picked {
                    return Some(Answer::Files(vec![self.text.trim().into()]));
                }
                if self.wanted == Wanted::Imagery && ui.button("No imagery").clicked() {
                    return Some(Answer::Files(Vec::new()));
                }
                ui.button("Cancel").clicked().then_some(Answer::Cancelled)
            };
            ui.horizontal(buttons).inner
        });
        if modal.should_close() { Some(Answer::Cancelled) } else { modal.inner }
    }

    /// Returns whether Enter was pressed.
    fn field(&mut self, ui: &mut Ui) -> bool {
        let mut field =
            egui::TextEdit::singleline(&mut self.text).desired_width(f32::INFINITY).show(ui);
        if !ui.is_sizing_pass() && std::mem::take(&mut self.is_fresh) {
            let end = egui::text::CCursor::new(self.text.chars().count());
            field.state.cursor.set_char_range(Some(egui::text::CCursorRange::one(end)));
            field.state.store(ui.ctx(), field.response.id);
            field.response.request_focus();
        }
        ui.input(|input| input.key_pressed(Key::Enter))
    }

    /// The names that begin as the text ends. Returns whether the text is to be opened: a file was
    /// clicked, or it `is_entered`. Enter first completes the only name that is left.
    fn list(&mut self, ui: &mut Ui, is_entered: bool, height: f32) -> bool {
        let (folder, start) =
            self.text.split_at(self.text.rfind(is_separator).map_or(0, |at| at + 1));
        if self.listed.0 != folder || self.is_fresh {
            self.listed = (folder.into(), names_in(Path::new(".").join(folder)));
        }
        let start = start.to_lowercase();
        let names = self.listed.1.iter().filter(|name| name.to_lowercase().starts_with(&start));
        let names = Vec::from_iter(std::iter::once("..").chain(names.map(String::as_str)));
        let scroll = egui::ScrollArea::vertical().auto_shrink(false);
        let is_partial = is_entered && !Path::new(&self.text).exists();
        let mut clicked = names.get(1).copied().filter(|_| is_partial && names.len() == 2);
        scroll.max_height(height).min_scrolled_height(height).show_rows(
            ui,
            ROW_HEIGHT,
            names.len(),
            |ui, rows| {
                ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
                for &name in &names[rows] {
                    clicked =
                        clicked.or(ui.selectable_label(false, name).clicked().then_some(name));
                }
            },
        );
        let Some(name) = clicked else { return is_entered };
        self.text = match Path::new(folder).parent().filter(|_| name == "..") {
            Some(parent) => as_folder(parent),
            None => format!("{folder}{name}"),
        };
        self.is_fresh = true;
        name != ".." && !name.ends_with(is_separator)
    }
}

fn as_folder(path: &Path) -> String {
    path.join("").to_string_lossy().into()
}

/// Folders come first, and hidden names are left out.
fn names_in(folder: PathBuf) -> Vec<String> {
    let entries = folder.read_dir().into_iter().flatten().flatten().take(MOST_ENTRIES);
    let name = |entry: std::fs::DirEntry| {
        let mut name = entry.file_name().into_string().ok().filter(|it| !it.starts_with('.'))?;
        let is_folder = !entry.file_type().ok()?.is_file() && entry.path().is_dir();
        name.extend(is_folder.then_some(MAIN_SEPARATOR));
        Some(name)
    };
    let mut names = Vec::from_iter(entries.filter_map(name));
    names.sort_by_cached_key(|name| (!name.ends_with(is_separator), name.to_lowercase()));
    names
}

//! What was guessed or corrected. It goes to standard error, and the window shows it too.

use std::cell::RefCell;

use geomip::Terrain;

/// What the reader says of a terrain that a flat ground does not suit.
const TOO_LARGE: &str = "too large for a flat ground";

thread_local!(static SAID: RefCell<Vec<String>> = RefCell::default());

pub fn say(note: impl ToString) {
    let note = note.to_string();
    eprintln!("note: {note}");
    SAID.with_borrow_mut(|said| said.push(note));
}

/// A terrain's notes, but for that of [`say_of_flat_ground`].
pub fn say_of_any_ground(terrain: &Terrain) {
    terrain.notes().iter().filter(|note| !note.contains(TOO_LARGE)).for_each(say);
}

pub fn say_of_flat_ground(terrain: &Terrain) {
    terrain.notes().iter().filter(|note| note.contains(TOO_LARGE)).for_each(say);
}

/// What this thread has said since the last call.
pub fn take() -> Vec<String> {
    SAID.take()
}

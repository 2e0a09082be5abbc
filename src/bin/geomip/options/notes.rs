//! What was guessed or corrected. It goes to standard error, and the window shows it too.

use std::cell::RefCell;

thread_local!(static SAID: RefCell<Vec<String>> = RefCell::default());

pub fn say(note: impl ToString) {
    let note = note.to_string();
    eprintln!("note: {note}");
    SAID.with_borrow_mut(|said| said.push(note));
}

/// What this thread has said since the last call.
pub fn take() -> Vec<String> {
    SAID.take()
}

//! Runs of floats that are kept in memory while there is room, and then in a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::lod::even_value;

/// Values a side of the largest block.
pub(super) const SIDE: u32 = 256;
const BYTES: u64 = 4 * (SIDE * SIDE) as u64;

/// Where the blocks of one piece of work are.
pub(super) struct Room(Mutex<State>);

#[derive(Default)]
struct State {
    spare_bytes: usize,
    file: Option<File>,
    /// The places in the file that have been handed out, and those that have come back.
    places: u64,
    free: Vec<u64>,
    fault: Option<io::Error>,
}

impl Room {
    pub fn new(memory_bytes: usize) -> Arc<Self> {
        Arc::new(Self(Mutex::new(State { spare_bytes: memory_bytes, ..State::default() })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Once the file has failed, blocks hold nonsense. Ask before anything comes of them.
    pub fn check(&self) -> Result<(), String> {
        let folder = std::env::temp_dir();
        self.state().fault.as_ref().map_or(Ok(()), |cause| {
            Err(format!(
                "its layers need room in {}, which TMPDIR can move: {cause}",
                folder.display()
            ))
        })
    }
}

impl State {
    fn at(&mut self, offset: u64, work: impl FnOnce(&mut File) -> io::Result<()>) {
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok);
        let done = file.and_then(|file| {
            let file = self.file.insert(file);
            file.seek(SeekFrom::Start(offset))?;
            work(file)
        });
        self.fault = self.fault.take().or(done.err());
    }
}

pub(super) struct Block {
    room: Arc<Room>,
    kept: Kept,
}

enum Kept {
    /// All its values are this one.
    Even(f32),
    InMemory(Vec<f32>),
    InFile(u64),
}

impl Block {
    pub fn new(room: &Arc<Room>, values: Vec<f32>) -> Self {
        let bytes = size_of_val(&*values);
        if let Some(first) = even_value(&values) {
            return Self { room: room.clone(), kept: Kept::Even(first) };
        }
        let mut state = room.state();
        let kept = if let Some(spare_bytes) = state.spare_bytes.checked_sub(bytes) {
            state.spare_bytes = spare_bytes;
            Kept::InMemory(values)
        } else {
            let place = state.free.pop().unwrap_or(state.places);
            state.places = state.places.max(place + 1);
            state.at(place * BYTES, |file| file.write_all(bytemuck::cast_slice(&values)));
            Kept::InFile(place)
        };
        Self { room: room.clone(), kept }
    }

    pub fn read(&self, range: Range<usize>) -> std::borrow::Cow<'_, [f32]> {
        match &self.kept {
            Kept::Even(value) => vec![*value; range.len()].into(),
            Kept::InMemory(values) => values[range].into(),
            Kept::InFile(place) => {
                let mut values = vec![0.0; range.len()];
                let read = |file: &mut File| file.read_exact(bytemuck::cast_slice_mut(&mut values));
                self.room.state().at(place * BYTES + 4 * range.start as u64, read);
                values.into()
            }
        }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        match &self.kept {
            Kept::Even(_) => {}
            Kept::InMemory(values) => self.room.state().spare_bytes += size_of_val(&**values),
            Kept::InFile(place) => self.room.state().free.push(*place),
        }
    }
}

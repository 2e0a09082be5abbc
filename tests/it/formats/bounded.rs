//! Cut and mutated tables, archives and packs are read or refused by name: with no panic, in good
//! time, and with no allocation beyond what the file could hold.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::time::Duration;

use geomip::{Pose, ReadError, Terrain};

use super::damaged::mutate;
use super::*;

const SIZE: [u32; 2] = [9, 7];
const ROUNDS: usize = 200;
/// The largest buffers that do not depend on the file: a page of a pack, and a raster of points.
const FIXED_BYTES: usize = 5 << 20;

thread_local! {
    static LARGEST: Cell<usize> = const { Cell::new(0) };
}

/// Notes each thread's largest request.
struct Watching;

#[global_allocator]
static ALLOCATOR: Watching = Watching;

// SAFETY: every call is passed on to the system's allocator as it is.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Watching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(layout.size()));
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(layout.size()));
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(size));
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

/// Gives `read` each of the files under this name, with all its work on one thread. Some must be
/// read, and some refused.
pub(super) fn assert_bounded(
    name: &str,
    files: impl Iterator<Item = Vec<u8>>,
    read: fn(&Path) -> Result<(), ReadError>,
) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).panic_handler(drop).build().unwrap();
    let (folder, mut outcomes) = (Folder::new(), [0; 2]);
    for (round, bytes) in files.enumerate() {
        let (path, (sender, done)) = (folder.file(name, &bytes), mpsc::channel());
        pool.spawn(move || {
            LARGEST.set(0);
            sender.send((read(&path), LARGEST.get())).unwrap();
        });
        let done = done.recv_timeout(Duration::from_secs(60));
        let (outcome, largest) =
            done.unwrap_or_else(|_| panic!("{name} {round}: a panic or a hang"));
        // Deflate gains 1032 to 1 at most.
        assert!(largest <= FIXED_BYTES + 1032 * bytes.len(), "{name} {round}: {largest} bytes");
        outcomes[usize::from(outcome.is_ok())] += 1;
        assert!(outcome.err().is_none_or(|error| error.name.contains(name)), "{name} {round}");
    }
    assert!(outcomes.iter().all(|&count| count > 0), "{name}: {outcomes:?}");
}

/// The file itself, cuts of it and mutations.
pub(super) fn spoiled(sound: Vec<u8>) -> impl Iterator<Item = Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(sound.len() as u64);
    (0..ROUNDS).map(move |round| match round {
        0..30 => sound[..sound.len() * round / 29].to_vec(),
        _ => mutate(&sound, &mut random),
    })
}

pub(super) fn describe(path: &Path) -> Result<(), ReadError> {
    Description::read(&[path], &ReadOptions::default(), &[[1, 1]]).map(drop)
}

#[test]
fn tables_and_paths() {
    let points = xyz(SIZE, &hills(SIZE));
    let rows = |form: fn(usize, &str) -> String| -> String {
        points.lines().enumerate().map(|(i, line)| form(i, line) + "\n").collect()
    };
    let quoted = rows(|i, line| format!("\"p\n\"\"{i}\",{}", line.replace(' ', ",")));
    for text in [
        format!("name,\"x (ft)\",y_ft,Depth\n,ft,ft,m\n{quoted}Total,1,2,3\n"),
        rows(|i, line| format!("{i} {line} \"top bank\"")),
        rows(|i, line| format!("{i};{}", line.replace(' ', ";").replace('.', ","))),
        ",10,20,30,40,50\n9,1,7,3,4,5\n8,2,3,4,9,6\n7,1,2,8,4,5\n6,4,2,3,4,5\n".into(),
        "0 0 1\n70 3 2\n5 90 3\n41 47 9\n".into(),
    ] {
        assert_bounded("a.csv", spoiled(text.into()), describe);
    }
    let path =
        "eye x,eye y,eye z,target x,target y,target z,note\n1,2,3,4,5,6,\"a\nb\"\n0,9,0,1,1,1,\n";
    assert_bounded("path.csv", spoiled(path.into()), |path| Pose::read_path(path).map(drop));
}

#[test]
fn archives() {
    let (grid, tile) = (ascii_grid(SIZE, &hills(SIZE)), hgt(&hills([9, 9])));
    let samples = [7, 0].repeat(64);
    let entries = [("dem/a.asc", grid.as_bytes()), ("readme.txt", b"words")];
    for (name, bytes) in [
        ("a.zip", zip(&entries)),
        ("a.tar", tar(&entries)),
        ("a.tgz", gzip(&tar(&entries))),
        ("a.asc.gz", gzip(grid.as_bytes())),
        ("N45E006.hgt.gz", gzip(&tile)),
        ("tiles.zip", zip(&[("N45E006.hgt", &tile), ("N45E007.hgt", &tile)])),
        ("nested.zip", zip(&[("a.zip", &zip(&entries))])),
        ("game.zip", zip(&[("h_x0_y0.r16", &samples), ("h_x1_y0.r16", &samples)])),
    ] {
        assert_bounded(name, spoiled(bytes), describe);
    }
}

/// A pack of these pages and this header, with all its checksums right, by `docs/pack-format.md`.
fn sealed(start: &[u8], pages: &[Vec<u8>], header: &[u8]) -> Vec<u8> {
    let (identity, mut index, mut offset) = (crc32fast::hash(header), Vec::new(), 28_u64);
    for (number, page) in (0_u32..).zip(pages) {
        let seal =
            crc32fast::hash(&[page, &number.to_le_bytes()[..], &identity.to_le_bytes()].concat());
        index.extend(offset.to_le_bytes());
        index.extend([page.len() as u32, seal].map(u32::to_le_bytes).as_flattened());
        offset += page.len() as u64;
    }
    let (length, at) = (header.len() as u32, offset + index.len() as u64);
    let prelude =
        [start, &length.to_le_bytes(), &at.to_le_bytes(), &identity.to_le_bytes()].concat();
    [&prelude, &pages.concat(), &index, header].concat()
}

#[test]
fn packs_even_with_their_checksums_made_right() {
    let (folder, mut heights) = (Folder::new(), hills(SIZE));
    heights[20] = f32::NAN;
    let (source, path) =
        (folder.file("a.asc", ascii_grid(SIZE, &heights)), folder.path().join("a.gmip"));
    Terrain::pack(&[source], &metres(), &path, |_| ControlFlow::Continue(())).unwrap();
    let pack = std::fs::read(path).unwrap();
    let read = |path: &Path| {
        describe(path)?;
        let terrain = Terrain::open(path)?;
        terrain.raycast([3.0, 5e3, 3.0], [0.001, -1.0, 0.002], 1e4).map(drop)
    };
    assert_bounded("a.gmip", spoiled(pack.clone()), read);

    let word = |at: usize| u32::from_le_bytes(pack[at..][..4].try_into().unwrap()) as usize;
    let (start, header) = (&pack[..12], &pack[word(16)..]);
    // The index ends at the header, and starts where the pages end.
    let (mut pages, mut at, mut end) = (Vec::new(), word(16), 28);
    while at > end {
        at -= 16;
        pages.insert(0, pack[word(at)..][..word(at + 8)].to_vec());
        end += word(at + 8);
    }
    assert_bounded("a.gmip", spoiled(header.into()).map(|it| sealed(start, &pages, &it)), read);
    for (number, page) in pages.iter().enumerate() {
        let first = zstd::zstd_safe::find_frame_compressed_size(page).unwrap();
        for frame in [0..first, first..page.len()].into_iter().filter(|frame| !frame.is_empty()) {
            let files = spoiled(zstd::decode_all(&page[frame.clone()]).unwrap()).map(|plain| {
                let mut pages = pages.clone();
                pages[number].splice(frame.clone(), zstd::bulk::compress(&plain, 1).unwrap());
                sealed(start, &pages, header)
            });
            assert_bounded("a.gmip", files, read);
        }
    }
}

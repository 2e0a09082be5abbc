//! Writes PMTiles, from the specification.

use std::io::Write;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

fn number([z, mut x, mut y]: [u32; 3]) -> u64 {
    let (mut number, count) = (((1u64 << (2 * z)) - 1) / 3, 1 << z);
    for side in (0..z).rev().map(|bit| 1 << bit) {
        let [east, south] = [x, y].map(|at| u64::from(at & side != 0));
        number += u64::from(side).pow(2) * ((3 * east) ^ south);
        if south == 0 {
            (x, y) = if east == 1 { (count - 1 - y, count - 1 - x) } else { (y, x) };
        }
    }
    number
}

/// Each entry is a number, a run, a length and an offset.
fn directory(entries: &[[u64; 4]]) -> Vec<u8> {
    let steps = entries.iter().scan(0, |last, it| Some(it[0] - std::mem::replace(last, it[0])));
    let mut numbers = Vec::from_iter([entries.len() as u64].into_iter().chain(steps));
    numbers.extend([1, 2].iter().flat_map(|&field| entries.iter().map(move |it| it[field])));
    numbers.extend(entries.iter().zip(0..).map(|(it, i)| if i == 0 { it[3] + 1 } else { 0 }));
    let mut bytes = Vec::new();
    for mut number in numbers {
        while number >= 128 {
            bytes.push(number as u8 | 128);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    gzip(&bytes)
}

/// With leaf directories of three tiles each, and no bounds.
pub fn archive(tiles: &[([u32; 3], Vec<u8>)], metadata: &str) -> Vec<u8> {
    let mut sorted = Vec::from_iter(tiles.iter().map(|(id, bytes)| (number(*id), bytes)));
    sorted.sort();
    let (mut root, mut leaves, mut data) = (Vec::new(), Vec::new(), Vec::new());
    for three in sorted.chunks(3) {
        let entries = Vec::from_iter(three.iter().map(|(number, bytes)| {
            data.extend_from_slice(bytes);
            [*number, 1, bytes.len() as u64, (data.len() - bytes.len()) as u64]
        }));
        let leaf = directory(&entries);
        root.push([three[0].0, 0, leaf.len() as u64, leaves.len() as u64]);
        leaves.extend(leaf);
    }
    let parts = [directory(&root), gzip(metadata.as_bytes()), leaves, data];
    let (mut header, mut offset) = (b"PMTiles\x03".to_vec(), 127);
    for length in parts.each_ref().map(|part| part.len() as u64) {
        header.extend([offset, length].map(u64::to_le_bytes).as_flattened());
        offset += length;
    }
    header.extend([(tiles.len() as u64).to_le_bytes(); 3].as_flattened());
    let zooms = tiles.iter().map(|(id, _)| id[0] as u8);
    header.extend([1, 2, 1, 2, zooms.clone().min().unwrap(), zooms.max().unwrap()]);
    header.resize(127, 0);
    [header, parts.concat()].concat()
}

//! What single tiles hold, and what a folder says of them.

use std::io::Cursor;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use tempfile::TempDir;
use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

use super::mock::Mock;
use super::pyramids::{pyramid, save};
use super::{info, run_in};
use crate::common::stderr;

#[test]
fn each_tiff_tile_has_its_own_scale_and_nodata() {
    let folder = TempDir::new().unwrap();
    // Each is 100 m high, but for its first sample.
    for (x, value, nodata, role) in [(0, 50.0, "7", "scale"), (1, 98.0, "8", "offset")] {
        let (mut bytes, mut values) = (Cursor::new(Vec::new()), [value; 16 * 16]);
        values[0] = nodata.parse().unwrap();
        let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
        let mut image = encoder.new_image::<colortype::Gray32Float>(16, 16).unwrap();
        let metadata = format!(r#"<Item sample="0" role="{role}">2</Item>"#);
        image.encoder().write_tag(Tag::Unknown(42112), &*metadata).unwrap();
        image.encoder().write_tag(Tag::GdalNodata, nodata).unwrap();
        image.write_data(&values).unwrap();
        save(folder.path(), format!("9/{x}/255.tif"), bytes.get_ref());
    }
    let found = info(folder.path(), "{z}/{x}/{y}.tif");
    assert_eq!([&found["min"], &found["max"]], [100.0; 2]);
    assert_eq!(found["nodata_count"], 2);
}

#[test]
fn a_jpeg_tile_that_is_cut_off_is_refused() {
    let (folder, mut bytes) = (TempDir::new().unwrap(), Cursor::new(Vec::new()));
    let picture = image::GrayImage::from_fn(64, 64, |x, y| [(x * y) as u8].into());
    picture.write_to(&mut bytes, image::ImageFormat::Jpeg).unwrap();
    save(folder.path(), "9/0/255.jpg".into(), &bytes.get_ref()[..bytes.get_ref().len() / 2]);
    let said = stderr(&mut run_in(folder.path(), "info {z}/{x}/{y}.jpg"), 1);
    assert!(said.contains("tile 9/0/255") && said.contains("cut off"), "{said}");
}

#[test]
fn a_folder_is_read_as_it_says_or_refused() {
    let (folder, _) = pyramid(&[]);
    let folder = folder.path();
    let read = |path: &str| info(folder, &format!("{path} --encoding terrarium --sample 3,3"));
    let refuses = |path: &str, cause: &str| {
        let said = stderr(&mut run_in(folder, &format!("info {path} --encoding terrarium")), 1);
        assert!(said.contains(cause), "{path}: {said}");
    };
    let expected = read("xyz");
    assert_eq!(read("tms/{Z}/{X}/{-Y}.png"), expected);
    refuses("xyz/{z}/{y}/{x}.png", "must be named {z}/{x}/{y}");
    save(folder, "tms/tilemapresource.xml".into(), br#"<TileSets profile="geodetic">"#);
    refuses("tms", "geodetic");

    // With one zoom left, only the option makes it a pyramid. Its metadata is watched even so.
    std::fs::remove_file(folder.join("tms/tilemapresource.xml")).unwrap();
    (9..12).for_each(|z| std::fs::remove_dir_all(folder.join(format!("tms/{z}"))).unwrap());
    assert_ne!(read("tms"), expected);
    save(folder, "tms/metadata.json".into(), br#"{"scheme": "TMS "}"#);
    assert_eq!(read("tms"), expected);
    save(folder, "tms/metadata.json".into(), br#"{"scheme": "tms."}"#);
    refuses("tms", "the scheme \"tms.\"");
    for unreadable in [&br#"[{"name": "scheme", "value": "tms"}]"#[..], b"\x1f\x8b\x08\x01"] {
        save(folder, "tms/metadata.json".into(), unreadable);
        refuses("tms", "its metadata.json is not JSON");
    }
}

#[test]
fn a_damaged_tile_of_imagery_is_not_kept() {
    static IS_MENDED: AtomicBool = AtomicBool::new(false);
    let (folder, _) = pyramid(&[]);
    let server = Mock::start(folder.path(), |it| {
        let page = (200, "Cache-Control: max-age=3600".into(), b"<html>Sign in</html>".into());
        (it.path == "/xyz/12/2125/1457.png" && !IS_MENDED.load(SeqCst)).then_some(page)
    });
    let url = server.url("xyz/{z}/{x}/{y}.png");
    let words = format!("pack a.pmtiles --imagery {url} --imagery-zoom 12 -o a.gmip");
    assert!(stderr(&mut run_in(folder.path(), &words), 1).contains("12/2125/1457"));
    IS_MENDED.store(true, SeqCst);
    stderr(&mut run_in(folder.path(), &words), 0);
}

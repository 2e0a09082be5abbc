//! GeoTIFFs by URL.

use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use geomip::{ReadOptions, Terrain};
use tempfile::TempDir;

use super::mock::{Mock, reply};
use super::{cached, info, run_in};
use crate::common::stderr;

/// 1024² rough heights of 1/1024° from 6° E, 46° N, with voids, as `name` and with these options of GDAL's.
fn make(folder: &Path, name: &str, options: &str) {
    let mut random = fastrand::Rng::with_seed(1);
    let height =
        |i: i32| if i % 9973 == 0 { -9999 } else { 1000 + (i % 1024) as i16 + random.i16(0..200) };
    let bytes: Vec<_> = (0..1 << 20).map(height).flat_map(i16::to_le_bytes).collect();
    std::fs::write(folder.join("plain.bil"), bytes).unwrap();
    let header = "ncols 1024\nnrows 1024\nnbits 16\npixeltype signedint\nbyteorder I\nnodata -9999";
    std::fs::write(folder.join("plain.hdr"), header).unwrap();
    let place = "-q -a_srs EPSG:4326 -a_ullr 6 46 7 45 --config GDAL_TIFF_INTERNAL_MASK YES";
    let mut gdal = Command::new("gdal_translate");
    gdal.current_dir(folder).args(format!("{place} {options} plain.bil {name}").split(' '));
    assert!(gdal.status().expect("scripts/test installs GDAL").success());
}

#[test]
#[cfg(unix)]
fn a_window_fetches_little_more_than_the_tiles_that_it_touches() {
    let nginx = crate::stream::http::Nginx::start();
    let folder = nginx.folder.path();
    // With small tiles, their index alone is larger than one of them.
    for (side, options) in [(256, "-of COG -co BLOCKSIZE=256"), (128, "-of COG -co BLOCKSIZE=128")]
    {
        let name = format!("{side}.tif");
        make(folder, &name, options);
        let mut tiff =
            tiff::decoder::Decoder::new(std::fs::File::open(folder.join(&name)).unwrap()).unwrap();
        let counts = tiff.get_tag_u64_vec(tiff::tags::Tag::TileByteCounts).unwrap();
        for [left, top, right, bottom] in
            [[256, 512, 384, 640], [100, 200, 700, 300], [900, 900, 903, 903]]
        {
            let rows = top / side..(bottom - 1) / side + 1;
            let touched =
                rows.flat_map(|y| &counts[y * 1024 / side..][left / side..=(right - 1) / side]);
            let touched = touched.sum::<u64>() as f64;
            let [west, east] = [left, right].map(|x| 6.0 + x as f64 / 1024.0);
            let [north, south] = [top, bottom].map(|y| 46.0 - y as f64 / 1024.0);
            let options = format!("--bounds {west},{south},{east},{north} --sample 2,1");
            let before = nginx.bytes_sent();
            let found = info(folder, &format!("{} {options}", nginx.url(&name)));
            let share = (nginx.bytes_sent() - before) as f64 / touched;
            assert!((1.0..=1.5).contains(&share), "{share} times the {touched} bytes");
            assert_eq!(
                (&found["width"], &found["height"]),
                (&(right - left).into(), &(bottom - top).into())
            );
            assert_eq!(found, info(folder, &format!("{name} {options}")));
        }
    }
}

#[test]
fn any_layout_is_read_by_url_and_known_by_its_first_bytes() {
    let folder = TempDir::new().unwrap();
    let (folder, server) = (folder.path(), Mock::start(folder.path(), |_| None));
    let options = ReadOptions::default().bounds(6.2, 45.5, 6.6, 45.6);
    for layout in [
        "-of GTiff",
        "-of GTiff -co COMPRESS=LZW -co BIGTIFF=YES -co ENDIANNESS=BIG",
        "-of COG -mask mask -a_nodata none",
    ] {
        make(folder, "download", layout);
        let read = |path: &Path| geomip::Description::read(&[path], &options, &[[7, 9]]).unwrap();
        let (far, near) =
            (read(server.url("download?id=1").as_ref()), read(&folder.join("download")));
        assert_eq!((far.statistics, far.samples_m), (near.statistics, near.samples_m), "{layout}");
        assert!(near.statistics.void_count > 0 && server.requests().len() < 15, "{layout}");
    }
    let error = Terrain::open(server.url("plain.bil")).err().unwrap();
    assert!(error.cause.contains("download it first"), "{error}");
}

#[test]
fn a_fetch_resumes_and_its_pack_lasts_until_the_file_changes() {
    static IS_UP: AtomicBool = AtomicBool::new(false);
    let folder = TempDir::new().unwrap();
    let folder = folder.path();
    make(folder, "a.tif", "-of COG -co BLOCKSIZE=128 -co COMPRESS=NONE");
    let is_refused = |first: usize| first > 2_000_000 && !IS_UP.load(SeqCst);
    let server = Mock::start(folder, move |it| {
        // Late, so that the pieces before it have arrived.
        reply(503, "").filter(|_| it.range.is_some_and(|[first, _]| is_refused(first)))
    });
    let (url, sent) =
        (server.url("a.tif?secret"), || server.requests().iter().map(|it| it.sent).sum::<usize>());
    let said = stderr(&mut run_in(folder, &format!("pack {url} -o a.gmip")), 1);
    assert!(said.starts_with("fetching 2.00 MiB of http") && said.contains("503"), "{said}");
    assert_eq!(cached(folder), ["fetching"]);
    let first = sent();

    IS_UP.store(true, SeqCst);
    let said = stderr(&mut run_in(folder, &format!("info {url}")), 0);
    assert!(
        said.contains("already") && said.contains("packed into") && !said.contains("secret"),
        "{said}"
    );
    assert!(first > 1 << 20 && first + sent() < (2 << 20) + 30_000);
    assert_eq!(info(folder, &url), info(folder, "a.tif"));
    assert!(sent() < 10 && matches!(&cached(folder)[..], [pack] if pack.starts_with("a-")));

    make(folder, "a.tif", "-of COG -srcwin 0 0 300 200");
    assert_eq!(info(folder, &url)["width"], 300);
    std::fs::remove_file(folder.join("a.tif")).unwrap();
    assert!(
        stderr(&mut run_in(folder, &format!("info {url}")), 0)
            .contains("404 Not Found, so it is read from its earlier pack")
    );
    assert_eq!(cached(folder).len(), 1);
    stderr(&mut run_in(folder, "cache clear"), 0);
    assert!(cached(folder).is_empty());
}

#[test]
fn an_absurd_file_is_refused_before_it_is_fetched() {
    let folder = TempDir::new().unwrap();
    let create = "-q -outsize 200000 200000 -a_srs EPSG:4326 -a_ullr 0 50 10 40 -co TILED=YES -co BLOCKXSIZE=2048 -co BLOCKYSIZE=2048 -co SPARSE_OK=YES -co COMPRESS=LZW a.tif";
    for (program, words) in
        [("gdal_create", create), ("gdalwarp", "-q -wo SKIP_NOSOURCE=YES small.tif a.tif")]
    {
        make(folder.path(), "small.tif", "-srcwin 0 0 4 4 -a_ullr 6 46 6.001 45.999");
        assert!(
            Command::new(program)
                .current_dir(&folder)
                .args(words.split(' '))
                .status()
                .unwrap()
                .success()
        );
    }
    let server = Mock::start(folder.path(), |_| None);
    let said = stderr(&mut run_in(folder.path(), &format!("info {}", server.url("a.tif"))), 1);
    assert!(said.contains("40.0 billion samples") && said.contains("--bounds"), "{said}");
    assert_eq!(
        info(folder.path(), &format!("{} --bounds 6,45.99,6.01,46", server.url("a.tif")))["width"],
        200
    );
}

#[test]
fn a_vrt_is_converted_in_part_and_leads_to_no_server() {
    let folder = TempDir::new().unwrap();
    let (folder, server) = (folder.path(), Mock::start(folder.path(), |_| None));
    make(folder, "a.vrt", "-of VRT");
    make(folder, "a.tif", "-of GTiff");
    // Its eastern half names a file on the server.
    let vrt = std::fs::read_to_string(folder.join("a.vrt")).unwrap().replacen("1024", "2048", 1);
    let east = r#"<SimpleSource><SourceFilename>EAST</SourceFilename>
        <SourceProperties RasterXSize="1024" RasterYSize="1024" DataType="Int16"/>
        <SrcRect xOff="0" yOff="0" xSize="1024" ySize="1024"/>
        <DstRect xOff="1024" yOff="0" xSize="1024" ySize="1024"/></SimpleSource></VRTRasterBand>"#;
    let (url, options) = (server.url("a.tif"), "--bounds 6.5,45.5,6.6,45.6 --sample 5,6");
    for name in [format!("/vsicurl/{url}"), format!("/vsicurl_streaming/{url}"), url] {
        let vrt = vrt.replace("</VRTRasterBand>", &east.replace("EAST", &name));
        std::fs::write(folder.join("b.vrt"), vrt).unwrap();
        assert_eq!(
            info(folder, &format!("b.vrt {options}")),
            info(folder, &format!("a.tif {options}"))
        );
        let said = stderr(&mut run_in(folder, "info b.vrt"), 1);
        assert!(said.contains("names a file on a server"), "{said}");
    }
    assert!(
        stderr(&mut run_in(folder, "info b.vrt --bounds 0,0,1,1"), 1).contains("outside --bounds")
    );
    assert!(server.requests().is_empty());
}

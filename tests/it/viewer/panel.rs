//! The settings, the chooser, and loads that are skipped or cancelled.

use std::fs;

use super::desktop::{Desktop, wait_for};
use super::{START, folder, forward};

#[test]
fn the_panel_sets_options_and_opens_imagery() {
    let ((folder, _), desktop) = (folder(), Desktop::new());
    let red = image::RgbImage::from_pixel(9, 9, [255, 0, 0].into());
    red.save(folder.path().join("red.png")).unwrap();
    let viewer = desktop.view(folder.path(), &START.replace("640x480", "800x600"));
    let has = |word: &str| wait_for(word, || viewer.ask("b").contains(word).then_some(()));
    let covered = |window: &image::RgbImage| {
        window.pixels().filter(|it| it[2] < 70 && it[0] < it[2]).count() * 100 / (800 * 600)
    };
    viewer.shows("settings", |window| (15..33).contains(&covered(window)));
    for (place, word) in [("60 438", "--wireframe"), ("110 390", "--fov")] {
        viewer.act(&format!("mousemove --window {{}} {place} mousedown 1"));
        // A slider follows a button that is down during a frame.
        viewer.pose();
        viewer.act("mouseup 1");
        has(word);
    }

    viewer.act("key t");
    assert!(forward(viewer.pose()).y < -0.999);

    viewer.act("key x key i");
    viewer.wait_until_idle();
    viewer.act("key r key e key Return");
    let is_red = |it: &&image::Rgb<u8>| it[0] > 100 && it[1] < 20;
    viewer.shows("imagery", |window| window.pixels().filter(is_red).count() > 50_000);
    has("red.png");
    viewer.close();
    viewer.ends();
}

#[test]
fn a_method_that_cannot_work_is_skipped_and_a_load_is_cancelled() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    fs::write(folder.path().join("wide.raw"), vec![0; 2050 * 2050]).unwrap();
    let words = "wide.raw --raw 2050x2050:u8 --size 320x240 --shading plain";
    let viewer = desktop.view(folder.path(), words);
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    viewer.paste(&format!("http://{}/slow.gmip", silent.local_addr().unwrap()));
    viewer.wait_for_title(|title| title.starts_with("Opening slow.gmip"));
    viewer.act("key Escape");
    viewer.says("Cancelled slow.gmip");
    assert!(viewer.ask("b").contains("wide.raw --raw 2050x2050:u8"));

    viewer.act("key m");
    viewer.says("Skipped: full");
    viewer.act("key m");
    viewer.says("Skipped: pdt");
    viewer.wait_for_title(|title| title == "wide.raw - geomip");
    assert!(!viewer.ask("b").contains("--method tin"));
    viewer.close();
    viewer.ends();
}

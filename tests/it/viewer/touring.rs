//! Overlays, tours and key poses in the window.

use std::fs;

use geomip::Pose;

use super::desktop::{Desktop, wait_for};
use super::{START, folder};

#[test]
fn a_dropped_overlay_is_drawn_and_one_that_is_elsewhere_is_refused() {
    let ((folder, _), desktop) = (folder(), Desktop::new());
    fs::write(folder.path().join("hills.prj"), "EPSG:32632").unwrap();
    for (name, line) in
        [("near.json", "[9.004,36.15],[9.024,36.16]"), ("far.json", "[36.15,9.004],[36.16,9.024]")]
    {
        let text = format!(r#"{{"type":"LineString","coordinates":[{line}]}}"#);
        fs::write(folder.path().join(name), text).unwrap();
    }
    let viewer = desktop.view(folder.path(), START);
    let inked = || viewer.screenshot().pixels().filter(|pixel| pixel.0 == [255, 66, 28]).count();
    assert_eq!(inked(), 0);
    viewer.drop_file("near.json");
    let drawn = wait_for("the line", || Some(inked()).filter(|&pixels| pixels > 500));
    viewer.drop_file("far.json");
    assert!(viewer.says("far.json").contains("swapped"));
    assert_eq!(inked(), drawn);
    let command = viewer.ask("b");
    assert!(command.contains("near.json") && !command.contains("far.json"), "{command}");
}

#[test]
fn key_poses_are_recorded_and_flown() {
    let ((folder, _), desktop) = (folder(), Desktop::new());
    let viewer = desktop.view(folder.path(), START);
    let first = viewer.pose();
    viewer.act("key j");
    let file = viewer.saved();
    viewer.act("key t");
    let last = wait_for("another pose", || Some(viewer.pose()).filter(|&pose| pose != first));
    viewer.act("key j");
    assert!(viewer.says("2 key poses").contains("--tour"));
    assert_eq!(Pose::read_path(file).unwrap(), [first, last]);
    drop(viewer);

    let words = "hills.asc --size 320x240 --shading plain --tour geomip-0001.csv --seconds 0.5";
    let viewer = desktop.view(folder.path(), words);
    wait_for("the tour's end", || (viewer.pose().eye.distance(last.eye) < 0.1).then_some(()));
}

//! `geomip check`.

use serde_json::Value;

use crate::common::{geomip, json};

const CHECKS: [&str; 9] = [
    "error",
    "cracks",
    "popping",
    "selection",
    "sky",
    "legend",
    "antialias",
    "timestamps",
    "globe",
];

#[test]
fn every_check_passes_here() {
    let report = json(geomip().arg("check"));
    assert!(report["passed"] == true && report["adapter"].is_string(), "{report:#}");
    let names = report["checks"].as_array().unwrap().iter().map(|check| &check["name"]);
    assert_eq!(names.filter_map(Value::as_str).collect::<Vec<_>>(), CHECKS);
}

#[test]
fn every_check_finds_its_fault() {
    let output = geomip().args(["check", "--plant-faults"]).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(1), "{text}");
    assert!(text.contains("adapter: ") && text.contains("driver: "), "{text}");
    for name in CHECKS {
        assert!(text.contains(&format!("FAILED {name} ")), "{text}");
    }
}

//! The columns and rows of tables, as a GIS, a spreadsheet or a survey instrument exports them.

use geomip::Terrain;

use super::*;
use crate::common::{geomip, json, stderr};

/// Twenty points, 300 wide, 120 deep and from 200 to 219 high, in lines of a `form` in which I is
/// the point's number and X, Y and Z are its coordinates.
fn survey(header: &str, form: &str) -> String {
    let line = |i: u32| {
        let [x, y] = [(i * i * 37 + i) % 301, (i * i * i * 11) % 121].map(f64::from);
        let [x, y] = if i == 19 { [300.0, 120.0] } else { [x, y] };
        let numbers =
            [f64::from(i + 1), 500_000.25 + x, 4_500_000.5 + y, 200.0 + f64::from(i * 7 % 20)];
        let marks = ["I", "X", "Y", "Z"].into_iter().zip(numbers);
        marks.fold(format!("{form}\n"), |line, (mark, number)| {
            line.replace(mark, &number.to_string())
        })
    };
    format!("{header}\n{}", String::from_iter((0..20).map(line)))
}

/// Checks that the text is that survey, in these units, and returns the notes.
#[track_caller]
fn assert_survey(text: &str, options: &ReadOptions, [plane_m, up_m]: [f64; 2]) -> String {
    let terrain = Terrain::open_with(&[Folder::new().file("a.csv", text)], options);
    let terrain = terrain.unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!(terrain.point_counts().unwrap().read, 20, "{text}");
    let (extent, found) = (terrain.extent_m() / plane_m, terrain.statistics());
    assert!(extent.abs_diff_eq([300.0, 120.0].into(), 2.0), "{extent}\n{text}");
    assert!((found.mean_m - 209.5 * up_m).abs() < 1e-6, "{found:?}\n{text}");
    terrain.notes().join("\n")
}

#[test]
fn usual_names_need_no_note() {
    for (header, form) in [
        ("P,N,E,Z,D", "I,Y,X,Z,top bank"),
        ("Elevation,Northing,Easting", "Z,Y,X"),
        ("fid,zcoord,xcoord,ycoord", "I,Z,X,Y"),
        ("Nr;Hochwert;Rechtswert;Höhe", "I;Y;X;Z"),
        ("pointElev,UTM_N,UTM_E", "Z,Y,X"),
        ("x_error,y_error,x,y,Antenna height,z_after", "0.1,0.2,X,Y,1.8,Z"),
        ("name, x, y, z, remark", "\"a, b\", X, Y, Z, \"one\n\n2, 3, 4\""),
        ("x,y,z,\"long\nremark\",more", "X,Y,Z"),
        ("\"x\" \"y\" \"z\"", "\"I\" X Y Z"),
        ("#\"x\",\"y\",\"z\"", "X,Y,Z"),
    ] {
        let notes = assert_survey(&survey(header, form), &ReadOptions::default(), [1.0; 2]);
        assert_eq!(notes, "", "{header}");
    }
}

#[test]
fn columns_that_are_guessed_are_named() {
    for (header, form, taken) in [
        ("OID_,pointid,grid_code,POINT_X,POINT_Y", "I,I,Z,X,Y", "\"grid_code\""),
        ("FID,POINT_X,POINT_Y,POINT_Z,RASTERVALU", "I,X,Y,0,Z", "\"RASTERVALU\""),
        ("X,Y,fid,top", "X,Y,I,Z", "\"top\""),
        ("x,y,Ellipsoidal height,Elevation", "X,Y,247.5,Z", "\"Elevation\""),
        ("a,b,c,d", "I,X,Y,Z", "\"b\", \"c\" and \"d\""),
        ("", "I,Y,X,Z,gnd", "3, 2 and 4"),
        ("", "I,X,Y,Z,gnd", "2, 3 and 4"),
        ("", "I,Y,X,Z", "3, 2 and 4"),
        ("", "cpI,Y,X,Z", "3, 2 and 4"),
        ("", "I0,code,X,Y,Z", "3, 4 and 5"),
        ("", "X Y Z 7", "1, 2 and 3"),
    ] {
        let notes = assert_survey(&survey(header, form), &ReadOptions::default(), [1.0; 2]);
        assert!(notes.contains(taken) && notes.contains("--columns"), "{form}: {notes}");
    }
    // The first point is no title for having more words than the others.
    let text = survey("", "I Y X Z gnd").replacen("gnd", "top of bank", 1);
    assert_survey(&text, &ReadOptions::default(), [1.0; 2]);
}

#[test]
fn the_x_of_a_wide_grid_is_no_count_and_its_first_heights_may_be_missing() {
    let (size, folder) = ([600, 3], Folder::new());
    let mut heights = hills(size);
    heights[..600].fill(f32::NAN);
    let line =
        |([x, z], height): ([u32; 2], &f32)| format!("{} {} {height} 7\n", 1000 + x, 900 - z);
    let lines: String = positions(size).zip(&heights).map(line).collect();
    for header in ["", "x y z intensity\n"] {
        assert_reads(&folder.file("a.xyz", format!("{header}{lines}")), &metres(), size, &heights);
    }
}

#[test]
fn units_and_depths_are_taken_from_the_header() {
    let (foot, survey_foot) = (0.3048, 1200.0 / 3937.0);
    for (header, form, units_m) in [
        ("Easting (ft),Northing (ft),Elevation (ft)", "X,Y,Z", [foot; 2]),
        ("x [US survey feet] y [US survey feet] z [m]", "X Y Z", [survey_foot, 1.0]),
        ("x,y,z\nm,m,cm", "X,Y,Z", [1.0, 0.01]),
        ("x,y,Depth_ft", "X,Y,Z", [1.0, -foot]),
        ("x,y,depth", "X,Y,-Z", [1.0, -1.0]),
    ] {
        assert_survey(&survey(header, form), &ReadOptions::default(), units_m);
    }
}

#[test]
fn sums_and_rows_with_no_position_are_left_out_with_a_note() {
    let text = survey("name,x,y,z", "pI,X,Y,Z").replace("p3,", "max,");
    let sum = |column| -> f64 {
        text.lines().filter_map(|line| line.split(',').nth(column)?.parse::<f64>().ok()).sum()
    };
    let unnamed = format!(",{},{},{}", sum(1), sum(2), sum(3));
    for last in ["Total:,1e7,9e7,4190", "SUM,,,4190\nMean,500100,4500050,209", ",,,4190", &unnamed]
    {
        let notes = assert_survey(&format!("{text}{last}\n"), &ReadOptions::default(), [1.0; 2]);
        assert!(notes.contains("line 22") && notes.contains("left out"), "{notes}");
    }
}

#[test]
fn the_user_chooses_columns_by_name_or_number() {
    let text = survey("z,up,b,a", "7,Z,Y,X");
    for columns in [["a", "B", "up"], ["4", "3", "2"]] {
        assert_eq!(assert_survey(&text, &ReadOptions::default().columns(columns), [1.0; 2]), "");
    }
    let folder = Folder::new();
    let path = folder.file("a.csv", text);
    assert_eq!(json(geomip().arg("info").arg(&path).arg("--columns=a,b,2"))["max"], 219.0);
    assert!(stderr(geomip().arg("info").arg(&path).arg("--columns=a,b"), 2).contains("three"));
    assert_refused(&path, &metres().columns(["a", "b", "top"]), "1 to 4, or \"z\", \"up\"");
    assert_refused(&path, &metres().columns([4, 3, 4]), "twice");
    let lacking = folder.file("c.csv", survey("id,grid_code,POINT_X", "I,Z,X"));
    assert_refused(&lacking, &metres(), "\"POINT_X\" is no height");
    let wkt = folder.file("b.csv", survey("WKT,id,a,b", "\"Point (X Y)\",I,Z,3"));
    assert_refused(&wkt, &metres(), "AS_XYZ");
}

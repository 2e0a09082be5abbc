//! The text formats, as people and their programs save them.

use super::*;

const SIZE: [u32; 2] = [17, 9];

fn heights() -> Vec<f32> {
    hills(SIZE).iter().map(|height| height + 0.25).collect()
}

/// The same content in other spellings.
fn variants(text: &str) -> Vec<Vec<u8>> {
    let wide = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
    };
    let quote = |line: &str| format!("\"{}\"\n", line.replace(' ', "\",\""));
    let texts = [
        text.into(),
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace('\n', " \n\n"),
        text.trim_end().into(),
        text.to_uppercase(),
        text.replace(' ', "\t"),
        text.replace(' ', "   "),
        text.replace(' ', ","),
        text.replace(' ', ", "),
        text.replace(' ', ";"),
        text.replace(' ', "|"),
        text.replace('.', ","),
        text.replace('.', ",").replace(' ', ";"),
        text.lines().map(quote).collect(),
        text.replace('.', ",").lines().map(quote).collect(),
        format!("Survey of 12 May 2020, sheet 3\n\n{text}"),
        format!("# made by a program\n{text}"),
    ];
    let latin = [b"H\xf6henmodell\n", text.as_bytes()].concat();
    let others = [wide(u16::to_le_bytes), wide(u16::to_be_bytes), latin];
    texts.into_iter().map(String::into_bytes).chain(others).collect()
}

#[test]
fn grids_read_the_same_in_every_spelling() {
    let (folder, heights) = (Folder::new(), heights());
    let grid = ascii_grid(SIZE, &heights);
    let matrix: String = grid.split_inclusive('\n').skip(6).collect();
    let headed = format!("x y z\n{}", xyz(SIZE, &heights));
    for (kind, text) in
        [("asc", grid), ("xyz", xyz(SIZE, &heights)), ("CSV", headed), ("txt", matrix)]
    {
        for (i, bytes) in variants(&text).iter().enumerate() {
            let found = assert_reads(
                &folder.file(&format!("{i}.{kind}"), bytes),
                &metres(),
                SIZE,
                &heights,
            );
            assert!(kind == "txt" || found.spacing_m.to_array() == [2.5; 2], "{i}.{kind}");
        }
    }
}

#[test]
fn an_ascii_grid_is_read_across_blocks_and_bands() {
    let (folder, size) = (Folder::new(), [4100, 260]);
    let mut heights = hills(size);
    heights[0] = f32::NAN;
    assert_reads(&folder.file("a.asc", ascii_grid(size, &heights)), &metres(), size, &heights);
}

#[test]
fn columns_are_found_by_name_and_points_come_in_any_order() {
    let (folder, mut heights) = (Folder::new(), heights());
    // Six decimals do not hold a step of 3″ exactly.
    let line = |(i, ([column, row], height)): (usize, ([u32; 2], &f32))| {
        let (lon, lat) = (6.0 + f64::from(column) / 1200.0, 60.0 - f64::from(row) / 1200.0);
        format!("{i},\"a, b\",{lat:.6},{lon:.6},{height}\n")
    };
    let mut lines: Vec<_> = positions(SIZE).zip(&heights).enumerate().map(line).collect();
    lines.remove(20);
    heights[20] = f32::NAN;
    fastrand::Rng::with_seed(1).shuffle(&mut lines);
    let path = folder
        .file("a.csv", format!("id,name,Latitude,Longitude,Elevation (m)\n{}", lines.concat()));
    let found = assert_reads(&path, &ReadOptions::default(), SIZE, &heights);
    assert!(found.spacing_m.abs_diff_eq([46.5, 92.84].into(), 0.02), "{}", found.spacing_m);
    assert_noted(&found, "no line for 1 of");
}

#[test]
fn a_matrix_may_have_row_numbers_or_axes() {
    let folder = Folder::new();
    let heights = hills([5, 5]);
    let rows = |label: fn(usize) -> usize| -> String {
        let row = |(i, row): (usize, &[f32])| {
            format!("{},{}\n", label(i), format!("{row:?}").trim_matches(['[', ']']))
        };
        heights.chunks(5).enumerate().map(row).collect()
    };
    for header in [",0,1,2,3,4", r#""","V1","V2","V3","V4","V5""#] {
        assert_reads(
            &folder.file("a.csv", format!("{header}\n{}", rows(|i| i))),
            &metres(),
            [5, 5],
            &heights,
        );
    }
    let axes = folder.file("a.csv", format!(",700,710,720,730,740\n{}", rows(|i| 900 - 20 * i)));
    assert_eq!(assert_reads(&axes, &metres(), [5, 5], &heights).spacing_m.to_array(), [10.0, 20.0]);
}

#[test]
fn thousands_are_read_where_they_are_unmistakable() {
    let folder = Folder::new();
    for (first, second) in [("1,234.5", "987.5"), ("1.234,5", "987,5"), ("1 234,5", "987,5")] {
        let text = format!("0\t1\t{first}\n1\t1\t{second}\n0\t0\t{second}\n1\t0\t{first}\n");
        assert_reads(
            &folder.file("a.tsv", text),
            &metres(),
            [2, 2],
            &[1234.5, 987.5, 987.5, 1234.5],
        );
    }
}

#[test]
fn what_is_ambiguous_or_damaged_is_named() {
    let folder = Folder::new();
    let (grid, points) = (ascii_grid([2, 2], &[1.0, 2.0, 3.0, 4.0]), xyz(SIZE, &heights()));
    for (text, cause) in [
        ("0 0 1,234\n1 0 987\n0 1 1,100\n1 1 950\n".into(), "ambiguous"),
        ("x,y,z\n0,5,0,5,1,5\n1,5,0,5,2,5\n".into(), "decimal commas"),
        (format!("x y z\n#VALUE! 4000000 5\n{points}"), "line 2: \"#VALUE!\""),
        (points[..points.len() - 100].into(), "cut off"),
        (points[..points.len() - 104].into(), "cut off"),
        (points.split_inclusive('\n').take(140).collect(), "cut off"),
        (grid.replace("3 4", "3 4x"), "row 2, column 2"),
        (grid.replace("3 4", "3"), "it holds 3"),
        (grid.replace("3 4", "3 4 5"), "more numbers"),
        (grid.replace("cellsize 2.5", "cellsize 0"), "positive"),
        (grid.replace("cellsize 2.5\n", ""), "lacks cellsize"),
        (grid.replace("ncols 2", "ncols two"), "ncols"),
        ("Dear reader,\nthis is a letter.".into(), "Dear reader"),
    ] {
        assert_refused(&folder.file("a.txt", text), &metres(), cause);
    }
}

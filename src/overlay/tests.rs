use std::io::Write;

use glam::{DVec2, dvec2};

use super::Overlay;
use super::feature::{Feature, Geometry};
use super::map::unwrapped;
use super::polyline::{Polyline, Span};

const GPX: &str = r#"<?xml version="1.0"?><gpx xmlns:g="x"><metadata><name>No</name></metadata>
<wpt lat='45.5' lon="6.5"><name> Caf&#233; &amp;
 <![CDATA[<b>]]></name><extensions><color>#80ff0000</color></extensions></wpt>
<trk><extensions><g:TrackExtension><g:DisplayColor>DarkBlue</g:DisplayColor></g:TrackExtension></extensions>
<trkseg><trkpt lon="6" lat="45"><name>No</name></trkpt><trkpt lat="46" lon="7"/></trkseg><trkseg/>
<trkseg><trkpt lat="1" lon="2"/></trkseg></trk><rte><rtept lat="3" lon="4"/></rte></gpx>"#;

const KML: &str = r##"<kml><Document><Folder><name>No</name>
<Placemark><styleUrl>#map</styleUrl><MultiGeometry><LineString><coordinates>6,45,10 7 , 46
</coordinates></LineString><Point><coordinates>6.5,45.5</coordinates></Point></MultiGeometry><name>Ύδρα</name></Placemark>
<Placemark><Style><PolyStyle><color>4000ff00</color><outline>0</outline></PolyStyle></Style><Polygon>
<innerBoundaryIs><LinearRing><coordinates>1,1</coordinates></LinearRing></innerBoundaryIs>
<outerBoundaryIs><LinearRing><coordinates>2,2</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>
<Placemark><gx:Track><when>2020</when><gx:coord>4 3 0</gx:coord><gx:coord/></gx:Track></Placemark></Folder>
<StyleMap id="map"><Pair><key>normal</key><styleUrl>#a</styleUrl></Pair><Pair><key>highlight</key><styleUrl>#b</styleUrl></Pair></StyleMap>
<Style id="a"><LineStyle><color>ffff8000</color><width>7</width></LineStyle></Style><Style id="b"/></Document></kml>"##;

const GEOJSON: &str = r##"{"type":"FeatureCollection","features":[{"type":"Feature","geometry":null},
{"type":"Feature","properties":{"NAME":"Top","stroke":"rgb(1, 2, 3)","stroke-opacity":0.5,"fill":"mauve"},
"geometry":{"type":"GeometryCollection","geometries":[{"type":"MultiPoint","coordinates":[[6.5,45.5,9]]},
{"type":"MultiLineString","coordinates":[[[6,45],[7,46]],[]]}]}}]}"##;

fn features(text: &str) -> Vec<Feature> {
    Overlay::parse("a", text).unwrap().contents.features.clone()
}

fn geometries(features: &[Feature]) -> Vec<Geometry> {
    features.iter().map(|it| it.geometry.clone()).collect()
}

fn point(name: &str) -> Geometry {
    Geometry::Point(dvec2(6.5, 45.5), name.into())
}

fn diagonal() -> Geometry {
    Geometry::Line(vec![dvec2(6.0, 45.0), dvec2(7.0, 46.0)])
}

#[test]
fn gpx_has_waypoints_segments_routes_and_colours() {
    let found = features(GPX);
    let rest = [Geometry::Line(vec![dvec2(2.0, 1.0)]), Geometry::Route(vec![dvec2(4.0, 3.0)])];
    assert_eq!(geometries(&found), [[point("Café & <b>"), diagonal()], rest].concat());
    assert_eq!(found[0].style.marker.rgba([9; 3], 1.0), [255, 0, 0, 255]);
    let colours = found[1..].iter().map(|it| it.style.stroke.rgb);
    assert_eq!(Vec::from_iter(colours), [Some([0, 0, 139]), Some([0, 0, 139]), None]);
}

#[test]
fn kml_finds_styles_that_come_later_and_reads_the_same_zipped() {
    let found = features(KML);
    let polygon = Geometry::Polygon(vec![vec![DVec2::splat(2.0)], vec![DVec2::ONE]]);
    assert_eq!(
        geometries(&found),
        [diagonal(), point("Ύδρα"), polygon, Geometry::Line(vec![dvec2(4.0, 3.0)])]
    );
    assert_eq!(
        (found[0].style.stroke.rgb, found[0].style.width_px),
        (Some([0, 128, 255]), Some(7.0))
    );
    assert_eq!(
        (found[2].style.fill.rgba([9; 3], 1.0), found[2].style.stroke.opacity),
        ([0, 255, 0, 64], Some(0.0))
    );
    assert_eq!(found[3].style, Default::default());

    let file = tempfile::NamedTempFile::new().unwrap();
    let mut zip = zip::ZipWriter::new(file.as_file());
    zip.start_file("doc.kml", zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(KML.as_bytes()).unwrap();
    zip.finish().unwrap();
    assert_eq!(Overlay::open(&file).unwrap().contents.features, found);
}

#[test]
fn geojson_has_collections_styles_and_systems() {
    let found = features(GEOJSON);
    assert_eq!(geometries(&found), [point("Top"), diagonal()]);
    assert_eq!(found[1].style.stroke.rgba([9; 3], 1.0), [1, 2, 3, 128]);
    let notes = Overlay::parse("a", &GEOJSON.replace("Top", "富士山")).unwrap().notes();
    assert!(notes[0].contains("mauve") && notes[1].contains("富士山"), "{notes:?}");

    let crs = r#""crs":{"properties":{"name":"urn:ogc:def:crs:EPSG::32632"}}"#;
    let found = features(&format!(r#"{{"type":"Point","coordinates":[500000,0],{crs}}}"#));
    assert!(
        matches!(found[0].geometry, Geometry::Point(at, _) if at.distance(dvec2(9.0, 0.0)) < 1e-9)
    );
}

#[test]
fn a_bad_file_is_refused_with_its_cause() {
    for (text, cause) in [
        (" ", "empty"),
        ("lon,lat", "not GPX"),
        ("<html>", "html"),
        ("<gpx/>", "no point"),
        ("<gpx>\n<wpt lat='x' lon='1'/></gpx>", "line 2: \"x\" is not a number"),
        ("<gpx><wpt lat='1'/></gpx>", "lon"),
        ("<gpx><wpt lat='1' lon='NaN'/></gpx>", "not a number"),
        ("<kml><Point><coordinates>6,5,45,5</coordinates></Point></kml>", "6,5,45,5"),
        ("<kml><NetworkLink/></kml>", "links"),
        (r#"{"type":"Topology"}"#, "Topology"),
        (r#"{"type":"Polygon","coordinates":[[1,2]]}"#, "[longitude, latitude]"),
        (r#"{"type":"Point","coordinates":[500000,4000000]}"#, "ogr2ogr"),
        (&"[".repeat(100_000), "damaged"),
    ] {
        let message = Overlay::parse("a", text).unwrap_err().to_string();
        assert!(message.starts_with("a: ") && message.contains(cause), "{message}");
    }
    for text in [GPX, KML, GEOJSON] {
        assert!(text.char_indices().all(|(end, _)| Overlay::parse("a", &text[..end]).is_err()));
    }
}

#[test]
fn longitudes_go_the_short_way_unless_they_span_the_world() {
    let longitudes = |given: &[f64], is_ring| {
        let line: Vec<_> = given.iter().map(|&x| dvec2(x, 0.0)).collect();
        Vec::from_iter(unwrapped(&line, is_ring).iter().map(|it| it.x))
    };
    assert_eq!(longitudes(&[179.0, 180.0, -180.0, -179.0], false), [179.0, 180.0, 180.0, 181.0]);
    assert_eq!(longitudes(&[-180.0, 180.0], false), [-180.0, 180.0]);
    assert_eq!(longitudes(&[-180.0, 0.0, 180.0], true), [-180.0, 0.0, 180.0, -180.0]);
    assert_eq!(longitudes(&[0.0, 120.0, -120.0], true), [0.0, 120.0, 240.0, 360.0]);
}

#[test]
fn a_spans_bounds_hold_its_vertices_and_the_tree_is_shallow() {
    const CELL_M: DVec2 = dvec2(20.0, 30.0);
    /// Its vertices but the last, and its depth.
    fn walk(span: Span) -> (Vec<DVec2>, u32) {
        if span.error_m() == 0.0 {
            return (vec![span.chord()[0]], 0);
        }
        let [first, second] = span.halves().map(walk);
        let (points, bounds) =
            ([first.0, second.0].concat(), span.bounds(CELL_M).grown(DVec2::splat(1e-3)));
        assert!(points.iter().all(|&point| bounds.holds(point)));
        (points, 1 + first.1.max(second.1))
    }
    // A widening zigzag, whose furthest vertex is always the last.
    let points: Vec<_> =
        (0..5000).map(|i| dvec2(i.into(), f64::from(i * (i % 2 * 2 - 1)))).collect();
    let (found, depth) = walk(Polyline::new(points.clone(), CELL_M).whole());
    assert!(found == points[..4999] && depth < 150, "{depth}");
}

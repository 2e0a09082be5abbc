//! From the names that WKT, ESRI and GeoTIFF have for projections and their parameters, to PROJ's.

use std::collections::BTreeMap;

/// Only the letters and digits of a name, in lower case.
pub(super) fn plain(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

/// Angles in degrees and lengths in metres, by PROJ's names.
pub(super) type Parameters = BTreeMap<&'static str, f64>;

/// PROJ's name for a parameter of well-known text.
pub(super) fn parameter(name: &str) -> Option<&'static str> {
    let name = plain(name);
    let starts = |start| name.starts_with(start);
    Some(match &*name {
        "standardparallel1" | "latitudeof1ststandardparallel" | "latitudeofstandardparallel" => {
            "lat_1"
        }
        "standardparallel2" | "latitudeof2ndstandardparallel" => "lat_2",
        "rectifiedgridangle" | "anglefromrectifiedtoskewgrid" | "xyplanerotation" => "gamma",
        "latitudeofpseudostandardparallel" => return None,
        _ if starts("latitudeof") || starts("centralparallel") => "lat_0",
        _ if starts("longitudeof") || starts("centralmeridian") || starts("straightvert") => {
            "lon_0"
        }
        _ if starts("scalefactor") || starts("ellipsoidscalingfactor") => "k_0",
        _ if starts("falseeasting") || starts("eastingat") => "x_0",
        _ if starts("falsenorthing") || starts("northingat") => "y_0",
        _ if starts("azimuth") => "alpha",
        _ => return None,
    })
}

/// Each method's name in PROJ, its codes in a GeoTIFF, and its [`plain`] names in WKT.
#[rustfmt::skip]
const METHODS: [(&str, &[u16], &[&str]); 28] = [
    ("aea", &[11], &["albers", "albersconicequalarea", "albersequalarea"]),
    ("aeqd", &[12], &["azimuthalequidistant", "modifiedazimuthalequidistant"]),
    ("cass", &[18], &["cassini", "cassinisoldner"]),
    ("cea", &[28], &["cylindricalequalarea", "lambertcylindricalequalarea", "behrmann",
        "lambertcylindricalequalareaspherical"]),
    ("eqc", &[17], &["equirectangular", "equidistantcylindrical", "platecarree",
        "equidistantcylindricalspherical", "simplecylindrical"]),
    ("eqdc", &[13], &["equidistantconic"]),
    ("eqearth", &[], &["equalearth"]),
    ("gnom", &[19], &["gnomonic"]),
    ("krovak", &[], &["krovak", "krovaknorthorientated"]),
    ("laea", &[10], &["lambertazimuthalequalarea", "lambertazimuthalequalareaspherical"]),
    ("lcc", &[8, 9], &["lambertconformalconic", "lambertconformalconic1sp",
        "lambertconformalconic2sp", "lambertconicconformal1sp", "lambertconicconformal2sp",
        "lambertconicconformal2spmichigan"]),
    ("merc", &[7], &["mercator", "mercator1sp", "mercator2sp", "mercatorvarianta",
        "mercatorvariantb", "mercatorspherical"]),
    ("mill +R_A", &[20], &["millercylindrical"]),
    ("moll", &[], &["mollweide"]),
    ("nzmg", &[26], &["newzealandmapgrid"]),
    ("omerc +no_uoff", &[3], &["hotineobliquemercator", "hotineobliquemercatorvarianta",
        "hotineobliquemercatorazimuthnaturalorigin", "rectifiedskeworthomorphicnaturalorigin"]),
    ("omerc", &[9815], &["obliquemercator", "hotineobliquemercatorvariantb",
        "hotineobliquemercatorazimuthcenter", "rectifiedskeworthomorphiccenter"]),
    ("ortho", &[21], &["orthographic"]),
    (POLAR, &[15], &["polarstereographic", "polarstereographicvarianta",
        "polarstereographicvariantb", "stereographicnorthpole", "stereographicsouthpole"]),
    ("poly", &[22], &["polyconic", "americanpolyconic"]),
    ("robin", &[23], &["robinson"]),
    ("sinu", &[24], &["sinusoidal"]),
    ("somerc", &[5], &["swissobliquecylindrical", "swissobliquemercator"]),
    ("stere", &[14], &["stereographic"]),
    ("sterea", &[16], &["obliquestereographic", "doublestereographic"]),
    ("tmerc", &[1], &["transversemercator", "gausskruger"]),
    ("tmerc +axis=wsu", &[27], &["transversemercatorsouthorientated"]),
    ("webmerc", &[], &["mercatorauxiliarysphere", "popularvisualisationpseudomercator"]),
];

/// `stere` about a pole, whose parameters files give in several ways.
const POLAR: &str = "polar";

/// The terms of PROJ for a method of WKT. One that is unknown keeps its name.
pub(super) fn by_name(name: &str, parameters: Parameters) -> String {
    let name = plain(name);
    let known = METHODS.iter().find(|(.., names)| names.contains(&&*name));
    spell(known.map_or(&name, |method| method.0), parameters)
}

/// The same for a method of GeoTIFF.
pub(super) fn by_key(code: u16, parameters: Parameters) -> String {
    let known = METHODS.iter().find(|(_, codes, _)| codes.contains(&code));
    spell(known.map_or(&format!("geotiff{code}"), |method| method.0), parameters)
}

fn spell(mut method: &str, mut p: Parameters) -> String {
    let rename = |p: &mut Parameters, from, to| p.remove(from).map(|value| p.insert(to, value));
    let is_right = |angle: Option<&f64>| angle.is_some_and(|it| (it.abs() - 90.0).abs() < 1e-6);
    match method {
        "merc" => {
            let latitudes = ["lat_1", "lat_0"].map(|key| p.remove(key));
            p.extend(
                latitudes.into_iter().flatten().find(|&it| it != 0.0).map(|it| ("lat_ts", it)),
            );
        }
        "eqc" | "cea" => _ = rename(&mut p, "lat_1", "lat_ts"),
        "lcc" => {
            let first = p.get("lat_1").or(p.get("lat_0")).copied().unwrap_or(0.0);
            p.insert("lat_1", first);
            p.entry("lat_2").or_insert(first);
            p.entry("lat_0").or_insert(0.0);
        }
        POLAR => {
            let latitude = p.remove("lat_1").or(p.get("lat_0").copied()).unwrap_or(90.0);
            p.insert("lat_0", 90f64.copysign(latitude));
            p.extend((!is_right(Some(&latitude))).then_some(("lat_ts", latitude)));
            method = "stere";
        }
        "krovak" => p.retain(|&key, _| !["alpha", "gamma"].contains(&key)),
        // Switzerland's and Hungary's, as PROJ reads them.
        "omerc" | "omerc +no_uoff" if is_right(p.get("alpha")) => {
            p.retain(|&key, _| !["alpha", "gamma"].contains(&key));
            method = "somerc";
        }
        "omerc" | "omerc +no_uoff" => {
            rename(&mut p, "lon_0", "lonc");
            let alpha = p.get("alpha").copied().unwrap_or(0.0);
            p.entry("gamma").or_insert(alpha);
        }
        _ => {}
    }
    p.iter()
        .fold(format!("+proj={method}"), |terms, (key, value)| format!("{terms} +{key}={value}"))
}

//! What `natural` makes of the ground from near and from outside: grain, cover, seabeds and sides.

use geomip::glam::{DVec3, UVec2, Vec3};
use geomip::{Camera, Pose, Shading, Sun, Terrain, Vantage};

use crate::picture::SIZE;
use crate::shading::{Photo, brightness, from_above, land, studio};

/// The mean change in brightness over a step, in the middle of two pictures.
fn change(photo: &Photo, other: &Photo, step: UVec2) -> f32 {
    let middle = (0..80 * 80).map(|i| SIZE / 2 + UVec2::new(i % 80, i / 80) - 40);
    let change = |at| (brightness(photo.pixel(at)) - brightness(other.pixel(at + step))).abs();
    middle.map(change).sum::<f32>() / 6400.0
}

#[test]
fn the_grain_is_crisp_and_steady_at_any_distance_on_cells_of_any_size() {
    for spacing_m in [8.0, 20e3] {
        let terrain = Terrain::from_heights([17; 2], [spacing_m; 2], [50.0; 17 * 17]).unwrap();
        let mut studio = studio(&terrain, Shading::Natural);
        for height_m in [1.7, 60.0] {
            // A sixth of a pixel apart, on both sides of a period of the grain where there is room.
            let x = 8.192 * spacing_m;
            let [before, after] = [-1.0, 1.0].map(|side| {
                let foot = DVec3::new(x + side * height_m / 187.0 / 12.0, 50.0, x);
                Photo::of(
                    &mut studio,
                    Camera::new(Pose::new(foot + DVec3::Y * height_m, foot), SIZE),
                )
            });
            let [moved, step, far] = [(&after, 0), (&before, 1), (&before, 8)]
                .map(|(other, pixels)| change(&before, other, UVec2::X * pixels));
            let what =
                format!("{moved}, {step} and {far} from {height_m} m on cells of {spacing_m} m");
            assert!(step > 1.5 && step > 0.3 * far && moved < 0.33 * step, "{what}");
        }
    }
}

#[test]
fn a_cliff_is_not_smeared_and_its_shade_is_not_black() {
    let terrain = land([65, 65], |x, _| 100.0 + 80.0 * (x - 30.0).clamp(0.0, 6.0));
    let camera = Camera::new(Pose::new([310.0, 340.0, 300.0], [330.0, 340.0, 300.0]), SIZE);
    let mut studio = studio(&terrain, Shading::Natural);
    for azimuth in [250.0, 90.0] {
        studio.renderer.settings.sun = Sun::new(azimuth, 20.0);
        let photo = Photo::of(&mut studio, camera);
        let [across, down] = [UVec2::X, UVec2::Y].map(|step| change(&photo, &photo, step));
        assert!(across > 1.5 && down > 0.6 * across, "{across} across and {down} down");
        let mean = photo.pixels.iter().sum::<Vec3>() / photo.pixels.len() as f32;
        assert!(brightness(mean) > 50.0, "{mean} with the sun at {azimuth}°");
    }
}

#[test]
fn exaggeration_leaves_the_snow_and_the_forest() {
    let terrain = land([257, 257], |x, z| 900.0 - 4.0 * (x - 128.0).hypot(z - 128.0));
    let mut studio = studio(&terrain, Shading::Natural);
    // Steeper ground gets less of the sun, so its snow and its rock are both darker.
    let [usual, steep] = [(1.0, 195.0), (5.0, 180.0)].map(|(exaggeration, snow)| {
        let settings = &mut studio.renderer.settings;
        (settings.snow_line_m, settings.sun) = (Some(600.0), Sun::new(0.0, 90.0));
        settings.exaggeration = exaggeration;
        let pixels = Photo::of(&mut studio, from_above(&terrain)).pixels;
        let snow = pixels.iter().filter(|it| it.z > snow).count();
        [snow, pixels.iter().filter(|it| it.y > 1.08 * it.z).count()].map(|count| count as f32)
    });
    let is_kept = |i: usize| usual[i] > 300.0 && (0.8..1.25).contains(&(steep[i] / usual[i]));
    assert!(is_kept(0) && is_kept(1), "{usual:?} became {steep:?}");
}

#[test]
fn a_seabed_shows_its_depth_and_its_slopes() {
    let terrain = land([200, 200], |x, z| -30.0 - 0.2 * z + 0.5 * (x % 40.0 - 20.0).abs());
    let photo = Photo::of(&mut studio(&terrain, Shading::Natural), from_above(&terrain));
    let [shallow, deep, lit, shaded] =
        [[900.0, 100.0], [900.0, 1900.0], [1100.0, 600.0], [900.0, 600.0]]
            .map(|[x, z]| photo.at([x, -40.0, z]));
    assert!(deep.z > deep.x && brightness(shallow) > brightness(deep) + 15.0, "{shallow} {deep}");
    assert!(brightness(lit) > brightness(shaded) + 6.0, "{lit} {shaded}");
}

#[test]
fn sides_close_a_terrain_and_change_neither_its_depth_nor_plain() {
    let hills = |x: f32, z: f32| 400.0 + 60.0 * (x * 0.1).sin() - 1.5 * (199.0 - z);
    let with_margin = |x: f32, z: f32| if z > 150.0 { f32::NAN } else { hills(x, z) };
    for (terrain, edge_m) in
        [(land([200, 200], hills), 1990.0), (land([200, 200], with_margin), 1480.0)]
    {
        let camera = Camera::new(terrain.pose_from(Vantage::Whole, 1.0, SIZE, 60.0).unwrap(), SIZE);
        for shading in [Shading::Natural, Shading::Elevation, Shading::Plain] {
            let mut studio = studio(&terrain, shading);
            let [(sheet, depth_m), (block, same_m)] = [false, true].map(|sides| {
                (studio.renderer.settings.sides, studio.renderer.settings.legend) = (sides, false);
                (Photo::of(&mut studio, camera), studio.target.depth_m().unwrap())
            });
            assert!(depth_m == same_m);
            let differs = |point| sheet.at(point) != block.at(point);
            for x in (10..190).step_by(7).map(|x| x as f32) {
                let (x_m, top_m) = (10.0 * f64::from(x), f64::from(hills(x, edge_m as f32 / 10.0)));
                let mut wall = (60..top_m as u32 - 35).step_by(5).map(|y| [x_m, y.into(), edge_m]);
                assert!(
                    wall.all(|point| differs(point) == (shading != Shading::Plain)),
                    "{shading:?} {x}"
                );
                assert!(!differs([x_m, top_m, edge_m - 80.0]), "{shading:?} {x}");
            }
        }
    }
}

#[test]
fn the_sides_follow_a_margin_that_an_edit_fills() {
    let with_rows = |rows: f32| land([80, 80], |x, z| if z < rows { 300.0 + x } else { f32::NAN });
    let (edited, fresh) = (with_rows(40.0), with_rows(80.0));
    let camera = Camera::new(fresh.pose_from(Vantage::Whole, 1.0, SIZE, 60.0).unwrap(), SIZE);
    let mut studios = [&edited, &fresh].map(|terrain| studio(terrain, Shading::Hillshade));
    studios.iter_mut().for_each(|it| it.renderer.settings.sides = true);
    let before = Photo::of(&mut studios[0], camera);
    let heights = Vec::from_iter((0..80 * 40).map(|i| 300.0 + (i % 80) as f32));
    edited.set_heights([0, 40], [80, 40], &heights).unwrap();
    let [after, expected] = studios.each_mut().map(|it| Photo::of(it, camera));
    assert!(after.difference(&before) > 30.0);
    assert!(after.difference(&expected) <= 3.0, "{}", after.difference(&expected));
}

#[test]
fn the_wireframe_stands_out_on_dark_ground_and_on_light() {
    let terrain = land([17, 17], |_, _| 50.0);
    let mut studio = studio(&terrain, Shading::Hillshade);
    for elevation in [5.0, 80.0] {
        studio.renderer.settings.sun = Sun::new(0.0, elevation);
        let [bare, wired] = [false, true].map(|wireframe| {
            studio.renderer.settings.wireframe = wireframe;
            Photo::of(&mut studio, from_above(&terrain))
        });
        assert!(wired.difference(&bare) > 120.0, "{} at {elevation}°", wired.difference(&bare));
    }
}

#[test]
fn the_legend_of_levels_and_pages_has_the_colour_of_the_ground() {
    let terrain = land([17, 17], |_, _| 50.0);
    for shading in [Shading::Levels, Shading::Pages] {
        let mut studio = studio(&terrain, shading);
        let [bare, photo] = [false, true].map(|legend| {
            studio.renderer.settings.legend = legend;
            Photo::of(&mut studio, from_above(&terrain))
        });
        let hue = bare.pixel(SIZE / 2).normalize();
        let legend =
            photo.pixels.iter().zip(&bare.pixels).filter(|(with, without)| with != without);
        let swatch = legend.filter(|(it, _)| it.normalize().abs_diff_eq(hue, 0.02));
        assert!(swatch.count() > 60, "{shading:?}");
    }
}

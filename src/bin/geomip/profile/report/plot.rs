//! Line and stacked plots, as inline SVG.

use super::page::escaped;
use crate::profile::table::number;

const WIDTH: f64 = 960.0;
const HEIGHT: f64 = 260.0;
/// The edges of the plotted area, which leave room for the labels.
const LEFT: f64 = 80.0;
const RIGHT: f64 = WIDTH - 45.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = HEIGHT - 42.0;
/// Okabe and Ito's, which colour-blind readers can tell apart.
const COLOURS: [&str; 6] = ["#e69f00", "#0072b2", "#56b4e9", "#009e73", "#cc79a7", "#d55e00"];
/// Up to this many points are marked with dots.
const DOTTED: usize = 12;

struct Curve {
    name: String,
    colour: &'static str,
    /// The values of the curve under it, for a stacked one.
    floor: Option<Vec<f64>>,
    values: Vec<f64>,
}

/// Curves over evenly spaced places, on an axis that starts at zero.
pub struct Plot {
    title: String,
    x_name: &'static str,
    places: Vec<String>,
    curves: Vec<Curve>,
    /// Curves that were left out count too, so that a pass has the same colour in every plot.
    offered: usize,
}

/// The least of 1, 2 and 5 times a power of ten that cuts `range` into at most `parts`.
fn round_step(range: f64, parts: f64) -> f64 {
    let power = 10_f64.powf((range / parts).log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power);
    steps.find(|step| step * parts >= range).unwrap_or(10.0 * power)
}

impl Plot {
    pub fn new(title: &str, x_name: &'static str, places: Vec<String>) -> Self {
        Self { title: title.into(), x_name, places, curves: Vec::new(), offered: 0 }
    }

    pub fn by_frame(title: &str, frames: usize) -> Self {
        Self::new(title, "frame", (0..frames).map(|frame| frame.to_string()).collect())
    }

    /// What was not measured counts as nothing, and a curve with no measurement is left out.
    pub fn line(mut self, name: &str, values: &[Option<f64>]) -> Self {
        let colour = COLOURS[self.offered % COLOURS.len()];
        self.offered += 1;
        if values.iter().any(Option::is_some) {
            let values = values.iter().map(|value| value.unwrap_or(0.0)).collect();
            self.curves.push(Curve { name: name.into(), colour, floor: None, values });
        }
        self
    }

    /// An area on top of the last curve.
    pub fn stacked(self, name: &str, values: &[Option<f64>]) -> Self {
        let floor = self.curves.last().map_or(vec![0.0; values.len()], |last| last.values.clone());
        let count = self.curves.len();
        let mut plot = self.line(name, values);
        if let Some(curve) = plot.curves.get_mut(count) {
            curve.values.iter_mut().zip(&floor).for_each(|(value, under)| *value += under);
            curve.floor = Some(floor);
        }
        plot
    }

    fn x(&self, place: usize) -> f64 {
        let last = self.places.len() - 1;
        LEFT + (RIGHT - LEFT) * if last == 0 { 0.5 } else { place as f64 / last as f64 }
    }

    pub fn html(&self) -> String {
        let highest =
            self.curves.iter().flat_map(|curve| &curve.values).copied().fold(0.0, f64::max);
        let step = if highest > 0.0 { round_step(highest, 5.0) } else { 1.0 };
        let steps = (highest / step).ceil().max(1.0);
        let y = |value: f64| BOTTOM - (BOTTOM - TOP) * value / (steps * step);
        let (mut legend, mut svg) = (String::new(), self.x_axis());
        for value in (0..=steps as u32).map(|tick| f64::from(tick) * step) {
            let (y, label) = (y(value), number(Some(value), (-step.log10()).ceil() as usize));
            svg += &format!(
                "<line x1=\"{LEFT}\" x2=\"{RIGHT}\" y1=\"{y:.1}\" y2=\"{y:.1}\"/>\
                 <text x=\"{}\" y=\"{y:.1}\" dy=\"4\" text-anchor=\"end\">{label}</text>\n",
                LEFT - 8.0
            );
        }
        let point =
            |(place, &value): (usize, &f64)| format!("{:.1},{:.1} ", self.x(place), y(value));
        for Curve { name, colour, floor, values } in &self.curves {
            let points = values.iter().enumerate().map(point);
            if values.len() <= DOTTED {
                let dots: String = points.clone().map(|at| format!("M{at}h0")).collect();
                svg += &format!(
                    "<path d=\"{dots}\" stroke=\"{colour}\" stroke-width=\"7\" stroke-linecap=\"round\"/>"
                );
            }
            let back = floor.iter().flat_map(|floor| floor.iter().enumerate().rev().map(point));
            let points: String = points.chain(back).collect();
            let (shape, mark) = match floor {
                Some(_) => ("polygon fill", '■'),
                None => ("polyline stroke", '━'),
            };
            svg += &format!("<{shape}=\"{colour}\" points=\"{points}\"/>\n");
            legend +=
                &format!(" <span><b style=\"color:{colour}\">{mark}</b> {}</span>", escaped(name));
        }
        let title = escaped(&self.title);
        format!(
            "<figure class=\"plot\"><figcaption><b>{title}</b>{legend}</figcaption>\n\
             <svg viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" aria-label=\"{title}\">\n{svg}</svg></figure>\n"
        )
    }

    fn x_axis(&self) -> String {
        let text = |x: f64, y: f64, text: &str| {
            format!(
                "<text x=\"{x:.1}\" y=\"{y}\" text-anchor=\"middle\">{}</text>\n",
                escaped(text)
            )
        };
        let every = round_step(self.places.len() as f64, 10.0).max(1.0) as usize;
        let labels = self.places.iter().enumerate().step_by(every);
        let labels = labels.map(|(place, label)| text(self.x(place), BOTTOM + 18.0, label));
        labels.chain([text(LEFT.midpoint(RIGHT), HEIGHT - 5.0, self.x_name)]).collect()
    }
}

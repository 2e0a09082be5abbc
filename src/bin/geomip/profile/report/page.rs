//! An HTML page that needs no script and no other file. All text goes through [`escaped`].

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::profile::pictures::Picture;
use crate::profile::table::Table;

pub struct Page(String);

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

impl Page {
    pub fn new(title: &str) -> Self {
        let (title, style) = (escaped(title), include_str!("page.css"));
        Self(format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n<h1>{title}</h1>\n"
        ))
    }

    pub fn heading(&mut self, text: &str) {
        self.0 += &format!("<h2>{}</h2>\n", escaped(text));
    }

    /// `class` is one of the style sheet's, or empty.
    pub fn paragraph(&mut self, class: &'static str, text: &str) {
        self.0 += &format!("<p class=\"{class}\">{}</p>\n", escaped(text));
    }

    pub fn facts(&mut self, facts: &[(&str, String)]) {
        let entry = |(name, value): &(&str, String)| {
            format!("<div><dt>{}</dt><dd>{}</dd></div>\n", escaped(name), escaped(value))
        };
        self.0 += &format!("<dl>\n{}</dl>\n", facts.iter().map(entry).collect::<String>());
    }

    /// `class` colours a cell by its text.
    pub fn table(&mut self, table: &Table, class: fn(&str) -> &'static str) {
        self.0 += "<div class=\"wide\"><table>\n";
        for (number, row) in table.rows.iter().enumerate() {
            let tag = if number == 0 { "th" } else { "td" };
            let cell = |text: &String| {
                format!("<{tag} class=\"{}\">{}</{tag}>", class(text), escaped(text))
            };
            self.0 += &format!("<tr>{}</tr>\n", row.iter().map(cell).collect::<String>());
        }
        self.0 += "</table></div>\n";
    }

    pub fn plot(&mut self, plot: &super::plot::Plot) {
        self.0 += &plot.html();
    }

    pub fn pictures(&mut self, pictures: &[Picture]) {
        self.0 += "<div class=\"pictures\">\n";
        for Picture { caption, jpeg, track } in pictures {
            let (caption, data) = (escaped(caption), BASE64_STANDARD.encode(jpeg));
            self.0 += &format!(
                "<figure><div><img alt=\"{caption}\" src=\"data:image/jpeg;base64,{data}\">"
            );
            if let Some(start) = track.first() {
                let points: String =
                    track.iter().map(|p| format!("{:.4},{:.4} ", p.x, p.y)).collect();
                self.0 += &format!(
                    "<svg viewBox=\"0 0 1 1\" preserveAspectRatio=\"none\">\
                     <polyline points=\"{points}\"/><path d=\"M{:.4},{:.4}h1e-4\"/></svg>",
                    start.x, start.y
                );
            }
            self.0 += &format!("</div><figcaption>{caption}</figcaption></figure>\n");
        }
        self.0 += "</div>\n";
    }

    pub fn finish(self) -> String {
        self.0 + "</html>\n"
    }
}

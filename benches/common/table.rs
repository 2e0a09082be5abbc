//! Markdown tables, printed a row at a time.

use std::fmt::Display;

/// The decimals of each column.
pub struct Table<const N: usize>([usize; N]);

impl<const N: usize> Table<N> {
    /// `title` heads the rows' names. Each column has a heading and its decimals.
    pub fn new(title: impl Display, columns: [(&str, usize); N]) -> Self {
        let headings = columns.map(|(heading, _)| heading).join(" | ");
        println!("\n| {title} | {headings} |\n|{}", "---|".repeat(N + 1));
        Self(columns.map(|(_, decimals)| decimals))
    }

    /// NaN stands for what was not measured.
    pub fn row(&self, name: impl Display, figures: [f64; N]) {
        let cell = |(figure, decimals): (f64, usize)| {
            if figure.is_nan() { "–".into() } else { format!("{figure:.decimals$}") }
        };
        let cells: Vec<_> = figures.into_iter().zip(self.0).map(cell).collect();
        println!("| {name} | {} |", cells.join(" | "));
    }
}

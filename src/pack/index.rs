//! Which pages a pack keeps, and the number of each.

use glam::UVec2;

use crate::lod::{Layout, PageId};

/// The most pages. Their index takes 512 MiB.
const MAX_PAGES: usize = 1 << 25;

/// The pages that are kept, the coarsest level first and row by row within a level.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Index {
    runs: Vec<Run>,
}

/// Pages that lie side by side in a row.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Run {
    pub first: PageId,
    pub count: u32,
    /// That of its first page.
    number: usize,
}

fn order(id: PageId) -> (u32, u32, u32) {
    (!id.level, id.at.y, id.at.x)
}

impl Index {
    /// From the first page and the count of each run. `None` unless they are in order, lie within
    /// the terrain, start with the root and are not too many.
    pub(super) fn new(layout: &Layout, runs: impl Iterator<Item = (PageId, u32)>) -> Option<Self> {
        let mut index = Self::default();
        for (first, count) in runs {
            let (number, last) =
                (index.len(), first.at.saturating_add(UVec2::X * count.checked_sub(1)?));
            let is_within =
                first.level <= layout.top && last.cmplt(layout.pages(first.level)).all();
            let end = index
                .runs
                .last()
                .map(|it| PageId { at: it.first.at + UVec2::X * it.count, ..it.first });
            let is_next = end.map_or(first == layout.root_page(), |end| order(end) <= order(first));
            if !(is_within && is_next) || number + count as usize > MAX_PAGES {
                return None;
            }
            match index.runs.last_mut() {
                Some(run) if end == Some(first) => run.count += count,
                _ => index.runs.push(Run { first, count, number }),
            }
        }
        (!index.runs.is_empty()).then_some(index)
    }

    /// Of every page.
    pub(super) fn whole(layout: &Layout) -> Option<Self> {
        let rows = |level| {
            let count = layout.pages(level);
            (0..count.y).map(move |row| (PageId { level, at: UVec2::Y * row }, count.x))
        };
        Self::new(layout, (0..=layout.top).rev().flat_map(rows))
    }

    pub(super) fn runs(&self) -> &[Run] {
        &self.runs
    }

    pub fn len(&self) -> usize {
        self.runs.last().map_or(0, |run| run.number + run.count as usize)
    }

    pub fn ids(&self) -> impl Iterator<Item = PageId> {
        let of_run = |run: &Run| {
            let first = run.first;
            (0..run.count).map(move |x| PageId { at: first.at + UVec2::X * x, ..first })
        };
        self.runs.iter().flat_map(of_run)
    }

    /// `None` for a page that is not kept.
    pub fn number(&self, id: PageId) -> Option<usize> {
        let run =
            self.runs[..self.runs.partition_point(|run| order(run.first) <= order(id))].last()?;
        let along = id.at.x.wrapping_sub(run.first.at.x);
        let is_in = (run.first.level, run.first.at.y) == (id.level, id.at.y) && along < run.count;
        is_in.then(|| run.number + along as usize)
    }
}

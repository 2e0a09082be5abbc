//! The pages of a terrain in memory, cut out on demand.

use std::collections::HashSet;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use super::edits::Edits;
use crate::error::ReadError;
use crate::grid::Heightfield;
use crate::lod::{Layout, Page, PageId, PageSource, Tables};

pub(crate) struct MemoryPages {
    field: Arc<RwLock<Heightfield>>,
    layout: Layout,
    /// Locked after `field`.
    tables: RwLock<Tables>,
    has_holes: bool,
    edits: Arc<Edits>,
}

fn read<T>(lock: &RwLock<T>) -> RwLockReadGuard<'_, T> {
    lock.read().unwrap_or_else(PoisonError::into_inner)
}

impl MemoryPages {
    pub fn new(field: Arc<RwLock<Heightfield>>, layout: Layout, edits: Arc<Edits>) -> Self {
        let tables = Tables::new(layout, &read(&field)).into();
        let has_holes = read(&field).voids.has_holes();
        Self { field, layout, tables, has_holes, edits }
    }
}

impl PageSource for MemoryPages {
    fn layout(&self) -> Layout {
        self.layout
    }

    fn has_holes(&self) -> bool {
        self.has_holes
    }

    fn workers(&self) -> usize {
        0
    }

    fn load(&self, id: PageId) -> Result<Page, ReadError> {
        let field = read(&self.field);
        Ok(read(&self.tables).page(&field, id))
    }

    fn take_changed(&self) -> Vec<PageId> {
        if self.edits.is_empty() {
            return Vec::new();
        }
        let field = read(&self.field);
        let mut tables = self.tables.write().unwrap_or_else(PoisonError::into_inner);
        let changed = self.edits.take().into_iter().flat_map(|edit| tables.update(&field, edit));
        changed.collect::<HashSet<_>>().into_iter().collect()
    }
}

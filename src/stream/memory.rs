//! The pages of a terrain in memory, cut out on demand.

use std::sync::{Arc, PoisonError, RwLock};

use super::PageSource;
use crate::ReadError;
use crate::lod::{Layout, Page, PageId, Tables};
use crate::terrain::Heightfield;

pub(crate) struct MemoryPages {
    field: Arc<RwLock<Heightfield>>,
    tables: Tables,
    has_holes: bool,
}

impl MemoryPages {
    pub fn new(field: Arc<RwLock<Heightfield>>, layout: Layout) -> Self {
        let (tables, has_holes) = {
            let field = field.read().unwrap_or_else(PoisonError::into_inner);
            (Tables::new(layout, &field), field.voids.has_holes())
        };
        Self { field, tables, has_holes }
    }
}

impl PageSource for MemoryPages {
    fn layout(&self) -> Layout {
        self.tables.layout
    }

    fn has_holes(&self) -> bool {
        self.has_holes
    }

    fn workers(&self) -> usize {
        0
    }

    fn load(&self, id: PageId) -> Result<Page, ReadError> {
        Ok(self.tables.page(&self.field.read().unwrap_or_else(PoisonError::into_inner), id))
    }
}

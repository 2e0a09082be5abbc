//! Tiles on a web server, at a URL with `{z}`, `{x}` and `{y}` in it.

use super::{About, MAX_TILE_BYTES, TileBox, TileId, Tiles};
use crate::io::fault::{Result, refuse};
use crate::io::http::{CONNECTIONS, Site};
use crate::io::store::Fetched;

pub(super) struct Template {
    site: Site,
    /// The URL from its first brace on.
    rest: String,
    about: About,
}

impl Template {
    pub fn new(url: &str) -> Result<Self> {
        let mut url = url.to_owned();
        // A browser's address bar escapes the braces.
        for name in ["z", "x", "y", "-y"] {
            let upper = name.to_uppercase();
            for other in [format!("%7B{name}%7D"), format!("%7b{name}%7d"), format!("{{{upper}}}")]
            {
                url = url.replace(&other, &format!("{{{name}}}"));
            }
        }
        let sample = fill(&url, TileId { z: 0, x: 0, y: 0 });
        let has = |mark| url.contains(mark);
        if !(has("{z}") && has("{x}") && (has("{y}") || has("{-y}"))) || sample.contains('{') {
            refuse!(
                "a URL of tiles needs {{z}}, {{x}} and {{y}} or {{-y}}, and all else in braces \
                 filled in"
            );
        }
        let (start, rest) = url.split_at(url.find('{').unwrap_or(0));
        Ok(Self { site: Site::new(start)?, rest: rest.into(), about: About::default() })
    }
}

fn fill(template: &str, id: TileId) -> String {
    let numbers = [("{z}", id.z.into()), ("{x}", id.x), ("{y}", id.y), ("{-y}", id.flipped().y)];
    numbers.iter().fold(template.into(), |it, (mark, n)| it.replace(mark, &n.to_string()))
}

impl Tiles for Template {
    fn about(&self) -> &About {
        &self.about
    }

    fn get(&self, id: TileId) -> Result<Option<Fetched>> {
        let tile = self.site.get(&fill(&self.rest, id), MAX_TILE_BYTES)?;
        Ok(tile.filter(|tile| !tile.bytes.is_empty()))
    }

    fn list(&self, _: &TileBox, _: usize) -> Result<Option<Vec<(TileId, u64)>>> {
        Ok(None)
    }

    fn workers(&self) -> usize {
        CONNECTIONS
    }
}

//! From a path or a URL to pictures, each in the cheapest way that lets pages be made of it.
//!
//! One with overviews is read as views need it. A small one is decoded into memory. Any other gets
//! its overviews once, in the cache.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::UVec2;

use super::chunks::ChunkCache;
use super::options::ImageryOptions;
use super::overviews::{Overviews, Report};
use super::place::Site;
use crate::error::ReadError;
use crate::formats::picture::pyramid::{About, CHUNK, Level, Picture};
use crate::formats::picture::raster::Raster;
use crate::formats::picture::scan::Opened;
use crate::formats::picture::web::WebMap;
use crate::formats::picture::{self, Recipe};
use crate::io::kept::Kept;
use crate::io::{store, tiles};
use crate::pack::{Pack, PackError, Progress};

/// The pixels of one source that may be decoded at once, as 6000 × 4000 are.
const SMALL_PIXELS: u64 = 24 << 20;
/// A picture's coarsest overview may always have this many.
const OVERVIEW_PIXELS: u64 = 1 << 18;

#[derive(Clone)]
pub(super) enum Source {
    /// The lowest first.
    Pictures(Vec<Arc<Picture>>),
    /// Tiles of which only asking tells where they are.
    Server(Arc<WebMap>, Option<String>),
}

impl Source {
    pub fn pictures(&self, site: &Site) -> Result<Vec<Arc<Picture>>, ReadError> {
        match (self, site.georef) {
            (Self::Pictures(pictures), _) => Ok(pictures.clone()),
            (Self::Server(map, attribution), Some(terrain)) => {
                let mut picture =
                    map.over(terrain, site.cells).map_err(|it| it.named(&map.name))?;
                picture.about.attribution.clone_from(attribution);
                Ok(vec![picture.into()])
            }
            (Self::Server(map, _), None) => Err(ReadError::new(
                &map.name,
                "its tiles cannot be placed on a terrain that has no georeferencing",
            )),
        }
    }

    pub fn open(
        path: &Path,
        options: &ImageryOptions,
        progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Self, PackError> {
        let (name, limit) = (store::name(path), u64::from(options.tile_cache_mib) << 20);
        // Any other URL is taken for a picture, which saves a request.
        if name.to_ascii_lowercase().ends_with(".gmip") || path.is_file() && Pack::is_at(path) {
            let own = Self::of_pack(&Pack::open(path)?.into())?;
            return Ok(own.ok_or_else(|| ReadError::new(name, "it is a pack with no imagery"))?);
        }
        let mut opener = Opener {
            recipe: Recipe { bands: options.bands, range: None },
            cache: options.cache.as_ref().map(|folder| folder.join("overviews")),
            kept: options.cache.as_ref().map(|it| Arc::new(Kept::new(it.join("imagery"), limit))),
            small_pixels: SMALL_PIXELS,
            progress,
        };
        let mut pictures = if let Some(tiles) = tiles::open(path).map_err(|it| it.named(&name))? {
            let map = Arc::new(WebMap::new(path, tiles, options.max_zoom, opener.kept.clone()));
            let Some(picture) = map.whole().map_err(|it| it.named(&name))? else {
                return Ok(Self::Server(map, options.attribution.as_deref().map(plain_text)));
            };
            vec![opener.with_overviews(path, picture, &map.state())?]
        } else if let Some(files) = picture::members(path).map_err(|it| it.named(&name))? {
            opener.small_pixels /= files.len() as u64;
            let pictures = files.iter().map(|file| opener.file(file));
            let pictures: Vec<_> = pictures.collect::<Result<_, _>>()?;
            if let Some(loose) =
                pictures.iter().find(|it| it.about.georef.is_none() && files.len() > 1)
            {
                let cause = format!(
                    "it has no georeferencing, so it has no place among the tiles of {name}"
                );
                return Err(ReadError::new(&loose.name, cause).into());
            }
            pictures
        } else {
            vec![opener.file(path)?]
        };
        for About { attribution, .. } in pictures.iter_mut().map(|picture| &mut picture.about) {
            *attribution =
                options.attribution.as_deref().or(attribution.as_deref()).map(plain_text);
        }
        Ok(Self::Pictures(pictures.into_iter().map(Arc::new).collect()))
    }
}

struct Opener<'a> {
    /// The first picture that is stretched sets the stretch of the others, so that they match.
    recipe: Recipe,
    cache: Option<PathBuf>,
    kept: Option<Arc<Kept>>,
    /// Of one picture.
    small_pixels: u64,
    progress: Report<'a>,
}

impl Opener<'_> {
    fn file(&mut self, path: &Path) -> Result<Picture, PackError> {
        let name = store::name(path);
        let state = picture::state(path).map_err(|it| it.named(&name))?;
        let how = format!("{:?}", self.recipe);
        let cached = Overviews::new(self.cache.as_deref(), path, &how, &state);
        let picture = match cached.find() {
            Some(picture) => picture,
            None => {
                let (opened, scratch) = picture::open(path, &self.recipe, self.kept.clone())
                    .map_err(|it| it.named(&name))?;
                let Opened { about, mut rows, levels, workers } = opened;
                let size = rows.size();
                let is_small = pixels(size) <= self.small_pixels;
                if scratch.is_none() && levels.len() > usize::from(is_small) {
                    let picture = Picture::new(name.clone(), about, levels, workers);
                    self.with_overviews(path, picture, &state)?
                } else if is_small {
                    Picture::in_memory(
                        name.clone(),
                        about,
                        rows.read(0, size.y).map_err(|it| it.named(&name))?,
                    )
                } else {
                    let mut read =
                        |first, count| rows.read(first, count).map_err(|it| it.named(&name));
                    cached.make(&about, size, &mut read, self.progress)?
                }
            }
        };
        self.recipe.range = self.recipe.range.or(picture.about.range);
        Ok(Picture { name, ..picture })
    }

    /// Where its coarsest level is still large, those after it come from the cache.
    fn with_overviews(
        &mut self,
        path: &Path,
        mut picture: Picture,
        state: &str,
    ) -> Result<Picture, PackError> {
        let stored = picture.levels.iter().take_while(|level| !level.is_halved()).count();
        let Level { size, scale, .. } = picture.levels[stored - 1];
        if pixels(size) <= self.small_pixels.max(OVERVIEW_PIXELS) {
            return Ok(picture);
        }
        let (half, how) = ((size + 1) / 2, format!("{:?} after {size}", self.recipe));
        let cached = Overviews::new(self.cache.as_deref(), path, &how, state);
        let chunks = ChunkCache::default();
        let mut read = |first: u32, count: u32| {
            let part =
                |x: u32| [UVec2::new(x, first), UVec2::new(half.x.min(x + CHUNK), first + count)];
            let parts: Vec<_> = (0..half.x).step_by(CHUNK as usize).map(part).collect();
            let mut rows = Raster::clear(half.with_y(count));
            let rasters = chunks.each_window((&picture, stored), &parts, |window| window.raster)?;
            for (raster, [corner, _]) in rasters.iter().flatten().zip(&parts) {
                rows.paste(UVec2::new(0, first), raster, *corner);
            }
            Ok(rows)
        };
        let rest = match cached.find() {
            Some(rest) => rest,
            None => cached.make(&About::default(), half, &mut read, self.progress)?,
        };
        picture.levels.truncate(stored);
        let scaled = |level: Level| Level { scale: level.scale * scale * 2.0, ..level };
        picture.levels.extend(rest.levels.into_iter().map(scaled));
        Ok(picture)
    }
}

fn pixels(size: UVec2) -> u64 {
    size.as_u64vec2().element_product()
}

/// An attribution without its HTML, on one line.
fn plain_text(html: &str) -> String {
    let mut parts = html.split('<');
    let mut text = parts.next().unwrap_or("").to_owned();
    for part in parts {
        let is_tag = part.starts_with(|first: char| first.is_ascii_alphabetic() || first == '/');
        match part.split_once('>').filter(|_| is_tag) {
            Some((_, after)) => text += after,
            None => text += &format!("<{part}"),
        }
    }
    let entities = [
        ("&copy;", "©"),
        ("&#169;", "©"),
        ("&nbsp;", " "),
        ("&mdash;", "—"),
        ("&ndash;", "–"),
        ("&quot;", "\""),
        ("&#39;", "'"),
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&amp;", "&"),
    ];
    let text = entities.iter().fold(text, |text, (from, to)| text.replace(from, to));
    let words =
        text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|it| !it.is_empty());
    Vec::from_iter(words).join(" ").chars().take(500).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_attribution_loses_its_html_and_its_control_characters() {
        let html = "<a href=\"x\">&copy; Maps</a> &amp;\n\u{1b}Sons <3, a < b > c";
        assert_eq!(super::plain_text(html), "© Maps & Sons <3, a < b > c");
    }
}

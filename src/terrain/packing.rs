//! Makes packs, and finds them among the paths that name a terrain.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::points::Opened;
use super::{Terrain, points};
use crate::error::{ReadError, WriteError};
use crate::formats::{self, Amount, Fetch, HeightRule, ReadOptions};
use crate::grid::{Source, Voids};
use crate::imagery::Imagery;
use crate::pack::{self, Heights, Pack, PackError, Part, Progress, Stage};

impl Terrain {
    /// Writes files and folders as one `.gmip` file, which streams, and opens that.
    ///
    /// It is lossless, uses all cores, and holds only a few bands of rows. The file appears whole
    /// or not at all. `progress` can stop it.
    ///
    /// ```no_run
    /// # use std::ops::ControlFlow;
    /// # use geomip::{ReadOptions, Terrain};
    /// let terrain = Terrain::pack(&["tiles"], &ReadOptions::default(), "alps.gmip", |progress| {
    ///     eprintln!("{}%", 100 * progress.done / progress.total);
    ///     ControlFlow::Continue(())
    /// })?;
    /// # Ok::<(), geomip::PackError>(())
    /// ```
    pub fn pack(
        paths: &[impl AsRef<Path>],
        options: &ReadOptions,
        output: impl AsRef<Path>,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Self, PackError> {
        let paths: Vec<_> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        let mut fetch =
            Fetch::new(options.resume_in.clone(), |Amount { name, in_tiles, done, total }| {
                let stage = if in_tiles { Stage::FetchingTiles } else { Stage::Fetching };
                progress(Progress { file: name.as_ref(), stage, done, total })
            });
        let (heights, voids) = match Given::find(&paths, options)? {
            Some(given) => given.heights()?,
            None => match points::open_fetching(&paths, options, &mut fetch) {
                Err(_) if fetch.was_stopped => return Err(PackError::Stopped),
                Err(error) => return Err(error.into()),
                Ok(Opened::Heights(heights)) => (heights, options.voids),
                Ok(Opened::Points(mut source, _)) => {
                    let note = "the pack holds a raster of the scattered points, not the points themselves";
                    source.notes.push(note.into());
                    (Heights::Grid(source), options.voids)
                }
            },
        };
        let staged = fetch.into_staged();
        let terrain = Self::pack_source(heights, voids, output.as_ref(), progress)?;
        staged.iter().for_each(|staged| staged.clear());
        Ok(terrain)
    }

    /// Writes a terrain that [streams from a pack](Self::pack) to another pack with imagery in it,
    /// and opens that. `output` may be its own file. Every renderer of the result starts with that
    /// imagery.
    pub fn pack_with_imagery(
        &self,
        imagery: &Imagery,
        output: impl AsRef<Path>,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Self, PackError> {
        let output = output.as_ref();
        let Some(pack) = self.as_pack().filter(|pack| pack.header.layout.fitted) else {
            let cause = "imagery is added to a pack of this version, so pack the terrain first";
            return Err(WriteError::new(output.display(), cause).into());
        };
        imagery.pack(pack, output, &mut progress)?;
        Ok(Self::from_pack(Pack::open(output)?.into()))
    }

    /// The imagery of its pack, if it has any.
    pub fn imagery(&self) -> Result<Option<Imagery>, ReadError> {
        self.as_pack().map_or(Ok(None), Imagery::of_pack)
    }

    pub(crate) fn pack_source(
        heights: Heights,
        voids: Voids,
        output: &Path,
        progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Self, PackError> {
        pack::write(heights, voids, output, progress)?;
        Ok(Self::from_pack(Pack::open(output)?.into()))
    }
}

/// A pack that was named as a terrain, and what the reading options make of it.
pub(crate) struct Given {
    pub pack: Arc<Pack>,
    part: Part,
    spacing_m: Option<glam::DVec2>,
    scale: f64,
    voids: Voids,
}

impl Given {
    /// `None` where the paths name other files.
    pub fn find(paths: &[PathBuf], options: &ReadOptions) -> Result<Option<Self>, ReadError> {
        let Some(path) = paths.iter().find(|path| Pack::is_at(path)) else { return Ok(None) };
        let pack = Arc::new(Pack::open(path)?);
        let refuse = |cause: String| Err(ReadError::new(&pack.name, cause));
        if paths.iter().any(|other| other != path) {
            return refuse("a pack cannot be part of a mosaic; pack the sources together".into());
        }
        let of_sources = [
            ("--height-range", matches!(options.heights, Some(HeightRule::RangeM(_)))),
            ("--nodata", options.nodata.is_some()),
            ("--encoding", options.encoding.is_some()),
            ("--raw", options.raw.is_some()),
            ("--classes", options.classes.is_some()),
            ("--columns", options.columns.is_some()),
            ("--max-zoom", options.max_zoom.is_some()),
        ];
        if let Some((option, _)) = of_sources.iter().find(|(_, given)| *given) {
            return refuse(format!(
                "{option} does not apply to a pack, which holds metres; give it when packing"
            ));
        }
        formats::check_options(options, &pack.name)?;
        let header = &pack.header;
        let keeps_voids = options.voids == Voids::Auto || header.statistics.void_count == 0;
        Ok(Some(Self {
            part: options.bounds.map_or(Ok(pack.whole()), |bounds| pack.within(bounds))?,
            spacing_m: options.spacing_m.map(Into::into),
            scale: if let Some(HeightRule::MetresPerUnit(k)) = options.heights { k } else { 1.0 },
            voids: if keeps_voids { header.voids } else { options.voids },
            pack,
        }))
    }

    /// Whether the options leave it as it is, so that its pages hold.
    pub fn is_as_packed(&self) -> bool {
        let header = &self.pack.header;
        self.spacing_m.is_none_or(|it| it == header.layout.shape.spacing_m)
            && (&self.part, self.scale, self.voids) == (&self.pack.whole(), 1.0, header.voids)
    }

    /// Its heights with the options applied, and what is to become of its voids.
    pub fn heights(&self) -> Result<(Heights, Voids), ReadError> {
        if self.pack.header.is_layered && self.is_as_packed() {
            return Ok((Heights::Pages(self.pack.clone()), self.voids));
        }
        if self.pack.header.is_layered {
            let advice = "give the option when packing its sources, or a smaller --bounds";
            self.pack.check_fits(
                &self.part,
                "a reading option that changes the terrain",
                advice,
            )?;
        }
        Ok((Heights::Grid(self.source()), self.voids))
    }

    fn source(&self) -> Source {
        let mut source = self.pack.source(self.part.clone(), self.scale);
        match (self.spacing_m, &source.georef) {
            (Some(spacing_m), _) => source.shape.spacing_m = spacing_m,
            // A part has the spacing at its own middle, as it would from its sources.
            (None, Some(georef)) if self.part != self.pack.whole() => {
                let own_m = georef.spacing_m(source.shape.cells()).map(|(metres, _)| metres);
                source.shape.spacing_m = own_m.unwrap_or(source.shape.spacing_m);
            }
            _ => {}
        }
        if !self.is_as_packed() {
            source.notes = vec![
                "the reading options apply on top of those that the pack was made with".into(),
            ];
        }
        source
    }

    pub fn open(self) -> Result<Terrain, ReadError> {
        if self.is_as_packed() {
            return Ok(Terrain::from_pack(self.pack));
        }
        let (heights, voids) = self.heights()?;
        self.pack.check_fits(
            &self.part,
            "a reading option that changes the terrain",
            "`geomip pack` with that option makes a pack that streams",
        )?;
        Terrain::hold(heights, voids)
    }
}

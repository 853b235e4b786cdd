//! What every front end works with while it reads one file.

use std::ops::Range;
use std::path::PathBuf;

use kpl::finding::Finding;
use kpl::source::{Sources, Span};

use crate::draft::{all_invalid, invalid};
use crate::guarantees::Guarantees;
use crate::{Language, Native, Options, directives};

pub(crate) struct Reader<'a> {
    pub options: &'a Options,
    pub sources: Sources,
    pub dependencies: Vec<PathBuf>,
    pub guarantees: Guarantees,
    pub native: Option<Native>,
}

impl<'a> Reader<'a> {
    pub fn new(options: &'a Options) -> Self {
        let (sources, guarantees) = (Sources::default(), Guarantees::from_flags(options));
        Self { options, sources, dependencies: Vec::new(), guarantees, native: None }
    }

    /// Takes in the directives of a text. `locate` gives the place of a range of it.
    pub fn read_directives(
        &mut self,
        text: &str,
        language: Language,
        locate: impl Fn(Range<usize>) -> Span,
    ) -> Result<(), Vec<Finding>> {
        let found = directives::read(text, language, locate).map_err(all_invalid)?;
        self.guarantees.add(found).map_err(invalid)
    }
}

//! The user's files, and the spans in them that clang's places stand for.

use std::path::{Component, Path, PathBuf};

use kpl::source::{FileId, Sources, Span};
use rustc_hash::FxHashMap;

use super::llvm::{Location, Metadata, MetadataId};
use super::tokens::Tokens;
use crate::text::included_names;

/// What clang is told to call the file that the user named.
pub(super) const MAIN: &str = "<kernel>";

/// How much of the text around a place a span takes in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Reach {
    Token,
    Operand,
    Condition,
    /// The name of the variable or function that is declared there.
    Name,
}

pub(super) struct Files<'s> {
    sources: &'s mut Sources,
    main: FileId,
    /// The folder of the main file, and then those that `-I` names.
    folders: Vec<PathBuf>,
    /// Where our own headers are.
    own_headers: Option<PathBuf>,
    known: FxHashMap<String, Option<(FileId, Tokens)>>,
    spans: FxHashMap<(MetadataId, Reach), Option<Span>>,
}

/// The folder in which a file's own includes are looked for.
pub(super) fn folder_of(name: &str) -> PathBuf {
    Path::new(name).parent().filter(|folder| folder.is_dir()).unwrap_or(Path::new("")).to_owned()
}

impl<'s> Files<'s> {
    pub fn new(
        sources: &'s mut Sources,
        main: FileId,
        search: &[PathBuf],
        own_headers: Option<PathBuf>,
    ) -> Self {
        let folders =
            [folder_of(sources[main].name())].into_iter().chain(search.to_vec()).collect();
        let first = (MAIN.to_owned(), Some((main, Tokens::new(sources[main].text()))));
        Self {
            sources,
            main,
            folders,
            own_headers,
            known: [first].into_iter().collect(),
            spans: FxHashMap::default(),
        }
    }

    /// The path of a file that clang names, unless the file is ours or the system's.
    fn user_path(&self, name: &str) -> Option<PathBuf> {
        let path = Path::new(name);
        let under = |folder: &PathBuf| {
            Some(folder.join(path.strip_prefix(std::path::absolute(folder.join(".")).ok()?).ok()?))
        };
        let is_system = ["/usr", "/lib", "/opt"].iter().any(|folder| path.starts_with(folder));
        let path = match self.folders.iter().find_map(under) {
            _ if name.starts_with('<')
                || self.own_headers.as_ref().is_some_and(|own| path.starts_with(own)) =>
            {
                None
            }
            None if is_system => None,
            found => found.or(Some(self.folders[0].join(path))),
        };
        Some(path?.components().filter(|part| *part != Component::CurDir).collect())
    }

    fn file(&mut self, name: &str) -> Option<&(FileId, Tokens)> {
        if !self.known.contains_key(name) {
            let file = self.user_path(name).filter(|path| path.is_file()).and_then(|path| {
                let text = kpl::text::read(&path).ok()?;
                let tokens = Tokens::new(&text);
                let name = path.to_string_lossy();
                let known =
                    self.sources.files().find(|(_, file)| file.name() == name).map(|(id, _)| id);
                Some((known.unwrap_or_else(|| self.sources.add(name, text)), tokens))
            });
            self.known.insert(name.to_owned(), file);
        }
        self.known[name].as_ref()
    }

    /// The headers that were read, and the places where another of the same name would be found.
    pub fn dependencies<'h>(&mut self, headers: impl Iterator<Item = &'h str>) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for name in [MAIN].into_iter().chain(headers) {
            paths.extend(self.user_path(name));
            let Some(&(file, _)) = self.file(name) else { continue };
            let file = &self.sources[file];
            let folders = [folder_of(file.name())].into_iter().chain(self.folders[1..].to_vec());
            for folder in folders {
                paths.extend(included_names(file.text()).map(|included| folder.join(included)));
            }
        }
        paths
    }

    /// The texts of the user's files that have been read.
    fn texts(&self) -> impl Iterator<Item = &str> {
        self.known.values().flatten().map(|(file, _)| self.sources[*file].text())
    }

    pub fn mention(&self, name: &str) -> bool {
        self.texts().any(|text| text.contains(name))
    }

    /// Whether they mention a name other than in a `#pragma`, which selects no code.
    pub fn may_select_by(&self, name: &str) -> bool {
        let mut lines = self.texts().flat_map(str::lines);
        lines.any(|line| line.contains(name) && !line.contains("pragma"))
    }

    /// Whether a place is in a file of the user's that cannot be read.
    pub fn is_missing(&mut self, location: &Location) -> bool {
        self.user_path(&location.file).is_some() && self.file(&location.file).is_none()
    }

    /// The empty span at the start of the main file.
    pub fn start(&self) -> Span {
        Span::new(self.main, 0..0)
    }

    /// The span of the line of a place.
    pub fn line(&mut self, location: &Location) -> Option<Span> {
        let &(file, _) = self.file(&location.file)?;
        Some(Span::new(file, self.sources[file].line_range(location.line)?))
    }

    /// The span of the token at a place.
    pub fn token(&mut self, location: &Location) -> Option<Span> {
        let (file, tokens) = self.file(&location.file)?;
        let offset = tokens.offset(location.line, location.column)?;
        let token = tokens.at(location.line, location.column).map(|at| tokens.bytes(at..=at));
        Some(Span::new(
            *file,
            token.filter(|token| token.start <= offset).unwrap_or(offset..offset),
        ))
    }

    pub fn span(
        &mut self,
        metadata: &Metadata<'_>,
        node: MetadataId,
        reach: Reach,
    ) -> Option<Span> {
        if let Some(&known) = self.spans.get(&(node, reach)) {
            return known;
        }
        let span = metadata.location(node).and_then(|location| {
            let (file, tokens) = self.file(&location.file)?;
            let at = tokens.at(location.line, location.column)?;
            let range = match reach {
                Reach::Token => at..=at,
                Reach::Operand => tokens.operand(at),
                Reach::Condition => tokens.condition(at),
                Reach::Name => {
                    let name = metadata.text(node, "name").unwrap_or_default();
                    let at = tokens.find(at, name.split('<').next().unwrap_or("")).unwrap_or(at);
                    at..=at
                }
            };
            Some(Span::new(*file, tokens.bytes(range)))
        });
        self.spans.insert((node, reach), span);
        span
    }

    /// The declaration that holds the `__global__` at a place, from that line on. `None` if it is
    /// plainly no definition, or is in none of the user's files.
    pub fn kernel_head(&mut self, location: &Location) -> Option<Span> {
        let (file, tokens) = self.file(&location.file)?;
        let at = tokens.at(location.line, location.column)?;
        let head = tokens.run(at, |_| false);
        let first = tokens.at(location.line, 1)?.max(*head.start());
        let is_declaration = tokens.word(at) == "__global__"
            && tokens.word(head.end() + 1) == ";"
            && tokens.word(*head.end()) == ")";
        // A macro that makes a whole kernel needs no `;`, so the next kernel may be in this run.
        let is_macro_call = tokens.word(at) != "__global__" && tokens.word(at + 1) == "(";
        let close = tokens.partner(at + 1);
        let last = if is_macro_call && tokens.ends_line(close) { close } else { *head.end() };
        (!is_declaration).then(|| Span::new(*file, tokens.bytes(first..=last)))
    }
}

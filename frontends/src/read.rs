//! From a file to its checked kernels, whatever its language.

use std::path::Path;

use kpl::diagnostic::Diagnostic;
use kpl::finding::Finding;
use kpl::source::{FileId, Span};

use crate::draft::{Draft, all_invalid, invalid};
use crate::guarantees::listed;
use crate::reader::Reader;
use crate::text::unqualified;
use crate::{Entry, Language, Options, Program, c, shader};

/// Reads a file in the language that its name announces.
pub fn read_file(path: &Path, options: &Options) -> Program {
    let name = path.to_string_lossy();
    let mut reader = Reader::new(options);
    reader.dependencies.push(path.to_owned());
    // A `.glsl` file that the user names is meant to be a compute shader.
    let is_glsl = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("glsl"));
    let language = Language::of_path(path).or(is_glsl.then_some(Language::Glsl));
    let drafts = match language {
        None => Err(invalid(
            Diagnostic::new(format!("cannot tell the language of {name}"))
                .help("the name must end in .kpl, .wgsl, .spv, .comp, .glsl, .cl or .cu"),
        )),
        Some(Language::SpirV) => shader::read_spirv(path, &mut reader),
        Some(language) => kpl::text::read(path).map_err(invalid).and_then(|text| {
            let file = reader.sources.add(name, text);
            reader.translate(file, language)
        }),
    };
    reader.finish(drafts, language)
}

/// Reads a text as if it were the file `name`, beside which its includes are looked for.
pub fn read_text(name: &str, text: &str, language: Language, options: &Options) -> Program {
    let mut reader = Reader::new(options);
    let file = reader.sources.add(name, text.strip_prefix('\u{feff}').unwrap_or(text));
    let drafts = reader.translate(file, language);
    reader.finish(drafts, Some(language))
}

impl Reader<'_> {
    fn translate(&mut self, file: FileId, language: Language) -> Result<Vec<Draft>, Vec<Finding>> {
        // WGSL's directives are read from what its preprocessor keeps.
        if language != Language::Wgsl {
            let text = self.sources[file].text().to_owned();
            self.read_directives(&text, language, |range| Span::new(file, range))?;
        }
        match language {
            Language::Kpl => {
                let kernel = kpl::syntax::parse(&self.sources, file).map_err(all_invalid)?;
                Ok(vec![(kernel.name.clone(), Ok(kernel))])
            }
            Language::Wgsl => shader::read_wgsl(file, self),
            Language::Glsl => shader::read_glsl(file, self),
            Language::OpenCl | Language::Cuda => c::read(file, language, self),
            Language::SpirV => Err(invalid(
                Diagnostic::new("SPIR-V is binary, and cannot be read from text")
                    .help("assemble it with spirv-as, and give the .spv file"),
            )),
        }
    }

    fn finish(
        mut self,
        drafts: Result<Vec<Draft>, Vec<Finding>>,
        language: Option<Language>,
    ) -> Program {
        let entries = drafts.and_then(|drafts| self.admit(drafts, language));
        let entries = entries.unwrap_or_else(|findings| {
            let name = self.options.entry.clone().unwrap_or_else(|| "main".into());
            vec![Entry { name, kernel: Err(findings) }]
        });
        self.dependencies.sort();
        self.dependencies.dedup();
        let Self { sources, dependencies, native, .. } = self;
        Program { sources, dependencies, entries, native }
    }

    /// Applies what the user stated, keeps the chosen entry points, and checks them.
    fn admit(
        &mut self,
        mut drafts: Vec<Draft>,
        language: Option<Language>,
    ) -> Result<Vec<Entry>, Vec<Finding>> {
        let wanted = |name: &str| {
            self.options
                .entry
                .as_deref()
                .is_none_or(|entry| entry == name || entry == unqualified(name))
        };
        if let Some(entry) = &self.options.entry
            && !drafts.iter().any(|(name, _)| wanted(name))
        {
            let known = listed("entry points", drafts.iter().map(|(name, _)| name.as_str()));
            return Err(invalid(
                Diagnostic::new(format!("there is no compute entry point `{entry}`")).note(known),
            ));
        }
        if let Some(language) = language {
            self.guarantees.apply(&mut drafts, language, &mut self.sources);
        }
        let entries = drafts.into_iter().filter(|(name, _)| wanted(name)).map(|(name, kernel)| {
            Entry { name, kernel: kernel.and_then(|kernel| kernel.check().map_err(invalid)) }
        });
        Ok(entries.collect())
    }
}

//! What the host program guarantees, as flags and comments state it, and its effect on a kernel.

use std::collections::BTreeSet;

use kpl::diagnostic::Diagnostic;
use kpl::ir::{Axis, Extent, Kernel, Subgroups};
use kpl::source::{Sources, Span};

use crate::draft::{Draft, all_invalid};
use crate::{Language, Options};

/// The value that leaves a param open, even one that has a default.
pub(crate) const ANY: &str = "any";

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Fact {
    Groups([Extent; 3]),
    Threads([Extent; 3]),
    SubgroupSize(u32),
    Param { name: String, value: String },
    Length { name: String, length: u32 },
    Requires(String),
}

impl Fact {
    /// Whether only one of the two can hold.
    fn competes_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Param { name, .. }, Self::Param { name: other, .. })
            | (Self::Length { name, .. }, Self::Length { name: other, .. }) => name == other,
            (Self::Requires(_), _) => false,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Guarantee {
    pub fact: Fact,
    /// The text after a directive's keyword. A flag has none.
    pub span: Option<Span>,
    /// The function that it is written on. Without one it is for every entry point.
    pub owner: Option<Owner>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Owner {
    pub head: Span,
    /// False if only the compiler can tell.
    pub is_entry: bool,
}

impl Owner {
    fn declares(self, name: Span) -> bool {
        self.head.file == name.file && (self.head.start..self.head.end).contains(&name.start)
    }
}

impl Guarantee {
    /// An entry point is known by the place of its name, since names alone can repeat.
    fn concerns(&self, entry: Option<Span>) -> bool {
        self.owner.is_none_or(|owner| entry.is_some_and(|name| owner.declares(name)))
    }

    fn error(&self, message: String) -> Diagnostic {
        let error = Diagnostic::new(message);
        match self.span {
            Some(span) => error.label(span, "stated here"),
            None => error,
        }
    }
}

/// Why a guarantee had no effect on a kernel.
enum Failure {
    /// It names something that this kernel lacks, and another may have.
    Absent(Vec<Diagnostic>),
    Wrong(Diagnostic),
}

/// In rising precedence: directives for the file, directives for one entry point, and flags.
#[derive(Clone, Debug)]
pub(crate) struct Guarantees(Vec<Guarantee>);

impl Guarantees {
    pub fn from_flags(options: &Options) -> Self {
        let launch = [
            options.groups.map(Fact::Groups),
            options.threads.map(Fact::Threads),
            options.subgroup_size.map(Fact::SubgroupSize),
        ];
        let params = options.params.iter().cloned();
        let lengths = options.lengths.iter().cloned();
        let facts = (launch.into_iter().flatten())
            .chain(params.map(|(name, value)| Fact::Param { name, value }))
            .chain(lengths.map(|(name, length)| Fact::Length { name, length }))
            .chain(options.requires.iter().cloned().map(Fact::Requires));
        Self(facts.map(|fact| Guarantee { fact, span: None, owner: None }).collect())
    }

    pub fn add(&mut self, directives: Vec<Guarantee>) -> Result<(), Diagnostic> {
        for directive in directives {
            let rival = self.0.iter().find(|earlier| {
                earlier.span.is_some()
                    && earlier.owner == directive.owner
                    && earlier.fact != directive.fact
                    && earlier.fact.competes_with(&directive.fact)
            });
            if let Some(span) = rival.and_then(|rival| rival.span) {
                let error = directive.error("two directives contradict each other".into());
                return Err(error.label(span, "and differently here"));
            }
            self.0.push(directive);
        }
        self.0.sort_by_key(|each| (each.span.is_none(), each.owner.is_some()));
        Ok(())
    }

    /// The guarantees that hold for an entry point and are not overruled, by their positions.
    fn in_force(&self, entry: Option<Span>) -> impl Iterator<Item = (usize, &Guarantee)> {
        self.0.iter().enumerate().filter(move |&(position, each)| {
            let overrules =
                |later: &Guarantee| later.concerns(entry) && later.fact.competes_with(&each.fact);
            each.concerns(entry) && !self.0[position + 1..].iter().any(overrules)
        })
    }

    pub fn facts(&self, entry: Span) -> impl Iterator<Item = &Fact> {
        self.in_force(Some(entry)).map(|(_, each)| &each.fact)
    }

    /// The dimensions to which a directive gives some entry point several threads.
    pub fn commented_axes(&self) -> [bool; 3] {
        let is_spanned = |axis: usize| {
            let mut directives = self.0.iter().filter(|each| each.span.is_some());
            directives.any(
                |each| matches!(each.fact, Fact::Threads(sizes) if sizes[axis] != Extent::Fixed(1)),
            )
        };
        std::array::from_fn(is_spanned)
    }

    /// The one subgroup size of a file that is compiled for it, as CUDA is.
    pub fn common_subgroup_size(&self) -> Result<Option<u32>, Diagnostic> {
        let mut common = None;
        for each in &self.0 {
            match (&each.fact, each.owner) {
                (Fact::SubgroupSize(size), None) => common = Some(*size),
                (Fact::SubgroupSize(_), Some(_)) => {
                    let error = each.error("the warp size is the same for a whole file".into());
                    return Err(error.help("put a blank line between it and any function"));
                }
                _ => {}
            }
        }
        Ok(common)
    }

    /// A guarantee that fits only some entry points is left out of the others, which is sound.
    /// One that fits none is an error.
    pub fn apply(&mut self, drafts: &mut [Draft], language: Language, sources: &mut Sources) {
        // What is written on a function that turned out to be no kernel is for the whole file.
        for each in &mut self.0 {
            each.owner = each.owner.filter(|owner| {
                let mut kernels = drafts.iter().map(|(_, kernel)| kernel.as_ref());
                owner.is_entry
                    || kernels.any(|kernel| kernel.ok().is_none_or(|k| owner.declares(k.span)))
            });
        }
        self.0.sort_by_key(|each| (each.span.is_none(), each.owner.is_some()));
        let spans = self.0.iter().map(|each| match (&each.fact, each.span) {
            (Fact::Requires(text), None) => {
                Some(Span::new(sources.add("--requires", text), 0..text.len()))
            }
            (_, span) => span,
        });
        let spans: Vec<_> = spans.collect();
        let known = Known::of(drafts);
        let mut fits = vec![false; self.0.len()];
        let mut failures = Vec::new();
        for (draft, (_, kernel)) in drafts.iter_mut().enumerate() {
            let name = kernel.as_ref().ok().map(|kernel| kernel.span);
            for (position, each) in self.in_force(name) {
                let outcome = match kernel {
                    Ok(kernel) => each.apply(kernel, language, &known, sources, spans[position]),
                    // An entry point that could not be read may be the one that has the name.
                    Err(_) => Ok(()),
                };
                match outcome {
                    Ok(()) => fits[position] = true,
                    Err(failure) => failures.push((draft, position, failure)),
                }
            }
        }
        for (draft, position, failure) in failures {
            let findings = match failure {
                Failure::Absent(_) if fits[position] => continue,
                Failure::Absent(errors) => all_invalid(errors),
                Failure::Wrong(error) => all_invalid([error]),
            };
            match &mut drafts[draft].1 {
                Err(earlier) => earlier.extend(findings),
                kernel => *kernel = Err(findings),
            }
        }
    }
}

/// Sentences that list the names of all the file's entry points.
struct Known {
    params: String,
    arrays: String,
}

impl Known {
    fn of(drafts: &[Draft]) -> Self {
        let kernels = || drafts.iter().filter_map(|(_, kernel)| kernel.as_ref().ok());
        let params = kernels().flat_map(|kernel| kernel.params.values());
        let arrays = kernels().flat_map(|kernel| kernel.arrays.values());
        let arrays = arrays.filter(|array| array.shape.is_sized_at_launch());
        Self {
            params: listed("params in use", params.map(|param| param.name.as_str())),
            arrays: listed("arrays sized at launch", arrays.map(|array| array.name.as_str())),
        }
    }
}

pub(crate) fn listed<'a>(what: &str, names: impl Iterator<Item = &'a str>) -> String {
    let names: BTreeSet<_> = names.map(|name| format!("`{name}`")).collect();
    if names.is_empty() {
        return format!("the file has no {what}");
    }
    format!("the {what} are {}", Vec::from_iter(names).join(", "))
}

impl Guarantee {
    fn apply(
        &self,
        kernel: &mut Kernel,
        language: Language,
        known: &Known,
        sources: &Sources,
        span: Option<Span>,
    ) -> Result<(), Failure> {
        let wrong = |message| Failure::Wrong(self.error(message));
        let absent = |message, known: &str| Failure::Absent(vec![self.error(message).note(known)]);
        match &self.fact {
            Fact::Groups(groups) => kernel.launch.groups = *groups,
            Fact::Threads(threads) if language == Language::Kpl => kernel.launch.threads = *threads,
            // Elsewhere a size in the source is one that no host can change.
            Fact::Threads(threads) => {
                for axis in Axis::ALL {
                    match (kernel.launch.threads[axis.index()], threads[axis.index()]) {
                        (_, Extent::Unstated) => {}
                        (Extent::Fixed(size), stated) if stated != Extent::Fixed(size) => {
                            let message =
                                format!("the source fixes its threads in {axis} at {size}");
                            let error = self.error(message).label(kernel.span, "this entry point");
                            return Err(Failure::Wrong(
                                error.help("leave the number of threads out"),
                            ));
                        }
                        (_, stated) => kernel.launch.threads[axis.index()] = stated,
                    }
                }
            }
            Fact::SubgroupSize(size) if !size.is_power_of_two() => {
                return Err(wrong(format!("a subgroup size must be a power of two, not {size}")));
            }
            Fact::SubgroupSize(size) => kernel.launch.subgroups = Subgroups::fixed(*size),
            Fact::Param { name, value } => {
                let param = param_called(kernel, name)
                    .ok_or_else(|| absent(format!("there is no param `{name}`"), &known.params))?;
                let param = &mut kernel.params[param];
                if value != ANY {
                    let value = kpl::syntax::parse_value(value, param.ty)
                        .map_err(|error| wrong(format!("cannot set `{name}`: {error}")))?;
                    param.value = Some(value);
                }
            }
            Fact::Length { name, length } => {
                let array = kernel.array_named(name);
                let array = array.filter(|&array| kernel.arrays[array].shape.is_sized_at_launch());
                let array = array.ok_or_else(|| {
                    absent(format!("no array `{name}` is sized at launch"), &known.arrays)
                })?;
                kernel.arrays[array].launch_length = Some(*length);
            }
            Fact::Requires(_) => {
                let span = span.expect("every precondition was given a span");
                kpl::syntax::add_requirement(kernel, sources, span).map_err(Failure::Absent)?;
            }
        }
        Ok(())
    }
}

/// Hosts set a pipeline constant by its number as often as by its name.
fn param_called(kernel: &Kernel, name: &str) -> Option<kpl::ir::ParamId> {
    kernel.param_named(name).or_else(|| {
        let origin = kpl::ir::ParamOrigin::Override { id: Some(name.parse().ok()?) };
        kernel.params.iter().find(|(_, param)| param.origin == origin).map(|(id, _)| id)
    })
}

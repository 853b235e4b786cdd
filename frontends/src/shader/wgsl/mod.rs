//! WGSL, through naga's module.

mod collective;
mod declarations;
mod expression;
mod parse;
mod repair;
mod statement;
mod textures;

use kpl::finding::Finding;
use kpl::ir::LabelId;
use kpl::source::{FileId, Span};
use naga::Handle;
use rustc_hash::FxHashMap;

use super::build::{self, Builder, Dialect, Lowered, Pointer, Val};
use super::preprocess::{self, Expanded};
use crate::draft::Draft;
use crate::reader::Reader;
use crate::text::tokens;
use crate::{Language, Native};

pub fn read(file: FileId, reader: &mut Reader) -> Result<Vec<Draft>, Vec<Finding>> {
    let mut expanded = preprocess::expand(file, reader)?;
    reader.read_directives(&expanded.text, Language::Wgsl, |range| expanded.locate(range))?;
    repair::for_naga(&mut expanded);
    let module = parse::module(&expanded)?;
    reader.native = Some(Native::Wgsl(expanded.text.clone()));
    let entries = &module.entry_points;
    let drafts = entries.iter().map(|entry| {
        let span = expanded.locate(declared_name(&expanded.text, "fn", &entry.name));
        let is_alone = entries.len() == 1;
        let shader = Shader { module: &module, expanded: &expanded, entry, is_alone };
        (
            entry.name.clone(),
            build::kernel(&shader, (&entry.name, span), &reader.guarantees, &mut reader.sources),
        )
    });
    Ok(drafts.collect())
}

/// Where a name follows a keyword, since naga keeps no span for some declarations.
fn declared_name(text: &str, keyword: &str, name: &str) -> std::ops::Range<usize> {
    let (mut previous, mut at) = ("", 0);
    for token in tokens(text) {
        if (previous, token) == (keyword, name) {
            return at..at + name.len();
        }
        if token.starts_with(|first: char| !first.is_whitespace() && first != '/') {
            previous = token;
        }
        at += token.len();
    }
    0..0
}

struct Shader<'m> {
    module: &'m naga::Module,
    expanded: &'m Expanded,
    entry: &'m naga::EntryPoint,
    /// It is the module's only compute entry point.
    is_alone: bool,
}

impl build::EntryPoint for Shader<'_> {
    const DIALECT: Dialect = Dialect::Wgsl;

    fn lower<'k>(&'k self, builder: Builder<'k>) -> (Builder<'k>, Lowered<()>) {
        let mut lowering = Lowering {
            builder,
            shader: self,
            module: self.module,
            constants: FxHashMap::default(),
            tables: FxHashMap::default(),
            overrides: FxHashMap::default(),
            globals: FxHashMap::default(),
        };
        let outcome = lowering.entry_point();
        (lowering.builder, outcome)
    }
}

struct Lowering<'k> {
    builder: Builder<'k>,
    shader: &'k Shader<'k>,
    module: &'k naga::Module,
    constants: FxHashMap<Handle<naga::Constant>, Val<'k>>,
    /// The constant arrays that an index varies over.
    tables: FxHashMap<Handle<naga::Constant>, Pointer<'k>>,
    overrides: FxHashMap<Handle<naga::Override>, Val<'k>>,
    globals: FxHashMap<Handle<naga::GlobalVariable>, Val<'k>>,
}

/// One inlined call, or the module's own expressions.
struct Frame<'k> {
    expressions: &'k naga::Arena<naga::Expression>,
    function: Option<&'k naga::Function>,
    values: FxHashMap<Handle<naga::Expression>, Val<'k>>,
    arguments: Vec<Val<'k>>,
    variables: Vec<Val<'k>>,
    /// The scope that `return` leaves, and the locals for its value. The entry point has none.
    exit: Option<(LabelId, Val<'k>)>,
    /// The scope that `break` leaves, when that is a `switch` and not a loop.
    switch: Option<LabelId>,
    types: naga::front::Typifier,
}

impl<'k> Frame<'k> {
    fn new(expressions: &'k naga::Arena<naga::Expression>) -> Self {
        Self {
            expressions,
            function: None,
            values: FxHashMap::default(),
            arguments: Vec::new(),
            variables: Vec::new(),
            exit: None,
            switch: None,
            types: naga::front::Typifier::new(),
        }
    }
}

impl Lowering<'_> {
    /// A place in the user's files, or the current one where naga has none.
    fn locate(&self, span: naga::Span) -> Span {
        let range = span.to_range().filter(|range| range.start < self.shader.expanded.text.len());
        range.map_or(self.builder.span, |range| self.shader.expanded.locate(range))
    }
}

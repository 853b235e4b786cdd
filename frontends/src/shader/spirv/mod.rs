//! SPIR-V for Vulkan and OpenGL.
//!
//! It does not go through naga's reader, which loses what a proof depends on: a plain access to
//! a variable that also has atomics becomes atomic, a subgroup's barrier becomes the workgroup's,
//! and a workgroup size that the host sets reads as 1.

mod arithmetic;
mod constants;
mod extended;
mod flow;
mod images;
mod instruction;
mod memory;
mod module;
mod places;
mod subgroup;
mod types;
mod variables;

use std::path::Path;
use std::rc::Rc;

use kpl::diagnostic::Diagnostic;
use kpl::finding::Finding;
use kpl::source::{FileId, Sources};
use rustc_hash::{FxHashMap, FxHashSet};
use spirv::{Decoration, ExecutionModel, MAGIC_NUMBER, Op, StorageClass};

use super::build::{self, Builder, Dialect, Lowered, Refusal, Type, Val};
use crate::Native;
use crate::draft::{Draft, beyond_us, invalid};
use crate::reader::Reader;
use flow::Frame;
use module::{Id, Instruction, Module};
use places::Places;

const MAX_BYTES: u64 = 64 << 20;

pub fn read_file(path: &Path, reader: &mut Reader) -> Result<Vec<Draft>, Vec<Finding>> {
    let name = path.to_string_lossy();
    let words = words_of(path)
        .map_err(|why| invalid(Diagnostic::new(format!("cannot read {name}: {why}"))))?;
    read(words, &name, reader, |sources, name, text| sources.add(name, text))
}

/// The words of a module in either byte order.
pub fn words_of(path: &Path) -> Result<Vec<u32>, String> {
    let file = path.metadata().map_err(|error| error.to_string())?;
    if !file.is_file() || file.len() > MAX_BYTES {
        return Err(format!("it is not a plain file of at most {} MiB", MAX_BYTES >> 20));
    }
    let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
    let (chunks, rest) = bytes.as_chunks();
    let decode = [u32::from_le_bytes, u32::from_be_bytes]
        .into_iter()
        .find(|decode| chunks.first().is_some_and(|&first| decode(first) == MAGIC_NUMBER))
        .ok_or("it does not begin as SPIR-V does")?;
    if !rest.is_empty() {
        return Err("it ends in the middle of a word".into());
    }
    Ok(chunks.iter().copied().map(decode).collect())
}

/// `open` gives the file for a name in the debug information and the text that is there for it.
pub fn read(
    words: Vec<u32>,
    name: &str,
    reader: &mut Reader,
    open: impl FnMut(&mut Sources, &str, String) -> FileId,
) -> Result<Vec<Draft>, Vec<Finding>> {
    let refused = |refusal| match refusal {
        Refusal::Unsupported(construct) => {
            beyond_us(Diagnostic::new(format!("{name} has {construct}, which is not supported")))
        }
        Refusal::Malformed(problem) => {
            invalid(Diagnostic::new(format!("{name} is not valid SPIR-V: {problem}")))
        }
        Refusal::Fatal(kind, diagnostic) => vec![Finding::unconfirmed(kind, diagnostic)],
    };
    let module = Module::parse(&words).map_err(refused)?;
    if module.all(Op::EntryPoint).next().is_none() {
        return Err(refused(build::malformed("it has no entry point")));
    }
    let places = Places::new(&module, name, &mut reader.sources, open);
    let mut drafts = Vec::new();
    for entry in module.all(Op::EntryPoint) {
        let name = entry.string(2);
        match ExecutionModel::from_u32(entry.word(0).map_err(refused)?) {
            Some(ExecutionModel::GLCompute) => {
                let function = entry.word(1).map_err(refused)?;
                let span = places.of_name(&name, entry);
                let shader = Shader { module: &module, places: &places, function };
                let kernel =
                    build::kernel(&shader, (&name, span), &reader.guarantees, &mut reader.sources);
                drafts.push((name, kernel));
            }
            Some(ExecutionModel::Kernel) => {
                let reason = Diagnostic::new("OpenCL's flavour of SPIR-V is not supported");
                drafts.push((name, Err(beyond_us(reason.help("give the OpenCL C source")))));
            }
            _ => {}
        }
    }
    reader.native = Some(Native::SpirV(without_write_only(&module, &words)));
    Ok(drafts)
}

/// The module as wgpu takes it. It has no buffers that are only written, but does have such images.
fn without_write_only(module: &Module, words: &[u32]) -> Vec<u32> {
    let is_image = |variable: &Id| {
        let class = module.declared(*variable).and_then(|variable| variable.word(2).ok());
        class == Some(StorageClass::UniformConstant as u32)
    };
    let kept = module.instructions.iter().filter(|each| match (each.op, each.operands) {
        (Some(Op::Decorate | Op::MemberDecorate), [target, rest @ ..]) => {
            let kind = rest.get(usize::from(each.op == Some(Op::MemberDecorate)));
            kind != Some(&(Decoration::NonReadable as u32)) || is_image(target)
        }
        _ => true,
    });
    let kept = kept.flat_map(|each| &words[each.offset / 4..][..=each.operands.len()]);
    words[..module::HEADER_WORDS].iter().chain(kept).copied().collect()
}

struct Shader<'m> {
    module: &'m Module<'m>,
    places: &'m Places,
    function: Id,
}

impl build::EntryPoint for Shader<'_> {
    const DIALECT: Dialect = Dialect::SpirV;

    fn lower<'k>(&'k self, builder: Builder<'k>) -> (Builder<'k>, Lowered<()>) {
        let mut lowering = Lowering {
            builder,
            shader: self,
            module: self.module,
            frame: Frame::default(),
            types: FxHashMap::default(),
            globals: FxHashMap::default(),
            in_progress: FxHashSet::default(),
            sizes: Vec::new(),
            synchronisation: memory::Synchronisation::default(),
        };
        let outcome = lowering.entry_point();
        (lowering.builder, outcome)
    }
}

struct Lowering<'k> {
    builder: Builder<'k>,
    shader: &'k Shader<'k>,
    module: &'k Module<'k>,
    /// The innermost inlined call.
    frame: Frame<'k>,
    types: FxHashMap<Id, Rc<Type>>,
    /// The module's constants and variables that have been used.
    globals: FxHashMap<Id, Val<'k>>,
    /// The declarations and functions that are being lowered, none of which may need itself.
    in_progress: FxHashSet<Id>,
    /// The constants that give the workgroup's size, if constants do.
    sizes: Vec<Id>,
    synchronisation: memory::Synchronisation,
}

impl<'k> Lowering<'k> {
    fn entry_point(&mut self) -> Lowered<()> {
        self.workgroup_size()?;
        self.declare_mentioned()?;
        let body = self.inline(self.shader.function, Vec::new(), None)?;
        self.builder.main(body);
        self.note_synchronisation();
        Ok(())
    }

    /// Runs `lower` for something that must not depend on itself.
    fn once<T>(&mut self, id: Id, lower: impl FnOnce(&mut Self) -> Lowered<T>) -> Lowered<T> {
        if !self.in_progress.insert(id) {
            return Err(build::malformed(format!("%{id} depends on itself")));
        }
        let outcome = kpl::recurse(|| lower(self));
        self.in_progress.remove(&id);
        outcome
    }

    fn declaration(&self, id: Id) -> Lowered<Instruction<'k>> {
        self.module.declared(id).ok_or_else(|| {
            match self.module.instructions.iter().any(|instruction| instruction.op.is_none()) {
                true => build::unsupported("an unknown instruction"),
                false => self.builder.undefined_operand(),
            }
        })
    }

    fn value(&mut self, id: Id) -> Lowered<Val<'k>> {
        if let Some(value) = self.frame.values.get(&id).or_else(|| self.globals.get(&id)) {
            return Ok(value.clone());
        }
        let declaration = self.declaration(id)?;
        let value = self.once(id, |lowering| match declaration.op {
            Some(Op::Variable) => lowering.global_variable(declaration),
            _ => lowering.constant(declaration),
        })?;
        // An undefined value is computed by a statement, which another branch may not run.
        if value.leaves().iter().all(|term| !term.reads_a_local()) {
            self.globals.insert(id, value.clone());
        }
        Ok(value)
    }

    fn values(&mut self, ids: &[Id]) -> Lowered<Vec<Val<'k>>> {
        ids.iter().map(|&id| self.value(id)).collect()
    }

    /// The value of the operand at a position.
    fn operand(&mut self, operands: &[u32], position: usize) -> Lowered<Val<'k>> {
        self.value(module::word(operands, position)?)
    }

    /// An operand that must be a constant, such as a scope.
    fn number(&mut self, operands: &[u32], position: usize) -> Lowered<u32> {
        let number = self.operand(operands, position)?.scalar()?.count();
        number.ok_or_else(|| build::unsupported("a scope or a mode that is not constant"))
    }
}

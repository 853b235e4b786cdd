//! Where each variable lives: in locals, in params, or in an array.

use std::cell::Cell;
use std::rc::Rc;

use kpl::diagnostic::Diagnostic;
use kpl::ir::{
    Array, ArrayId, Binding, ExprKind, Initial, Length, Local, Param, ParamId, ParamOrigin, Scalar,
    Shape, Space, StmtKind, Value,
};
use kpl::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Builder, Dialect, ListKind, Lowered, Member, Pointer, Term, Type, TypeKind, Val};
use crate::text::unused_name;

/// A thread's variable with more scalars than this is an array even if no index varies.
const MAX_SPLIT: u64 = 64;

/// A read-only array with more scalars than this has no param for each.
const MAX_PARAMS: u64 = 256;

#[derive(Clone, Copy)]
pub enum Class {
    /// One for each thread. The key tells it from every other declaration in the module.
    Thread {
        key: (usize, usize),
    },
    /// A copy of an array value, made so that it can be indexed.
    Table,
    Workgroup,
    /// SPIR-V's workgroup blocks, which all begin at one address.
    WorkgroupBlock,
    Buffer(Binding),
}

pub struct Declaration<'k> {
    pub name: String,
    pub span: Span,
    pub ty: Rc<Type>,
    pub class: Class,
    /// A GLSL block without an instance name, whose members are named on their own.
    pub is_anonymous: bool,
    pub initial: Option<Val<'k>>,
}

/// Memory that several declarations can name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Region {
    Buffer { group: u32, binding: u32 },
    Texture { group: u32, binding: u32 },
    Workgroup,
}

pub enum Storage<'k> {
    Locals {
        key: (usize, usize),
        locals: Val<'k>,
    },
    /// A built-in input.
    Fixed(Val<'k>),
    /// The params stand for what is not under an array, or under one whose elements the user names.
    ReadOnly {
        params: Val<'k>,
        array: Option<ArrayId>,
    },
    Array(ArrayId),
    /// A list of unsigned integers that holds all the views of an aliased region.
    Words {
        array: ArrayId,
        word: Scalar,
    },
}

pub struct Variable<'k> {
    pub name: String,
    pub span: Span,
    pub ty: Rc<Type>,
    pub storage: Storage<'k>,
    /// The array holds the only member of the variable, so paths lose their first step.
    pub is_unwrapped: bool,
    pub is_written: Rc<Cell<bool>>,
}

/// What one lowering of an entry point learns for the next.
#[derive(Default)]
pub struct Plan {
    /// Variables that must be arrays, because an index into them varies.
    spilled: FxHashSet<(usize, usize)>,
    /// Regions that are written and have several views, with the grain and extent of them all.
    merged: FxHashMap<Region, (u32, u32)>,
    is_outdated: bool,
    views: FxHashMap<Region, Views>,
}

#[derive(Default)]
struct Views {
    /// The grain and the extent of each.
    layouts: Vec<(u32, u32)>,
    is_written: Rc<Cell<bool>>,
    words: Option<ArrayId>,
}

impl Plan {
    pub fn spill(&mut self, key: (usize, usize)) {
        self.is_outdated |= self.spilled.insert(key);
    }

    pub fn is_merged(&self, region: Region) -> bool {
        self.merged.contains_key(&region)
    }

    /// Notes a view of a region, and gives the flag to raise when it is written.
    pub fn view(&mut self, region: Region, layout: (u32, u32)) -> Rc<Cell<bool>> {
        let views = self.views.entry(region).or_default();
        views.layouts.push(layout);
        views.is_written.clone()
    }

    /// Ends a lowering, and says whether another is needed.
    pub fn revise(&mut self) -> bool {
        for (region, views) in self.views.drain() {
            if views.layouts.len() > 1 && views.is_written.get() {
                let earlier = self.merged.get(&region).copied();
                let layouts = views.layouts.into_iter().chain(earlier);
                let both = layouts.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
                self.is_outdated |= both != earlier;
                self.merged.extend(both.map(|both| (region, both)));
            }
        }
        std::mem::take(&mut self.is_outdated)
    }
}

impl<'k> Builder<'k> {
    /// Declares a variable of the module, which is initialised before the entry point runs.
    pub fn declare_global(&mut self, declaration: Declaration<'k>) -> Lowered<Pointer<'k>> {
        let outer = self.open();
        let pointer = self.declare(declaration);
        let mut initialisation = self.close(outer, Ok(()))?;
        self.prologue.append(&mut initialisation);
        pointer
    }

    pub fn declare(&mut self, declaration: Declaration<'k>) -> Lowered<Pointer<'k>> {
        let Declaration { mut name, span, ty, class, is_anonymous, initial } = declaration;
        let mut held = ty.clone();
        let mut is_unwrapped = false;
        if let TypeKind::Struct(members) = &ty.kind
            && let [only @ Member { offset: 0, .. }] = &members[..]
        {
            // `distinct` is said of a list, so a struct that only wraps one gives way to it.
            let names = [format!("{name}.{}", only.name), name.clone()];
            let stated = names.into_iter().find(|name| self.is_said_to_be_distinct(name));
            if let Some(own) = is_anonymous.then(|| only.name.clone()).or(stated) {
                (name, held, is_unwrapped) = (own, only.ty.clone(), true);
            }
        }
        let (space, binding, region) = match class {
            Class::Thread { .. } | Class::Table => (Space::Private, None, None),
            Class::Workgroup => (Space::Shared, None, None),
            Class::WorkgroupBlock => (Space::Shared, None, Some(Region::Workgroup)),
            Class::Buffer(binding) => (Space::Global, Some(binding), region_of(binding)),
        };
        let is_written = region
            .map_or_else(Rc::default, |region| self.plan.view(region, (ty.grain(), ty.extent())));
        let constants = initial.as_ref().and_then(|value| {
            value.leaves().iter().map(|term| term.constant()).collect::<Option<Vec<_>>>()
        });
        let contents = match (&constants, space) {
            (_, Space::Global) => Initial::Input,
            (Some(cells), _) if cells.iter().any(|cell| cell.bits() != 0) => {
                Initial::Cells(cells.clone())
            }
            (None, _) if self.dialect == Dialect::SpirV => Initial::Undefined,
            _ => Initial::Zero,
        };
        let array = Array {
            name: name.clone(),
            span,
            space,
            shape: held.shape(),
            initial: contents,
            binding,
            launch_length: None,
        };
        let place = std::mem::replace(&mut self.span, span);
        let storage = match (class, region.filter(|&region| self.plan.is_merged(region))) {
            (_, Some(region)) => self.words(region, array),
            (Class::Thread { key }, _)
                if ty.cells <= MAX_SPLIT && !self.plan.spilled.contains(&key) =>
            {
                let locals = self.locals(&ty, Some(&name));
                self.initialise(&locals, initial.as_ref())?;
                Storage::Locals { key, locals }
            }
            (Class::Buffer(binding), _)
                if !matches!(binding, Binding::Storage { writable: true, .. }) =>
            {
                let params = match self.is_said_to_be_distinct(&name) && ty.holds_an_array() {
                    true => Val::Nothing,
                    false => self.params(&ty, if is_anonymous { "" } else { &name }, binding, 0),
                };
                Storage::ReadOnly { params, array: ty.holds_an_array().then(|| self.array(array)) }
            }
            _ => Storage::Array(self.array(array)),
        };
        let private = match storage {
            Storage::Array(array) if space == Space::Private => Some(array),
            _ => None,
        };
        let pointer = Pointer::to(Variable { name, span, ty, storage, is_unwrapped, is_written });
        if let Some(array) = private {
            self.emit(StmtKind::Reset(array));
            if let (Some(value), None) = (initial, constants) {
                self.store(&pointer, &value)?;
            }
        }
        self.span = place;
        Ok(pointer)
    }

    /// A pointer to a value that never changes.
    pub fn fixed(&self, name: String, ty: Rc<Type>, value: Val<'k>) -> Pointer<'k> {
        let (span, storage, is_written) = (self.span, Storage::Fixed(value), Rc::default());
        Pointer::to(Variable { name, span, ty, storage, is_unwrapped: false, is_written })
    }

    /// A tree of new locals that holds a type.
    pub fn locals(&mut self, ty: &Type, name: Option<&str>) -> Val<'k> {
        if let TypeKind::Scalar(ty) | TypeKind::Atomic(ty) = ty.kind {
            let name = name.filter(|name| !name.is_empty()).map(str::to_owned);
            let local = self.kernel.borrow_mut().locals.push(Local { name, ty });
            return self.local(local).into();
        }
        let parts = ty.parts().into_iter().map(|part| {
            let name = name.filter(|name| !name.is_empty());
            self.locals(&part.ty, name.map(|name| format!("{name}.{}", part.name)).as_deref())
        });
        parts.collect()
    }

    /// Temporaries through which the arms of a branch hand on a value.
    pub fn temporaries(&mut self, ty: &Type) -> Lowered<Val<'k>> {
        self.reserve(ty.cells)?;
        Ok(self.locals(ty, None))
    }

    fn initialise(&mut self, locals: &Val<'k>, initial: Option<&Val<'k>>) -> Lowered<()> {
        match (initial, self.dialect) {
            (Some(value), _) => self.write_locals(locals, value),
            (None, Dialect::Wgsl) => {
                self.write_locals(locals, &locals.map(&mut |term| term.like(0)))
            }
            (None, Dialect::SpirV) => {
                for term in locals.leaves() {
                    if let ExprKind::Local(local) = term.kind() {
                        self.emit(StmtKind::Forget(local));
                    }
                }
                Ok(())
            }
        }
    }

    fn params(&mut self, ty: &Type, name: &str, binding: Binding, offset: u32) -> Val<'k> {
        match ty.kind {
            TypeKind::Scalar(scalar) | TypeKind::Atomic(scalar) => {
                let origin = ParamOrigin::Buffer { binding, offset };
                self.param(name, scalar, origin, None).1.into()
            }
            // An array within one that has params has them too.
            TypeKind::List { kind: ListKind::Array, .. }
                if ty.cells > MAX_PARAMS
                    || !(name.contains('[') || self.is_element_mentioned(name)) =>
            {
                Val::Nothing
            }
            TypeKind::List { .. } | TypeKind::Struct(_) => {
                let dot = if name.is_empty() { "" } else { "." };
                let parts = ty.parts().into_iter().map(|part| {
                    let name = match ty.is(ListKind::Array) {
                        true => format!("{name}[{}]", part.name),
                        false => format!("{name}{dot}{}", part.name),
                    };
                    self.params(&part.ty, &name, binding, offset.saturating_add(part.offset))
                });
                parts.collect()
            }
        }
    }

    pub(super) fn param(
        &mut self,
        name: &str,
        ty: Scalar,
        origin: ParamOrigin,
        value: Option<Value>,
    ) -> (ParamId, Term<'k>) {
        let name = unique(name, |name| self.kernel.borrow().param_named(name).is_some());
        let param = Param { name, span: self.span, ty, origin, value };
        let param = self.kernel.borrow_mut().params.push(param);
        (param, Term::new(self.kernel, |kernel| kernel.param(param)))
    }

    pub(super) fn array(&mut self, mut array: Array) -> ArrayId {
        let mut kernel = self.kernel.borrow_mut();
        let taken: FxHashSet<&str> = kernel.arrays.values().map(|each| &*each.name).collect();
        array.name = unique(&array.name, |name| taken.contains(name));
        kernel.arrays.push(array)
    }

    fn words(&mut self, region: Region, first: Array) -> Storage<'k> {
        let (grain, extent) = self.plan.merged[&region];
        let word = Scalar::integer(grain * 8, false).unwrap_or(Scalar::U8);
        let declared = self.plan.views.get(&region).and_then(|views| views.words);
        let array = declared.unwrap_or_else(|| {
            let (name, length, binding) = match region {
                Region::Buffer { group, binding } => (
                    format!("binding_{group}_{binding}"),
                    Length::Launch,
                    Some(Binding::Storage { group, binding, writable: true }),
                ),
                Region::Texture { .. } | Region::Workgroup => {
                    ("workgroup_blocks".into(), Length::Fixed(extent / grain), None)
                }
            };
            let message = format!(
                "`{}` shares its memory with another declaration, so reports give that memory \
                 as `{name}`, a list of {word}",
                first.name
            );
            self.remark(Diagnostic::new(message).label(first.span, "declared here"));
            self.array(Array { name, shape: Shape::list_of(word, length), binding, ..first })
        });
        self.plan.views.entry(region).or_default().words = Some(array);
        Storage::Words { array, word }
    }
}

fn region_of(binding: Binding) -> Option<Region> {
    match binding {
        Binding::Storage { group, binding, .. } => Some(Region::Buffer { group, binding }),
        Binding::Texture { group, binding } => Some(Region::Texture { group, binding }),
        // A slot holds one kind of resource, and nothing writes these.
        Binding::Uniform { .. } | Binding::Immediate => None,
    }
}

fn unique(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    unused_name(if name.is_empty() { "unnamed" } else { name }, '_', is_taken)
}

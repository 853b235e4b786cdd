//! Builds the IR for one entry point. The WGSL and the SPIR-V reader both speak to it.
//!
//! It splits values into scalars, decides where each variable lives, and defines the built-in
//! functions. Some decisions need the whole shader, so an entry point may be lowered more than
//! once: see [`Plan`].

mod access;
mod control;
mod convergence;
mod fences;
mod launch;
pub mod linear;
pub mod math;
mod packing;
mod subgroup;
mod term;
mod texture;
mod types;
mod unfenced;
mod value;
mod variable;

use std::cell::RefCell;

use kpl::diagnostic::Diagnostic;
use kpl::finding::{Finding, FindingKind};
use kpl::ir::{
    Assumption, Block, ExprId, ExprKind, Extent, Kernel, LabelId, LocalId, Requirement,
    RequirementKind, Scalar, Stmt, StmtKind, Value,
};
use kpl::source::{Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};

pub use access::{AtomicCall, Pointer};
pub use launch::{Setting, ThreadValue};
pub use subgroup::{Lane, lanes_below};
pub use term::Term;
pub use texture::{Texel, Texture, TextureType};
pub use types::{ListKind, Member, Type, TypeKind};
pub use unfenced::Fence;
pub use value::Val;
pub use variable::{Class, Declaration};

use crate::guarantees::{Fact, Guarantees};
use variable::Plan;

/// The most statements and expressions of one kernel, since inlining can grow exponentially.
const MAX_SIZE: usize = 2_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Wgsl,
    SpirV,
}

/// Why lowering stopped.
#[derive(Clone)]
pub enum Refusal {
    /// A construct without a model. It ends its block, which then withholds the proof.
    Unsupported(String),
    /// A broken rule of the language, at the current span.
    Malformed(String),
    Fatal(FindingKind, Diagnostic),
}

pub type Lowered<T> = Result<T, Refusal>;

pub fn unsupported(construct: impl Into<String>) -> Refusal {
    Refusal::Unsupported(construct.into())
}

pub fn malformed(problem: impl Into<String>) -> Refusal {
    Refusal::Malformed(problem.into())
}

/// An entry point of some language.
pub trait EntryPoint {
    const DIALECT: Dialect;

    /// Builds the body, and hands the builder back.
    fn lower<'k>(&'k self, builder: Builder<'k>) -> (Builder<'k>, Lowered<()>);
}

pub struct Builder<'k> {
    kernel: &'k RefCell<Kernel>,
    dialect: Dialect,
    facts: Vec<&'k Fact>,
    /// Where the next statement is.
    pub span: Span,
    block: Block,
    /// Initialises the module's variables, which are declared at their first use.
    prologue: Block,
    size: usize,
    nesting: control::Nesting<'k>,
    /// How many `Leave`s each scope has.
    leaves: FxHashMap<LabelId, usize>,
    fences: FxHashMap<LocalId, Fence>,
    convergence: convergence::Convergence,
    plan: Plan,
    threads: [Term<'k>; 3],
    /// What every device guarantees, each with its text.
    conditions: Vec<(String, ExprId)>,
    /// The pipeline constants that keep their defaults.
    defaults: Vec<String>,
    first_unsupported: Option<String>,
}

pub fn kernel<E: EntryPoint>(
    entry: &E,
    (name, span): (&str, Span),
    guarantees: &Guarantees,
    sources: &mut Sources,
) -> Result<Kernel, Vec<Finding>> {
    let mut plan = Plan::default();
    loop {
        let kernel = RefCell::new(Kernel::new(name, span));
        let facts = guarantees.facts(span).collect();
        let (mut builder, outcome) = entry.lower(Builder::new(&kernel, E::DIALECT, facts, plan));
        outcome.map_err(|refusal| vec![builder.finding(refusal)])?;
        if !builder.plan.revise() {
            builder.finish(sources);
            return Ok(kernel.into_inner());
        }
        plan = builder.plan;
    }
}

impl<'k> Builder<'k> {
    fn new(
        kernel: &'k RefCell<Kernel>,
        dialect: Dialect,
        facts: Vec<&'k Fact>,
        plan: Plan,
    ) -> Self {
        kernel.borrow_mut().launch.groups = [Extent::Unstated; 3];
        let span = kernel.borrow().span;
        Self {
            kernel,
            dialect,
            facts,
            span,
            block: Block::new(),
            prologue: Block::new(),
            size: 0,
            nesting: control::Nesting::default(),
            leaves: FxHashMap::default(),
            fences: FxHashMap::default(),
            convergence: convergence::Convergence::default(),
            plan,
            threads: [Term::new(kernel, |kernel| kernel.integer(Scalar::U32, 1)); 3],
            conditions: Vec::new(),
            defaults: Vec::new(),
            first_unsupported: None,
        }
    }

    fn finding(&self, refusal: Refusal) -> Finding {
        let here = |message: String| Diagnostic::new(message).label(self.span, "here");
        let (kind, diagnostic) = match refusal {
            Refusal::Unsupported(construct) => {
                (FindingKind::Unsupported, here(format!("{construct} is not supported")))
            }
            Refusal::Malformed(problem) => {
                (FindingKind::Invalid, here(format!("the shader is ill-formed: {problem}")))
            }
            Refusal::Fatal(kind, diagnostic) => (kind, diagnostic),
        };
        Finding::unconfirmed(kind, diagnostic)
    }

    fn finish(mut self, sources: &mut Sources) {
        if !self.defaults.is_empty() {
            let list = self.defaults.join(", ");
            self.assume("defaults", format!("the host leaves these at their defaults: {list}"));
        }
        let mut main = std::mem::take(&mut self.prologue);
        main.append(&mut self.block);
        if self.convergence.settle(&mut main, &self.kernel.borrow()) {
            self.assume(
                "subgroup-convergence",
                "the threads of a subgroup reach a subgroup operation together if the branches \
                 around it are the same for them all",
            );
        }
        let mut kernel = self.kernel.borrow_mut();
        if self.dialect == Dialect::SpirV {
            fences::settle(&mut main, &mut kernel, &self.fences);
        }
        crate::prune::dead_code(&mut main, &kernel, &FxHashSet::default());
        kernel.main = main;
        for (text, condition) in self.conditions {
            let range = 0..text.len();
            let span = Span::new(sources.add("<device>", text), range);
            kernel.requirements.push(Requirement { span, kind: RequirementKind::Holds(condition) });
        }
    }

    pub fn constant(&self, value: Value) -> Term<'k> {
        Term::new(self.kernel, |kernel| kernel.constant(value))
    }

    pub fn u32(&self, number: u32) -> Term<'k> {
        self.constant(Value::u32(number))
    }

    pub fn emit(&mut self, kind: StmtKind) {
        self.size += 1;
        self.block.push(Stmt { span: self.span, kind });
    }

    /// Fails unless the kernel has room for this many more scalars.
    pub fn reserve(&self, cells: u64) -> Lowered<()> {
        let kernel = self.kernel.borrow();
        if cells.saturating_add((self.size + kernel.exprs.len()) as u64) <= MAX_SIZE as u64 {
            return Ok(());
        }
        let message = "the shader is too large once calls are inlined and copies are unrolled";
        let diagnostic = Diagnostic::new(message).label(self.span, "the limit is reached here");
        Err(Refusal::Fatal(FindingKind::Unsupported, diagnostic))
    }

    /// Emits a statement that assigns a new temporary, and gives the temporary.
    pub fn define(&mut self, ty: Scalar, statement: impl FnOnce(LocalId) -> StmtKind) -> Term<'k> {
        let local = self.kernel.borrow_mut().temporary(ty);
        self.emit(statement(local));
        self.local(local)
    }

    fn local(&self, local: LocalId) -> Term<'k> {
        Term::new(self.kernel, |kernel| kernel.local(local))
    }

    /// Computes a term here, once, so that the trees built on it stay small.
    pub fn settle_term(&mut self, term: Term<'k>) -> Term<'k> {
        if term.kind().operands().is_empty() {
            return term;
        }
        self.define(term.ty(), |target| StmtKind::Assign { target, value: term.id })
    }

    pub fn settle(&mut self, value: &Val<'k>) -> Val<'k> {
        value.map(&mut |term| self.settle_term(term))
    }

    /// Gives the temporary that holds a `let` the name of the `let`.
    pub fn name(&mut self, value: &Val<'k>, name: &str) {
        if let Ok(ExprKind::Local(local)) = value.scalar().map(Term::kind) {
            self.kernel.borrow_mut().locals[local].name.get_or_insert_with(|| name.into());
        }
    }

    /// A value of a type, built scalar by scalar.
    pub fn fill(
        &mut self,
        ty: &Type,
        leaf: &mut impl FnMut(&mut Self, Scalar) -> Term<'k>,
    ) -> Lowered<Val<'k>> {
        self.reserve(ty.cells)?;
        match ty.kind {
            TypeKind::Scalar(scalar) | TypeKind::Atomic(scalar) => Ok(leaf(self, scalar).into()),
            _ => ty.parts().iter().map(|part| self.fill(&part.ty, leaf)).collect(),
        }
    }

    pub fn zero(&mut self, ty: &Type) -> Lowered<Val<'k>> {
        self.fill(ty, &mut |builder, scalar| builder.constant(Value::zero(scalar)))
    }

    /// Only where 0 can really occur: see [`StmtKind::Arbitrary`].
    pub fn arbitrary(&mut self, scalar: Scalar) -> Term<'k> {
        self.define(scalar, StmtKind::Arbitrary)
    }

    pub fn assume(&mut self, name: &str, text: impl Into<String>) {
        let assumptions = &mut self.kernel.borrow_mut().assumptions;
        if !assumptions.iter().any(|assumption| assumption.name == name) {
            assumptions.push(Assumption { name: name.into(), text: text.into() });
        }
    }

    pub fn remark(&mut self, remark: Diagnostic) {
        let remarks = &mut self.kernel.borrow_mut().remarks;
        if !remarks.iter().any(|earlier| earlier.message == remark.message) {
            remarks.push(remark);
        }
    }

    /// The refusal for an operand that was never lowered. That is expected after an unsupported
    /// construct, which ends its block.
    pub fn undefined_operand(&self) -> Refusal {
        let ill_formed = || malformed("a value is used before it is defined");
        self.first_unsupported.clone().map_or_else(ill_formed, Refusal::Unsupported)
    }
}

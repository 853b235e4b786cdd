//! Admits a kernel to the later stages, which rely on these rules and do not check them again.
//!
//! The work is linear in the size of the kernel: no call is inlined and no operand revisited.

mod calls;
mod declarations;
mod expressions;
mod invariants;
mod statements;

use super::{Block, Kernel, StmtKind};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::table::{Key, Table};

/// A kernel that obeys the rules of the IR. Only [`Kernel::check`] makes one.
#[derive(Clone, Debug)]
pub struct CheckedKernel(Kernel);

impl CheckedKernel {
    /// How deeply the blocks of one procedure may nest.
    pub const MAX_NESTING: usize = 4096;

    /// The kernel again, to be changed and checked anew.
    pub fn into_inner(self) -> Kernel {
        self.0
    }
}

impl std::ops::Deref for CheckedKernel {
    type Target = Kernel;

    fn deref(&self) -> &Kernel {
        &self.0
    }
}

impl Kernel {
    /// Checks every rule that the documentation of the IR states.
    pub fn check(self) -> Result<CheckedKernel, Diagnostic> {
        match check_all(&self) {
            Ok(()) => Ok(CheckedKernel(self)),
            Err(refusal) => {
                dismantle(self);
                Err(refusal)
            }
        }
    }
}

/// Each part may rely on those before it.
fn check_all(kernel: &Kernel) -> Checked {
    declarations::check(kernel)?;
    expressions::check(kernel)?;
    statements::check(kernel)?;
    calls::check(kernel)?;
    invariants::check(kernel)
}

type Checked<T = ()> = Result<T, Diagnostic>;

/// A rule that no source text should be able to break, since its front end has checked it.
fn require(holds: bool, span: Span, rule: impl std::fmt::Display) -> Checked {
    if holds { Ok(()) } else { Err(malformed(span, rule)) }
}

fn malformed(span: Span, rule: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("the kernel's IR is malformed: {rule}"))
        .label(span, "in the translation of this")
        .help("this is a bug in kplverify; please report it with the kernel")
}

fn look_up<K: Key + std::fmt::Debug, V>(table: &Table<K, V>, key: K, span: Span) -> Checked<&V> {
    table.get(key).ok_or_else(|| malformed(span, format_args!("{key:?} does not exist")))
}

/// Drops a kernel block by block, since one that nests too deeply would overflow the stack.
fn dismantle(mut kernel: Kernel) {
    let bodies = kernel.procedures.values_mut().map(|procedure| &mut procedure.body);
    let mut pending: Vec<Block> = bodies.chain([&mut kernel.main]).map(std::mem::take).collect();
    while let Some(block) = pending.pop() {
        for stmt in block {
            if let StmtKind::If { then, otherwise, .. } = stmt.kind {
                pending.extend([then, otherwise]);
            } else if let StmtKind::Loop(cycle) = stmt.kind {
                pending.extend(cycle.invariants.into_iter().map(|invariant| invariant.setup));
                pending.extend([cycle.head, cycle.body, cycle.step]);
            } else if let StmtKind::Scope { body, .. } = stmt.kind {
                pending.push(body);
            }
        }
    }
}

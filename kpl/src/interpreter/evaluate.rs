//! `eval-word` and `eval-bool`: what an expression gives in one thread.

use rustc_hash::FxHashSet;

use super::program::Program;
use super::thread::Thread;
use crate::inputs::Inputs;
use crate::ir::arithmetic::{self, Variable};
use crate::ir::{Builtin, ExprId, ExprKind, Launch, LocalId, Value};
use crate::table::Table;

pub(crate) struct Evaluator<'a> {
    program: &'a Program<'a>,
    launch: Launch,
    /// What each expression last gave.
    values: Table<ExprId, Value>,
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program<'a>, inputs: &Inputs) -> Self {
        let kernel = program.kernel;
        let values = kernel.exprs.map(|_, expr| match expr.kind {
            ExprKind::Constant(value) => value,
            ExprKind::Param(param) => inputs.param(kernel, param),
            ExprKind::Length(array) => Value::u32(inputs.length(kernel, array).unwrap_or(u32::MAX)),
            _ => Value::zero(expr.ty),
        });
        Self { program, launch: inputs.launch, values }
    }

    #[inline]
    pub fn eval_word(&mut self, root: ExprId, thread: &Thread) -> Value {
        for &expr in self.program.tape(root) {
            self.values[expr] = self.apply(expr, thread);
        }
        self.values[root]
    }

    /// Evaluates an expression whose operands have been.
    #[inline]
    fn apply(&self, id: ExprId, thread: &Thread) -> Value {
        let (expr, values) = (&self.program.kernel.exprs[id], &self.values);
        let read = |variable| match variable {
            Variable::Param(_) | Variable::Length(_) => values[id],
            Variable::Local(local) => Value::from_bits(expr.ty, thread.local(local)),
            Variable::Builtin(builtin) => Value::u32(match builtin {
                Builtin::LocalId(axis) => thread.id.local[axis.index()],
                Builtin::GroupId(axis) => thread.id.group[axis.index()],
                Builtin::Threads(axis) => self.launch.threads()[axis.index()],
                Builtin::Groups(axis) => self.launch.groups()[axis.index()],
                Builtin::SubgroupSize => self.launch.subgroup_size(),
            }),
        };
        arithmetic::evaluate(expr, |operand| values[operand], read)
    }

    /// A local without a value that was used by `root`, the expression just evaluated. The
    /// operand that a selection passes over is not used.
    pub fn forgotten_local(&self, root: ExprId, thread: &Thread) -> Option<LocalId> {
        let kind = |expr: ExprId| &self.program.kernel.exprs[expr].kind;
        let forgotten = |expr: ExprId| match *kind(expr) {
            ExprKind::Local(local) if thread.forgotten.contains(&local) => Some(local),
            _ => None,
        };
        // Most expressions name none, which can be told without following the operands.
        self.program.tape(root).iter().find_map(|&expr| forgotten(expr))?;
        let (mut pending, mut seen) = (vec![root], FxHashSet::default());
        while let Some(expr) = pending.pop() {
            if let Some(local) = forgotten(expr) {
                return Some(local);
            }
            let used = match *kind(expr) {
                ExprKind::Select { condition, if_true, if_false } => {
                    let chosen = if self.values[condition].is_true() { if_true } else { if_false };
                    vec![condition, chosen]
                }
                ref other => other.operands(),
            };
            pending.extend(used.into_iter().filter(|&operand| seen.insert(operand)));
        }
        None
    }
}

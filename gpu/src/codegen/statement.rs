//! Statements and control flow.
//!
//! naga cannot jump to the end of a block. Such a jump sets the function's `leaving` variable
//! instead, and what stands between it and that end runs only while the variable is 0.

use kpl::diagnostic::Diagnostic;
use kpl::ir::{
    BarrierScope, BinaryOp, Claim, ExprId, Loop, Place, ProcedureId, Scalar, Spaces, Stmt,
    StmtKind, UnaryOp,
};
use naga::{Barrier, Block, Statement};

use super::builder::{Exit, NO_SPAN, Operand, Variable};
use super::memory::Location;
use super::{Callee, Generator, Site};

/// Drivers inline every call, so a small kernel can stand for one that they never finish.
const LARGEST_INLINED_SIZE: u64 = 500_000;

/// The position in `exits` of the outermost block that some code may be leaving.
type Escape = Option<usize>;

fn outermost(first: Escape, second: Escape) -> Escape {
    first.into_iter().chain(second).min()
}

fn ends_block(stmt: &Stmt) -> bool {
    matches!(
        stmt.kind,
        StmtKind::Break | StmtKind::Continue | StmtKind::Return | StmtKind::Leave(_)
    )
}

impl Generator<'_> {
    pub(super) fn block(&mut self, block: &[Stmt]) -> Result<Escape, Diagnostic> {
        let reachable = block.iter().position(ends_block).map_or(block.len(), |last| last + 1);
        let mut rest = block[..reachable].iter();
        let mut escape = self.up_to_escape(&mut rest)?;
        while rest.len() > 0 {
            let staying = self.leaving_is(0);
            let condition = self.handle(staying);
            let (accept, later) = self.nested(|this| this.up_to_escape(&mut rest));
            self.push(Statement::If { condition, accept, reject: Block::new() });
            escape = outermost(escape, later?);
        }
        Ok(escape)
    }

    fn up_to_escape(&mut self, rest: &mut std::slice::Iter<Stmt>) -> Result<Escape, Diagnostic> {
        for stmt in rest {
            if let escape @ Some(_) = kpl::recurse(|| self.statement(stmt))? {
                return Ok(escape);
            }
        }
        Ok(None)
    }

    fn statement(&mut self, stmt: &Stmt) -> Result<Escape, Diagnostic> {
        self.span = stmt.span;
        self.body.inlined_size += 1;
        match &stmt.kind {
            StmtKind::Assign { target, value } => {
                let value = self.evaluate(*value)?;
                self.assign(*target, value);
            }
            StmtKind::Forget(local) | StmtKind::Arbitrary(local) => {
                self.assign(*local, Operand::zero(self.kernel.locals[*local].ty));
            }
            StmtKind::Reset(array) => self.reset(*array),
            StmtKind::Load { target, place } => {
                let ty = self.kernel.locals[*target].ty;
                self.access(stmt, place, |this, location, _| {
                    let value = this.load_cell(location, ty);
                    this.assign(*target, value);
                })?;
            }
            StmtKind::Store { place, .. } => {
                self.access(stmt, place, |this, location, values| {
                    this.store_cell(location, values[0]);
                })?;
            }
            StmtKind::Touch(_) => {}
            StmtKind::Atomic { op, place, result, .. } => {
                self.access(stmt, place, |this, location, values| {
                    let operands = [values[0], values[values.len() - 1]];
                    let old = this.atomic(*op, location, operands, result.is_some());
                    if let Some(result) = result {
                        this.assign(*result, old);
                    }
                })?;
            }
            StmtKind::Barrier { scope, orders } => self.barrier(*scope, *orders),
            StmtKind::Subgroup { op, target, .. } => {
                let operands = self.evaluate_all(stmt.expressions())?;
                let value = self.subgroup(*op, &operands)?;
                self.assign(*target, value);
            }
            StmtKind::If { condition, then, otherwise } => {
                return self.branch(condition.value, then, otherwise);
            }
            StmtKind::Loop(cycle) => return self.repeat(|this| this.iteration(cycle)),
            StmtKind::Break => self.push(Statement::Break),
            StmtKind::Continue => {
                let is_loop = |exit: &&Exit| matches!(exit, Exit::LoopBody { .. });
                match self.body.exits.iter().rfind(is_loop) {
                    Some(&exit @ Exit::LoopBody { has_step: true }) => return Ok(self.leave(exit)),
                    _ => self.push(Statement::Continue),
                }
            }
            StmtKind::Return => self.push(Statement::Return { value: None }),
            StmtKind::Call { procedure, arguments } => self.call(*procedure, arguments)?,
            StmtKind::Scope { label, body } => return self.scope(Exit::Scope(*label), body),
            StmtKind::Leave(label) => return Ok(self.leave(Exit::Scope(*label))),
            StmtKind::Assert { condition, claim: Claim::Written } => {
                self.check(*condition, Site::Assertion(stmt.span))?;
            }
            // Only the verifier is asked to check these.
            StmtKind::Assert { claim: Claim::InBounds(_) | Claim::Sequenced { .. }, .. } => {}
            StmtKind::Assume(condition) => self.check(*condition, Site::Assumption(stmt.span))?,
            StmtKind::Unsupported(_) | StmtKind::Relate(_) if self.target.watched => {
                self.note_fault(Operand::bool(true), Site::Unsupported(stmt.span), Operand::u32(0));
            }
            StmtKind::Unsupported(what) => return Err(refusal(stmt, what)),
            StmtKind::Relate(_) => {
                return Err(refusal(stmt, "an annotation that relates two threads"));
            }
        }
        Ok(None)
    }

    /// Performs an access if it is in bounds. `perform` gets the operands that are not indices.
    fn access(
        &mut self,
        stmt: &Stmt,
        place: &Place,
        perform: impl FnOnce(&mut Self, &Location, &[Operand]),
    ) -> Result<(), Diagnostic> {
        let operands = self.evaluate_all(stmt.expressions())?;
        let (indices, values) = operands.split_at(place.indices().count());
        let location = self.locate(place, indices);
        self.when(location.in_bounds, |this| perform(this, &location, values));
        Ok(())
    }

    fn check(&mut self, condition: ExprId, site: Site) -> Result<(), Diagnostic> {
        if self.target.watched {
            let holds = self.evaluate(condition)?;
            let fails = self.unary(UnaryOp::Not, holds);
            self.note_fault(fails, site, Operand::u32(0));
        }
        Ok(())
    }

    fn barrier(&mut self, scope: BarrierScope, orders: Spaces) {
        let flags = match scope {
            BarrierScope::Subgroup => {
                self.need_subgroups();
                self.need(wgpu::Features::SUBGROUP_BARRIER, "subgroup barriers");
                Barrier::SUB_GROUP
            }
            // Textures are buffers here.
            BarrierScope::Group => match (orders.global || orders.texture, orders.shared) {
                (true, true) => Barrier::STORAGE | Barrier::WORK_GROUP,
                (true, false) => Barrier::STORAGE,
                (false, _) => Barrier::WORK_GROUP,
            },
        };
        self.push(Statement::ControlBarrier(flags));
    }

    fn branch(
        &mut self,
        condition: ExprId,
        then: &[Stmt],
        otherwise: &[Stmt],
    ) -> Result<Escape, Diagnostic> {
        match self.evaluate(condition)? {
            Operand::Known(truth) => {
                let taken = if truth.is_true() { then } else { otherwise };
                let (block, escape) = self.nested(|this| this.block(taken));
                self.push(Statement::Block(block));
                escape
            }
            Operand::Computed(_, condition) => {
                let (accept, first) = self.nested(|this| this.block(then));
                let (reject, second) = self.nested(|this| this.block(otherwise));
                self.push(Statement::If { condition, accept, reject });
                Ok(outermost(first?, second?))
            }
        }
    }

    /// The step is not a `continuing` block, which no `break` may leave.
    fn iteration(&mut self, cycle: &Loop) -> Result<Escape, Diagnostic> {
        self.block(&cycle.head)?;
        self.span = cycle.condition.span;
        let goes_on = self.evaluate(cycle.condition.value)?;
        let ends = self.unary(UnaryOp::Not, goes_on);
        self.break_when(ends);
        let exit = Exit::LoopBody { has_step: !cycle.step.is_empty() };
        let from_body = self.scope(exit, &cycle.body)?;
        self.break_if_leaving(from_body);
        let from_step = self.block(&cycle.step)?;
        self.break_if_leaving(from_step);
        Ok(outermost(from_body, from_step))
    }

    fn break_if_leaving(&mut self, escape: Escape) {
        if escape.is_some() {
            let staying = self.leaving_is(0);
            let leaving = self.unary(UnaryOp::Not, staying);
            self.break_when(leaving);
        }
    }

    fn scope(&mut self, exit: Exit, body: &[Stmt]) -> Result<Escape, Diagnostic> {
        let position = self.body.exits.len();
        self.body.exits.push(exit);
        let escape = self.block(body)?;
        self.body.exits.pop();
        if escape.is_some() {
            let (arrived, leaving) = (self.leaving_is(position + 1), self.leaving());
            let further = self.read(leaving);
            let still = self.select(arrived, Operand::u32(0), further);
            self.write(leaving, still);
        }
        Ok(escape.filter(|&target| target < position))
    }

    fn leave(&mut self, exit: Exit) -> Escape {
        let position = self.body.exits.iter().rposition(|&open| open == exit)?;
        let leaving = self.leaving();
        self.write(leaving, Operand::u32(position as u32 + 1));
        Some(position)
    }

    fn leaving(&mut self) -> Variable {
        let variable = self.body.leaving.unwrap_or_else(|| self.variable("leaving", Scalar::U32));
        *self.body.leaving.insert(variable)
    }

    fn leaving_is(&mut self, value: usize) -> Operand {
        let leaving = self.leaving();
        let current = self.read(leaving);
        self.binary(BinaryOp::Equal, current, Operand::u32(value as u32))
    }

    fn call(&mut self, procedure: ProcedureId, arguments: &[ExprId]) -> Result<(), Diagnostic> {
        let values = self.evaluate_all(arguments.iter().copied())?;
        for (&formal, value) in self.kernel.procedures[procedure].formals.iter().zip(values) {
            self.assign(formal, value);
        }
        let span = self.span;
        let Callee { function, inlined_size, depth } = self.callee(procedure)?;
        self.span = span;
        self.reach_depth(self.body.depth + depth);
        self.body.inlined_size += inlined_size;
        if self.body.inlined_size > LARGEST_INLINED_SIZE {
            return Err(self.impossible(format_args!(
                "a kernel of more than {LARGEST_INLINED_SIZE} statements, once its calls are inlined,"
            )));
        }
        self.push(Statement::Call { function, arguments: Vec::new(), result: None });
        Ok(())
    }

    fn callee(&mut self, id: ProcedureId) -> Result<Callee, Diagnostic> {
        if let Some(&callee) = self.callees.get(&id) {
            return Ok(callee);
        }
        let procedure = &self.kernel.procedures[id];
        let caller = std::mem::take(&mut self.body);
        self.block(&procedure.body)?;
        let body = std::mem::replace(&mut self.body, caller);
        let (inlined_size, depth) = (body.inlined_size, body.greatest_depth);
        let function = self.module.functions.append(body.into_function(&procedure.name), NO_SPAN);
        Ok(*self.callees.entry(id).or_insert(Callee { function, inlined_size, depth }))
    }
}

fn refusal(stmt: &Stmt, what: &str) -> Diagnostic {
    Diagnostic::new("this kernel cannot be compiled for a GPU")
        .label(stmt.span, format!("not supported: {what}"))
}

//! naga's statements. Calls are inlined.

use kpl::ir::{BarrierScope, BinaryOp, Block, LabelId, Scalar, Spaces, StmtKind};
use naga::{Barrier, Expression, Handle, RayQueryFunction, Statement, SwitchValue, TypeInner};

use super::{Frame, Lowering};
use crate::shader::build::{Class, Declaration, Lowered, Val, unsupported};

const SHARED: Spaces = Spaces { global: false, texture: false, shared: true };

impl<'k> Lowering<'k> {
    /// The body of a function. `key` tells its variables from those of other functions.
    pub fn body(
        &mut self,
        function: &'k naga::Function,
        key: usize,
        arguments: Vec<Val<'k>>,
        exit: Option<(LabelId, Val<'k>)>,
    ) -> Lowered<Block> {
        let mut frame = Frame {
            function: Some(function),
            arguments,
            exit,
            ..Frame::new(&function.expressions)
        };
        let outer = self.builder.open();
        let outcome = self.variables(&mut frame, function, key);
        let outcome = outcome.and_then(|()| self.statements(&mut frame, &function.body));
        self.builder.close(outer, outcome)
    }

    fn variables(
        &mut self,
        frame: &mut Frame<'k>,
        function: &naga::Function,
        key: usize,
    ) -> Lowered<()> {
        for (handle, variable) in function.local_variables.iter() {
            self.builder.span = self.locate(function.local_variables.get_span(handle));
            if let TypeInner::RayQuery { .. } = self.module.types[variable.ty].inner {
                frame.variables.push(Val::Nothing);
                continue;
            }
            let declaration = Declaration {
                name: variable.name.clone().unwrap_or_default(),
                span: self.builder.span,
                ty: self.ty(variable.ty)?,
                class: Class::Thread { key: (key, handle.index()) },
                is_anonymous: false,
                initial: variable.init.map(|init| self.value(frame, init)).transpose()?,
            };
            frame.variables.push(Val::Pointer(self.builder.declare(declaration)?));
        }
        Ok(())
    }

    fn block(&mut self, frame: &mut Frame<'k>, block: &'k naga::Block) -> Lowered<Block> {
        let outer = self.builder.open();
        let outcome = self.statements(frame, block);
        self.builder.close(outer, outcome)
    }

    fn statements(&mut self, frame: &mut Frame<'k>, block: &'k naga::Block) -> Lowered<()> {
        block.span_iter().try_for_each(|(statement, &span)| {
            self.builder.reserve(0)?;
            self.builder.span = self.locate(span);
            kpl::recurse(|| self.statement(frame, statement))
        })
    }

    fn statement(&mut self, frame: &mut Frame<'k>, statement: &'k Statement) -> Lowered<()> {
        match *statement {
            Statement::Emit(ref range) => {
                range.clone().try_for_each(|each| self.emit(frame, each))?
            }
            Statement::Block(ref block) => self.statements(frame, block)?,
            Statement::If { condition, ref accept, ref reject } => {
                let span = self.locate(frame.expressions.get_span(condition));
                let condition = self.term(frame, condition)?;
                if let Some(truth) = condition.constant() {
                    return self.statements(frame, if truth.is_true() { accept } else { reject });
                }
                let (then, otherwise) = (self.block(frame, accept)?, self.block(frame, reject)?);
                self.builder.branch(condition, span, then, otherwise);
            }
            Statement::Switch { selector, ref cases } => self.switch(frame, selector, cases)?,
            Statement::Loop { ref body, ref continuing, break_if } => {
                self.cycle(frame, body, continuing, break_if)?;
            }
            Statement::Break => match frame.switch {
                Some(label) => self.builder.leave(label),
                None => self.builder.emit(StmtKind::Break),
            },
            Statement::Continue => self.builder.emit(StmtKind::Continue),
            Statement::Return { value } => match frame.exit.clone() {
                None => self.builder.emit(StmtKind::Return),
                Some((label, result)) => {
                    if let Some(value) = value {
                        let value = self.value(frame, value)?;
                        self.builder.write_locals(&result, &value)?;
                    }
                    self.builder.leave(label);
                }
            },
            Statement::Call { function, ref arguments, result } => {
                let arguments = self.values(frame, arguments.iter().copied())?;
                let value = self.call(function, arguments)?;
                frame.values.extend(result.map(|result| (result, value)));
            }
            Statement::Store { pointer, value } => {
                let (target, value) = (self.value(frame, pointer)?, self.value(frame, value)?);
                self.point_at(frame, pointer);
                self.builder.store(target.pointer()?, &value)?;
            }
            Statement::ControlBarrier(flags) => {
                let is_subgroup = flags.contains(Barrier::SUB_GROUP);
                let scope = if is_subgroup { BarrierScope::Subgroup } else { BarrierScope::Group };
                let orders = Spaces {
                    global: flags.contains(Barrier::STORAGE),
                    texture: flags.contains(Barrier::TEXTURE),
                    shared: flags.contains(Barrier::WORK_GROUP) || is_subgroup,
                };
                if is_subgroup {
                    self.builder.assume_subgroup_layout();
                    self.builder.assume(
                        "subgroup-barrier",
                        "`subgroupBarrier` orders workgroup memory in its subgroup, which wgpu \
                         asks of Metal but not of Vulkan",
                    );
                }
                self.builder.emit(StmtKind::Barrier { scope, orders });
            }
            Statement::WorkGroupUniformLoad { pointer, result } => {
                let barrier = StmtKind::Barrier { scope: BarrierScope::Group, orders: SHARED };
                let pointer = self.value(frame, pointer)?;
                self.builder.emit(barrier.clone());
                frame.values.insert(result, self.builder.load(pointer.pointer()?)?);
                self.builder.emit(barrier);
            }
            Statement::Atomic { pointer, fun, value, result } => {
                let old = self.atomic(frame, pointer, fun, value)?;
                frame.values.extend(result.map(|result| (result, old)));
            }
            Statement::ImageStore { image, coordinate, array_index, value } => {
                let (texture, at) = self.texel(frame, image, (coordinate, array_index))?;
                let value = self.value(frame, value)?;
                self.builder.store_texel(&texture, &at, &value)?;
            }
            Statement::ImageAtomic { image, coordinate, array_index, fun, value } => {
                let (texture, at) = self.texel(frame, image, (coordinate, array_index))?;
                let call = self.atomic_call(frame, fun, value)?;
                self.builder.atomic_texel(&texture, &at, call)?;
            }
            Statement::SubgroupBallot { result, predicate } => {
                let always = self.builder.u32(1).to(Scalar::Bool);
                let predicate = predicate.map_or(Ok(always), |test| self.term(frame, test))?;
                frame.values.insert(result, self.builder.ballot(predicate));
            }
            Statement::SubgroupGather { mode, argument, result } => {
                let gathered = self.gather(frame, mode, argument)?;
                frame.values.insert(result, gathered);
            }
            Statement::SubgroupCollectiveOperation { op, collective_op, argument, result } => {
                let argument = self.value(frame, argument)?;
                let op = super::collective::combination(op, collective_op);
                frame.values.insert(result, self.builder.subgroup(op, &argument));
            }
            Statement::SubgroupBallotFindBit { order, argument, result } => {
                let ballot = self.value(frame, argument)?;
                let lane =
                    self.builder.find_lane(&ballot, order == naga::BallotFindBitOrder::Msb)?;
                frame.values.insert(result, lane.into());
            }
            // Its arguments were evaluated where they were emitted.
            Statement::DebugPrintf { .. } => {}
            Statement::MemoryBarrier(_) => return Err(unsupported("a fence in WGSL")),
            Statement::Kill => return Err(unsupported("`discard` in a compute shader")),
            Statement::CooperativeStore { .. } => return Err(unsupported("a cooperative matrix")),
            // A ray query touches no memory that threads share, and may find anything.
            Statement::RayQuery { ref fun, .. } => match *fun {
                RayQueryFunction::Proceed { result } => {
                    frame.values.insert(result, self.builder.arbitrary(Scalar::Bool).into());
                }
                RayQueryFunction::Begin
                | RayQueryFunction::Initialize { .. }
                | RayQueryFunction::GenerateIntersection { .. }
                | RayQueryFunction::ConfirmIntersection
                | RayQueryFunction::Terminate => {}
            },
            Statement::RayPipelineFunction(_) | Statement::HitObject { .. } => {
                return Err(unsupported("ray tracing"));
            }
        }
        Ok(())
    }

    /// Narrows the place to the access, unless the pointer was made in an earlier statement.
    fn point_at(&mut self, frame: &Frame<'k>, pointer: Handle<Expression>) {
        let (outer, inner) = (self.builder.span, self.locate(frame.expressions.get_span(pointer)));
        if outer.file == inner.file && outer.start <= inner.start && inner.end <= outer.end {
            self.builder.span = inner;
        }
    }

    fn call(
        &mut self,
        handle: Handle<naga::Function>,
        arguments: Vec<Val<'k>>,
    ) -> Lowered<Val<'k>> {
        let (function, span) = (&self.module.functions[handle], self.builder.span);
        let result = match &function.result {
            Some(result) => self.ty(result.ty).and_then(|ty| self.builder.temporaries(&ty))?,
            None => Val::Nothing,
        };
        let label = self.builder.label();
        let body = self.body(function, handle.index(), arguments, Some((label, result.clone())))?;
        self.builder.span = span;
        self.builder.scope(label, body);
        Ok(result)
    }

    fn cycle(
        &mut self,
        frame: &mut Frame<'k>,
        body: &'k naga::Block,
        continuing: &'k naga::Block,
        break_if: Option<Handle<Expression>>,
    ) -> Lowered<()> {
        let (span, switch) = (self.builder.span, frame.switch.take());
        let outer = self.builder.open_loop();
        let outcome = self.statements(frame, body);
        let body = self.builder.close(outer, outcome);
        frame.switch = switch;
        let body = body?;
        let outer = self.builder.open_loop();
        let outcome = self.statements(frame, continuing).and_then(|()| {
            let Some(condition) = break_if else { return Ok(()) };
            self.builder.span = self.locate(frame.expressions.get_span(condition));
            let condition = self.term(frame, condition)?;
            self.builder.either(condition, |builder, holds| {
                if holds {
                    builder.emit(StmtKind::Break);
                }
                Ok(())
            })
        });
        let step = self.builder.close(outer, outcome)?;
        self.builder.cycle(span, body, step);
        Ok(())
    }

    fn switch(
        &mut self,
        frame: &mut Frame<'k>,
        selector: Handle<Expression>,
        cases: &'k [naga::SwitchCase],
    ) -> Lowered<()> {
        let span = self.locate(frame.expressions.get_span(selector));
        let selector = self.term(frame, selector)?;
        let label = self.builder.label();
        let (mut arms, mut otherwise) = (Vec::new(), Block::new());
        // Only the empty cases that stand for a list of selectors fall through.
        for clause in cases.split_inclusive(|case| !case.fall_through) {
            let tests = clause.iter().map(|case| match case.value {
                SwitchValue::I32(value) => Some(selector.equals(value)),
                SwitchValue::U32(value) => Some(selector.equals(value)),
                SwitchValue::Default => None,
            });
            let tests: Option<Vec<_>> = tests.collect();
            let enclosing = frame.switch.replace(label);
            let body = self.block(frame, &clause[clause.len() - 1].body);
            frame.switch = enclosing;
            match tests {
                Some(tests) => arms.push((Val::vector(tests).reduce(BinaryOp::Or)?, body?)),
                None => otherwise = body?,
            }
        }
        let outer = self.builder.open();
        self.builder.choose(span, arms, otherwise);
        let body = self.builder.close(outer, Ok(()))?;
        self.builder.span = span;
        self.builder.scope(label, body);
        Ok(())
    }
}

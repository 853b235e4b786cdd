//! Calls, which are inlined.

use std::rc::Rc;

use kpl::ir::{ExprId, LabelId, Scalar};
use kpl::source::Span;
use rustc_hash::FxHashMap;

use super::copy::Source;
use super::facts::FrameId;
use super::pointer::{Pointer, Target};
use super::unsequenced::Earlier;
use super::value::{Val, Variable};
use super::{Builder, Lowered, Lowering, Plan, unsupported};
use crate::c::llvm::{BlockId, Function, FunctionId, Instruction, Op, Register, Term};

/// One inlined call, or the kernel itself.
pub(super) struct Frame<'m> {
    pub id: FrameId,
    pub function: &'m Function<'m>,
    pub plan: Rc<Plan<'m>>,
    /// Stands for any place in the function that is in none of the user's files.
    pub call: Span,
    pub values: Vec<Val>,
    /// The values of the variables that are assigned once.
    pub names: FxHashMap<Register, Val>,
    pub phis: FxHashMap<Register, Variable>,
    /// The open scopes that something has left.
    pub labels: FxHashMap<BlockId, LabelId>,
    pub earlier: FxHashMap<Register, Earlier>,
    pub postconditions: Vec<(ExprId, Span)>,
    /// Stands for the result in the postconditions.
    pub promised: Option<Variable>,
    pub result: Val,
}

/// A made-up address, which only tells functions apart.
pub(super) fn function_address(function: FunctionId) -> i64 {
    0x1000 + 16 * function as i64
}

impl<'m> Lowering<'_, 'm> {
    pub fn push_frame(&mut self, id: FrameId, callee: FunctionId) {
        let function = &self.program.module.functions[callee];
        self.frames.push(Frame {
            id,
            function,
            plan: self.program.plan(callee),
            call: self.ir.span,
            values: vec![Val::Undefined; function.instructions.len()],
            names: FxHashMap::default(),
            phis: FxHashMap::default(),
            labels: FxHashMap::default(),
            earlier: FxHashMap::default(),
            postconditions: Vec::new(),
            promised: None,
            result: Val::Undefined,
        });
    }

    /// Lowers the body of the innermost frame, and leaves it.
    pub fn run_frame(&mut self) -> Val {
        let plan = self.frame().plan.clone();
        kpl::recurse(|| self.lower_nodes(&plan.nodes));
        self.check_postconditions();
        self.frames.pop().map_or(Val::Undefined, |frame| frame.result)
    }

    pub fn lower_call(&mut self, call: &'m Instruction<'m>) -> Lowered<Val> {
        let module = self.program.module;
        let arguments = self.operands(&call.operands[1..])?;
        if let Term::Symbol(symbol) = call.operands[0].term {
            return match module.function_ids.get(symbol) {
                Some(&callee) => self.call(callee, call, &arguments),
                None => unsupported(format!("a call of `{symbol}`")),
            };
        }
        let pointer = self.pointer_operand(&call.operands[0])?;
        let address = self.address(&pointer);
        let fits = |&&callee: &&FunctionId| {
            let function = &module.functions[callee];
            function.result == call.ty && !function.is_kernel && function.takes(&call.operands[1..])
        };
        let mut choices = Vec::new();
        for &callee in module.address_taken.iter().filter(fits) {
            let is_this = self.ir.formula([address], |[at]| at.equals(function_address(callee)));
            choices.push((is_this, Ok(callee)));
        }
        choices.push((self.ir.formula([address], |[at]| at.equals(0)), Err(Target::Null)));
        choices.push((self.ir.truth(true), Err(Target::Raw)));
        self.choose(&choices, &call.ty, &mut |this, choice| match *choice {
            Ok(callee) => this.call(callee, call, &arguments),
            Err(Target::Null) => {
                this.through(&Pointer::null(), &call.ty, &mut |_, _, _| Ok(Val::Undefined))
            }
            Err(_) => unsupported("a call through a pointer to a function that is not known"),
        })
    }

    fn call(
        &mut self,
        callee: FunctionId,
        call: &'m Instruction<'m>,
        arguments: &[Val],
    ) -> Lowered<Val> {
        let function = &self.program.module.functions[callee];
        if function.blocks.is_empty() {
            self.call_library(function, call, arguments)
        } else if function.takes(&call.operands[1..]) && function.result == call.ty {
            self.inline(callee, arguments)
        } else {
            unsupported("a call whose arguments do not match the function's parameters")
        }
    }

    pub fn inline(&mut self, callee: FunctionId, arguments: &[Val]) -> Lowered<Val> {
        let function = &self.program.module.functions[callee];
        if self.frames.iter().any(|frame| std::ptr::eq(frame.function, function)) {
            return unsupported("a recursive call");
        }
        if self.instructions_left == 0 {
            return unsupported("a call in a kernel that is too large once its calls are inlined");
        }
        let (site, choices, span) = (self.site, self.choices, self.ir.span);
        let pin = |value| self.ir.map(value, Builder::pin);
        let arguments: Vec<_> = arguments.iter().map(pin).collect();
        let id = self.facts.frame(site, callee);
        self.push_frame(id, callee);
        for (register, value) in arguments.into_iter().enumerate() {
            self.site = (id, register);
            let bound = self.bind(register, value);
            self.report(bound);
        }
        let result = self.run_frame();
        (self.site, self.choices, self.ir.span) = (site, choices, span);
        Ok(result)
    }

    fn bind(&mut self, register: Register, mut value: Val) -> Lowered<()> {
        let parameter = &self.frame().function.instructions[register];
        if let Op::Parameter { by_value: Some(ty), .. } = &parameter.op {
            let own = Pointer::to_object(self.variable_object(register, ty));
            let from = Source::Memory(self.pointer(&value), self.ir.span);
            let size = self.ir.integer(Scalar::U64, ty.size());
            self.copy(&own, &from, size, false)?;
            value = Val::Pointer(own);
        }
        self.frame_mut().values[register] = value;
        Ok(())
    }
}

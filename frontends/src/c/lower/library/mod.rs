//! The built-in functions of OpenCL C and CUDA, and calls of functions that have no body.
//!
//! Invariant: a function gives its real result, or one that proofs leave unconstrained and that
//! no replay makes up, or it is unsupported.

mod access_log;
mod annotations;
mod async_copies;
mod atomics;
mod floats;
mod images;
mod integers;
mod lanewise;
mod printing;
mod relations;
mod subgroups;
mod symbol;
mod vectors;
mod work_items;

use kpl::ir::{Claim, ExprId, Scalar, StmtKind};
pub(super) use symbol::Symbol;

use super::copy::Source;
use super::value::Val;
use super::{Builder, Lowered, Lowering, unsupported};
use crate::c::llvm::{Function, Instruction, Op, Type};

/// What the built-in functions remember during one pass over a kernel.
#[derive(Default)]
pub(super) struct State {
    annotations: Vec<annotations::Open>,
    copies: Vec<async_copies::Transfer>,
    images: images::Images,
    log: access_log::Log,
    /// Whether a thread's index in its group, or the group's size, has been computed.
    uses_group_axes: bool,
}

/// A call of a built-in function.
struct Call<'a> {
    name: &'a str,
    symbol: &'a str,
    /// Whether its first number is of a signed type, if its symbol says.
    signed: Option<bool>,
    arguments: &'a [Val],
    types: &'a [Type],
    result: &'a Type,
}

/// `None` if the call is not of the functions that were tried.
type Outcome = Lowered<Option<Val>>;

fn number(value: ExprId) -> Outcome {
    Ok(Some(Val::Number(value)))
}

fn nothing() -> Outcome {
    Ok(Some(Val::Undefined))
}

impl<'m> Lowering<'_, 'm> {
    pub(super) fn call_library(
        &mut self,
        function: &Function<'m>,
        instruction: &Instruction<'m>,
        given: &[Val],
    ) -> Lowered<Val> {
        let symbol = Symbol::parse(function.symbol);
        let (mut arguments, mut types) = (Vec::new(), Vec::new());
        for (position, (value, operand)) in given.iter().zip(&instruction.operands[1..]).enumerate()
        {
            let parameter = function.instructions.get(position).map(|parameter| &parameter.op);
            if let Some(Op::Parameter { by_value: Some(ty), .. }) = parameter {
                let pointer = self.pointer(value);
                arguments.push(self.load_part(&pointer, ty, false)?);
                types.push(ty.clone());
            } else {
                arguments.push(value.clone());
                types.push(operand.ty.clone());
            }
        }
        let takes_pointers = types.iter().any(Type::holds_pointers);
        if takes_pointers {
            // What the function stores may change the variables that its arguments read.
            arguments = arguments.iter().map(|value| self.ir.map(value, Builder::pin)).collect();
        }
        let (name, signed, result) = (symbol.name, symbol.signed, &instruction.ty);
        let call = Call {
            name,
            symbol: function.symbol,
            signed,
            arguments: &arguments,
            types: &types,
            result,
        };

        let is_builtin =
            symbol.is_reserved || (symbol.is_mangled && !self.program.device.is_cuda());
        // A CUDA file may declare one of the toolkit's functions again.
        let is_from_c = self.program.device.is_cuda();
        let outcome = match (name, arguments.len()) {
            ("memcpy" | "memmove" | "memset", 3 | 4) if is_builtin || is_from_c => {
                Some(self.copy_bytes(&call, instruction)?)
            }
            ("printf" | "vprintf", _) => Some(self.print(&call)?),
            ("__assert_fail" | "__assertfail" | "trap" | "__trap", _)
                if is_builtin || is_from_c =>
            {
                let condition = self.ir.truth(false);
                self.jump(StmtKind::Assert { condition, claim: Claim::Written });
                Some(Val::Undefined)
            }
            _ if is_builtin || (is_from_c && name.starts_with("__")) => self.builtin(&call)?,
            _ if is_from_c => self.lanewise(&call, |args| floats::c_function(name, args))?,
            _ => None,
        };
        match outcome {
            Some(value) => Ok(value),
            None if takes_pointers => {
                unsupported(format!("a call of `{name}`, which is given a pointer and has no body"))
            }
            None if is_builtin => self.unknown_builtin(&call),
            None => {
                let text =
                    format!("`{name}`, which has no body, accesses no memory and has no barrier");
                self.ir.assume_that("undefined-function", &text);
                Ok(self.ir.arbitrary_value(result))
            }
        }
    }

    fn builtin(&mut self, call: &Call<'_>) -> Outcome {
        let families: [fn(&mut Self, &Call<'_>) -> Outcome; 9] = [
            Self::annotation,
            Self::work_item,
            Self::synchronisation,
            Self::atomic,
            Self::subgroup,
            Self::image,
            Self::async_copy,
            Self::vector_function,
            Self::scalar_function,
        ];
        families.into_iter().find_map(|family| family(self, call).transpose()).transpose()
    }

    /// A function that only computes a value can go uncomputed. Any other may be a barrier.
    fn unknown_builtin(&mut self, call: &Call<'_>) -> Lowered<Val> {
        let is_float = |ty: &Type| matches!(ty.lane(), Type::Float(_));
        let is_collective = ["group", "nvvm"].iter().any(|word| call.name.contains(word));
        let only_computes = self.program.device.is_cuda()
            || call.name == "mad_sat"
            || call.types.iter().chain([call.result]).any(is_float);
        if is_collective || !only_computes || *call.result == Type::Void {
            return unsupported(format!("the built-in function `{}`", call.name));
        }
        self.ir.end_replay();
        Ok(self.ir.arbitrary_value(call.result))
    }

    fn copy_bytes(&mut self, call: &Call<'_>, instruction: &Instruction<'m>) -> Lowered<Val> {
        let (to, length) = (self.pointer(&call.arguments[0]), self.argument_number(call, 2)?);
        let from = match call.name {
            "memset" => Source::Fill(self.argument_number(call, 1)?),
            _ => {
                let span = self.place_of_pointer(&instruction.operands[2]);
                Source::Memory(self.pointer(&call.arguments[1]), span)
            }
        };
        self.ir.span = self.place_of_pointer(&instruction.operands[1]);
        self.copy(&to, &from, length, call.name == "memmove")?;
        Ok(Val::Pointer(to))
    }

    /// A scalar argument, with the sign that it happens to have.
    fn argument_number(&mut self, call: &Call<'_>, position: usize) -> Lowered<ExprId> {
        match call.arguments.get(position) {
            Some(value) => self.number(value, &call.types[position]),
            None => unsupported(format!("this form of `{}`", call.name)),
        }
    }

    fn argument_as(&mut self, call: &Call<'_>, position: usize, ty: Scalar) -> Lowered<ExprId> {
        let number = self.argument_number(call, position)?;
        Ok(self.ir.convert(number, ty))
    }

    /// A scalar as a number of the sign that the function's symbol gives.
    fn signed_number(&mut self, call: &Call<'_>, value: &Val, ty: &Type) -> Lowered<ExprId> {
        let number = self.number(value, ty)?;
        Ok(call.signed.map_or(number, |signed| self.ir.with_sign(number, signed)))
    }
}

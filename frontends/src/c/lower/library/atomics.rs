//! The atomic functions of OpenCL 1.x, OpenCL 2.0 and CUDA.

use kpl::ir::{AtomicOp, BinaryOp, ExprId, Scalar, Space, StmtKind};

use super::{Call, Outcome, nothing, number};
use crate::c::ctype::CType;
use crate::c::llvm::Type;
use crate::c::lower::layout::Cell;
use crate::c::lower::pointer::Pointer;
use crate::c::lower::value::Val;
use crate::c::lower::{Lowered, Lowering, unsupported};
use crate::c::usage::Lanes;

/// OpenCL's `memory_scope_device` and `memory_scope_all_svm_devices`.
const WIDE_SCOPES: [i128; 2] = [2, 3];

impl Lowering<'_, '_> {
    pub(super) fn atomic(&mut self, call: &Call<'_>) -> Outcome {
        let prefixes = ["atomic_fetch_", "atomic_", "atom_", "atomic"];
        let name = prefixes.iter().find_map(|prefix| call.name.strip_prefix(prefix));
        let (Some(name), Some(Type::Pointer)) = (name, call.types.first()) else { return Ok(None) };
        let suffixes = ["_explicit", "_block", "_system"];
        let name = suffixes.iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(name);
        let pointer = self.pointer(&call.arguments[0]);
        self.note_scope(call, name)?;

        let argument = |this: &mut Self, position: usize| match call.arguments.get(position) {
            Some(value) => this.signed_number(call, value, &call.types[position]),
            None => unsupported(format!("this form of `{}`", call.name)),
        };
        let constant = |this: &mut Self, value: i64| {
            let own = call.result.scalar().filter(|&ty| ty != Scalar::Bool);
            let constant = this.ir.integer(own.unwrap_or(Scalar::I32), value);
            this.ir.with_sign(constant, call.signed != Some(false))
        };
        let update = AtomicOp::Update;
        let (op, operand) = match name {
            "add" | "Add" => (update(BinaryOp::Add), argument(self, 1)?),
            "sub" | "Sub" => (update(BinaryOp::Subtract), argument(self, 1)?),
            "min" | "Min" => (update(BinaryOp::Min), argument(self, 1)?),
            "max" | "Max" => (update(BinaryOp::Max), argument(self, 1)?),
            "and" | "And" => (update(BinaryOp::And), argument(self, 1)?),
            "or" | "Or" => (update(BinaryOp::Or), argument(self, 1)?),
            "xor" | "Xor" => (update(BinaryOp::Xor), argument(self, 1)?),
            "xchg" | "exchange" | "Exch" => (AtomicOp::Exchange, argument(self, 1)?),
            "inc" => (update(BinaryOp::Add), constant(self, 1)),
            "dec" => (update(BinaryOp::Subtract), constant(self, 1)),
            "Inc" => (AtomicOp::IncrementWrapping, self.argument_as(call, 1, Scalar::U32)?),
            "Dec" => (AtomicOp::DecrementWrapping, self.argument_as(call, 1, Scalar::U32)?),
            "load" => (AtomicOp::Load, constant(self, 0)),
            "store" => (AtomicOp::Store, argument(self, 1)?),
            "flag_clear" => (AtomicOp::Store, constant(self, 0)),
            "flag_test_and_set" => (AtomicOp::Exchange, constant(self, 1)),
            "cmpxchg" | "CAS" => {
                (AtomicOp::CompareExchange { expected: argument(self, 1)? }, argument(self, 2)?)
            }
            "compare_exchange_strong" | "compare_exchange_weak" => {
                let desired = argument(self, 2)?;
                return self.compare_exchange(call, &pointer, desired, name.ends_with("weak"));
            }
            "init" => {
                self.store(&pointer, &call.types[1], &call.arguments[1], Lanes::MAX)?;
                return nothing();
            }
            _ => return Ok(None),
        };
        let old = self.apply_atomic(&pointer, op, operand)?;
        Ok(Some(self.result(call.result, vec![old])))
    }

    fn note_scope(&mut self, call: &Call<'_>, name: &str) -> Lowered<()> {
        let with_scope = match name {
            "load" | "flag_clear" | "flag_test_and_set" => 3,
            "compare_exchange_strong" | "compare_exchange_weak" => 6,
            _ => 4,
        };
        let mut is_narrow = call.name.ends_with("_block");
        if call.arguments.len() == with_scope {
            let scope = self.argument_number(call, with_scope - 1)?;
            is_narrow |=
                self.ir.as_integer(scope).is_none_or(|scope| !WIDE_SCOPES.contains(&scope));
        }
        if is_narrow {
            let text = "each atomic operation's scope holds all the threads that access its object";
            self.ir.assume_that("atomic-scope", text);
        }
        Ok(())
    }

    /// C11's form, which reads the expected value through a pointer and leaves the old one there.
    fn compare_exchange(
        &mut self,
        call: &Call<'_>,
        object: &Pointer,
        desired: ExprId,
        is_weak: bool,
    ) -> Outcome {
        let (ty, holder) = (&call.types[2], self.pointer(&call.arguments[1]));
        let expected = self.load(&holder, ty, Lanes::MAX)?;
        let expected = self.number(&expected, ty)?;
        let expected = self.ir.reinterpret(expected, self.ir.ty(desired));
        let expected = self.ir.pin(expected);
        // A weak exchange may fail for no reason, and then stores what is there already.
        let gives_up = if is_weak { self.ir.arbitrary(Scalar::Bool) } else { self.ir.truth(false) };
        let desired = self.ir.select(gives_up, expected, desired);
        let old = self.apply_atomic(object, AtomicOp::CompareExchange { expected }, desired)?;
        let failed = self.ir.formula([old, expected, gives_up], |[old, expected, gives_up]| {
            old.as_integer(false).differs(expected.as_integer(false)) | gives_up
        });
        self.when(failed, |this| {
            let stored = this.store(&holder, ty, &Val::Number(old), Lanes::MAX);
            this.report(stored);
        });
        number(self.ir.not(failed))
    }

    /// Returns the old value.
    fn apply_atomic(
        &mut self,
        pointer: &Pointer,
        op: AtomicOp,
        operand: ExprId,
    ) -> Lowered<ExprId> {
        let scalar = self.ir.ty(operand);
        let ty = Type::of(scalar);
        let old = self.through(pointer, &ty, &mut |this, id, offset| {
            if this.facts.objects[id].space == Space::Private {
                return unsupported("an atomic operation on private memory");
            }
            let cells = this.cells_to_write(id, offset, ty.size());
            let is_whole = cells.len() == 1;
            let mut old = None;
            for cell in cells {
                let Cell::Place(place, leaf @ CType::Number(_)) = cell else {
                    return unsupported("an atomic operation on a pointer");
                };
                // Where the object is also accessed in smaller parts, only the races are exact.
                let (op, operand) = match op {
                    _ if is_whole => (op, operand),
                    AtomicOp::Load | AtomicOp::Store => (op, this.ir.opaque(leaf.cell())),
                    _ => (AtomicOp::Exchange, this.ir.opaque(leaf.cell())),
                };
                let atomic = |target| StmtKind::Atomic { op, place, operand, result: Some(target) };
                old = Some(this.ir.result_of(this.ir.ty(operand), atomic)).filter(|_| is_whole);
            }
            Ok(Val::Number(old.unwrap_or_else(|| this.ir.arbitrary(scalar))))
        })?;
        let old = self.number(&old, &ty)?;
        Ok(self.ir.reinterpret(old, scalar))
    }
}

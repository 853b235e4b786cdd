//! The values of LLVM's registers, and the locals that carry them across control flow.

use kpl::ir::{ExprId, LocalId, Scalar};

use super::facts::{Pointers, Slot};
use super::pointer::{Offset, Pointer, Scaled};
use super::{Builder, Lowered, Lowering, ODD_INTEGER, unsupported};
use crate::c::llvm::Type;

#[derive(Clone, Debug)]
pub(super) enum Val {
    Number(ExprId),
    Pointer(Pointer),
    /// A pointer that has been cast to an integer and may yet be cast back.
    Address(Pointer),
    /// A vector, an array or a struct.
    List(Vec<Val>),
    /// No result, padding, or a lane that is not used.
    Undefined,
}

#[derive(Clone, Debug)]
pub(super) enum Variable {
    /// With a slot if the source gives it no type, so that it takes the sign of its values.
    Number(LocalId, Option<Slot>),
    Pointer {
        slot: Slot,
        tag: LocalId,
        count: LocalId,
    },
    List(Vec<Variable>),
}

impl Val {
    /// A part of a list. A scalar stands for all lanes.
    pub fn part(&self, index: usize) -> Val {
        match self {
            Self::List(parts) => parts.get(index).cloned().unwrap_or(Self::Undefined),
            _ => self.clone(),
        }
    }

    /// The lanes of a value of this type, of which a scalar has one.
    pub fn lanes(&self, ty: &Type) -> Vec<Val> {
        (0..ty.lane_count().unwrap_or(1)).map(|lane| self.part(lane)).collect()
    }

    /// The reverse of [`Self::lanes`].
    pub fn from_lanes(mut lanes: Vec<Val>, ty: &Type) -> Val {
        if ty.lane_count().is_some() { Self::List(lanes) } else { lanes.swap_remove(0) }
    }
}

type Change = fn(&mut Builder, ExprId) -> ExprId;

impl Builder {
    /// Applies `change` to each expression in a value.
    pub fn map(&mut self, value: &Val, change: Change) -> Val {
        match value {
            Val::Number(number) => Val::Number(change(self, *number)),
            Val::Pointer(pointer) => Val::Pointer(self.map_pointer(pointer, change)),
            Val::Address(pointer) => Val::Address(self.map_pointer(pointer, change)),
            Val::List(parts) => {
                Val::List(parts.iter().map(|part| self.map(part, change)).collect())
            }
            Val::Undefined => Val::Undefined,
        }
    }

    pub fn map_pointer(&mut self, pointer: &Pointer, change: Change) -> Pointer {
        let mut pointer = pointer.clone();
        pointer.tag = pointer.tag.map(|tag| change(self, tag));
        pointer.offset.terms.iter_mut().for_each(|term| term.index = change(self, term.index));
        pointer
    }

    /// The pointer that a slot holds as a tag and a number of units.
    pub fn decode(&mut self, known: Pointers, tag: ExprId, count: ExprId) -> Pointer {
        let Pointers { targets, base, unit, can_be_undefined } = known;
        let can_be_undefined = can_be_undefined || targets.is_empty();
        let tag = (targets.len() != 1 || can_be_undefined).then_some(tag);
        let start = Pointer { targets, tag, can_be_undefined, offset: Offset::of(base) };
        self.advance(&start, Scaled::by(count, unit))
    }

    /// A pointer's offset as the `i64` number of units that its slot holds.
    pub fn encode(&mut self, known: &Pointers, pointer: &Pointer) -> ExprId {
        let count = self.count(&pointer.offset.plus(known.base.wrapping_neg()), known.unit.max(1));
        self.convert(count, Scalar::I64)
    }

    /// Any value of a type. Its pointers cannot be followed.
    pub fn arbitrary_value(&mut self, ty: &Type) -> Val {
        match (ty.scalar(), ty.parts()) {
            (Some(scalar), _) => Val::Number(self.arbitrary(scalar)),
            (_, Some(parts)) => {
                Val::List(parts.iter().map(|(_, part)| self.arbitrary_value(part)).collect())
            }
            _ if *ty == Type::Pointer => {
                let address = self.arbitrary(Scalar::U64);
                Val::Pointer(self.pointer_at(address))
            }
            _ => Val::Undefined,
        }
    }
}

impl Lowering<'_, '_> {
    /// A scalar as a number. `ty` is for a value that has none.
    pub fn number(&mut self, value: &Val, ty: &Type) -> Lowered<ExprId> {
        match (value, ty.lane().scalar()) {
            (Val::Number(number), _) => Ok(*number),
            (Val::Pointer(pointer) | Val::Address(pointer), _) => Ok(self.address(pointer)),
            (Val::Undefined, Some(ty)) => Ok(self.ir.arbitrary(ty)),
            _ => unsupported(ODD_INTEGER),
        }
    }

    pub fn pointer(&mut self, value: &Val) -> Pointer {
        match value {
            Val::Pointer(pointer) | Val::Address(pointer) => pointer.clone(),
            Val::Number(number) => {
                let address = self.ir.formula([*number], |[bits]| bits.as_integer(false));
                self.ir.pointer_at(address)
            }
            Val::List(_) | Val::Undefined => {
                let tag = self.ir.arbitrary(Scalar::U32);
                self.ir.decode(Pointers::default(), tag, tag)
            }
        }
    }

    pub fn number_variable(&mut self, slot: Slot, ty: Scalar) -> Variable {
        let known = self.facts.type_of(slot).filter(|known| known.bits() == ty.bits());
        let ty = known.filter(|_| ty.is_integer()).unwrap_or(ty);
        Variable::Number(self.ir.local(None, ty), Some(slot))
    }

    pub fn pointer_variable(&mut self, slot: Slot, name: Option<&str>) -> Variable {
        let tag = self.ir.local(name.map(str::to_owned), Scalar::U32);
        let count = self.ir.local(name.map(|name| format!("{name}.offset")), Scalar::I64);
        Variable::Pointer { slot, tag, count }
    }

    /// A variable for a value that the current instruction chooses among several.
    pub fn choice_variable(&mut self, ty: &Type) -> Variable {
        self.choices += 1;
        let slot = Slot::Choice(self.site, self.choices);
        match (ty.scalar(), ty.parts()) {
            (Some(scalar), _) => self.number_variable(slot, scalar),
            _ if *ty == Type::Pointer => self.pointer_variable(slot, None),
            (_, parts) => Variable::List(
                parts.iter().flatten().map(|(_, part)| self.choice_variable(part)).collect(),
            ),
        }
    }

    /// Marks a variable as one that is assigned again after it has been read.
    pub fn make_mutable(&mut self, variable: &Variable) {
        match variable {
            Variable::Number(local, _) => self.ir.mutable.extend([*local]),
            Variable::Pointer { tag, count, .. } => self.ir.mutable.extend([*tag, *count]),
            Variable::List(parts) => parts.iter().for_each(|part| self.make_mutable(part)),
        }
    }

    pub fn get(&mut self, variable: &Variable) -> Val {
        match variable {
            Variable::Number(local, _) => Val::Number(self.ir.kernel.local(*local)),
            Variable::Pointer { slot, tag, count } => {
                let [tag, count] = [tag, count].map(|&local| self.ir.kernel.local(local));
                Val::Pointer(self.ir.decode(self.facts.pointers(*slot), tag, count))
            }
            Variable::List(parts) => Val::List(parts.iter().map(|part| self.get(part)).collect()),
        }
    }

    pub fn set(&mut self, variable: &Variable, value: &Val) {
        match (variable, value) {
            (Variable::List(parts), _) => {
                parts.iter().enumerate().for_each(|(at, part)| self.set(part, &value.part(at)));
            }
            (Variable::Number(local, _), Val::Undefined | Val::List(_)) => self.ir.forget(*local),
            (Variable::Number(..), Val::Pointer(pointer) | Val::Address(pointer)) => {
                let address = self.address(pointer);
                self.set(variable, &Val::Number(address));
            }
            (Variable::Number(local, slot), &Val::Number(number)) => {
                let (ty, own) = (self.ir.ty(number), self.ir.kernel.locals[*local].ty);
                let tells_sign = ty.is_integer() && self.ir.as_integer(number).is_none();
                if let Some(slot) = slot.filter(|_| tells_sign) {
                    self.facts.note_type(slot, ty);
                }
                let number = self.ir.reinterpret(number, own);
                self.ir.assign(*local, number);
            }
            (Variable::Pointer { slot, tag, count }, Val::Undefined) => {
                self.facts.note_pointer(*slot, None);
                self.ir.forget(*tag);
                self.ir.forget(*count);
            }
            (Variable::Pointer { slot, tag, count }, _) => {
                let pointer = self.pointer(value);
                let known = self.facts.note_pointer(*slot, Some(&pointer));
                let has_tag = known.targets.len() != 1 || known.can_be_undefined;
                let mut new_tag = self.ir.tag(&pointer);
                if known.unit != 0 {
                    new_tag = self.ir.pin(new_tag);
                    let new_count = self.ir.encode(&known, &pointer);
                    self.ir.assign(*count, new_count);
                }
                if has_tag {
                    self.ir.assign(*tag, new_tag);
                }
            }
        }
    }
}

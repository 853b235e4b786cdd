//! Operands, and the instructions that only compute a value.

use kpl::ir::{BinaryOp, ExprId, Value};

use super::pointer::{Pointer, Scaled};
use super::value::Val;
use super::{Lowered, Lowering, ODD_INTEGER, unsupported};
use crate::c::llvm::{Cast, Instruction, Op, Operand, Sign, Term, Type};
use crate::c::usage::shuffle_source;

impl<'m> Lowering<'_, 'm> {
    pub fn operand(&mut self, operand: &Operand<'m>) -> Lowered<Val> {
        let ty = &operand.ty;
        Ok(match &operand.term {
            Term::Register(register) => self.frame().values[*register].clone(),
            Term::Symbol(symbol) => Val::Pointer(self.symbol(symbol)?),
            Term::Bits(bits) => match ty.scalar() {
                Some(ty) => Val::Number(self.ir.kernel.constant(Value::from_bits(ty, *bits))),
                None => return unsupported(ODD_INTEGER),
            },
            Term::Zero if *ty == Type::Pointer => Val::Pointer(Pointer::null()),
            Term::Zero => match ty.parts() {
                Some(parts) => {
                    let zero = |(_, ty)| self.operand(&Operand { ty, term: Term::Zero });
                    Val::List(parts.into_iter().map(zero).collect::<Lowered<_>>()?)
                }
                None => self.operand(&Operand { ty: ty.clone(), term: Term::Bits(0) })?,
            },
            Term::Undefined => Val::Undefined,
            Term::Aggregate(parts) => Val::List(self.operands(parts)?),
            Term::Expression(inner) => kpl::recurse(|| self.evaluate(inner))?,
        })
    }

    pub fn operands(&mut self, operands: &[Operand<'m>]) -> Lowered<Vec<Val>> {
        operands.iter().map(|operand| self.operand(operand)).collect()
    }

    pub fn number_operand(&mut self, operand: &Operand<'m>) -> Lowered<ExprId> {
        let value = self.operand(operand)?;
        self.number(&value, &operand.ty)
    }

    pub fn pointer_operand(&mut self, operand: &Operand<'m>) -> Lowered<Pointer> {
        let value = self.operand(operand)?;
        Ok(self.pointer(&value))
    }

    /// An instruction without effects, or a constant expression.
    pub fn evaluate(&mut self, instruction: &Instruction<'m>) -> Lowered<Val> {
        let values = self.operands(&instruction.operands)?;
        let (first, ty) = (&instruction.operands[0].ty, &instruction.ty);
        let lanes = 0..ty.lane_count().unwrap_or(0);
        match &instruction.op {
            Op::Offset(element) => self.offset(element, instruction, &values),
            Op::Cast(Cast::Bits) if first.lane_count() != ty.lane_count() => {
                self.regroup(&values[0], first, ty)
            }
            Op::Shuffle(_) => {
                let lane = |lane| match shuffle_source(instruction, lane) {
                    Some((side, lane)) => values[side].part(lane),
                    None => Val::Undefined,
                };
                Ok(Val::List(lanes.map(lane).collect()))
            }
            Op::ExtractElement => {
                let index = self.lane_index(&values[1], &instruction.operands[1].ty, first)?;
                self.lane_at(&values[0].lanes(first), index, ty)
            }
            Op::InsertElement => {
                let index = self.lane_index(&values[2], &instruction.operands[2].ty, first)?;
                let lane = |lane: usize| {
                    let is_here = self.ir.formula([index], |[index]| index.equals(lane as i64));
                    self.select(is_here, &values[1], &values[0].part(lane), ty.lane())
                };
                Ok(Val::List(lanes.map(lane).collect::<Lowered<_>>()?))
            }
            Op::ExtractValue(path) => {
                Ok(path.iter().fold(values[0].clone(), |whole, &index| whole.part(index)))
            }
            Op::InsertValue(path) => Ok(inserted(&values[0], ty, path, &values[1])),
            _ if lanes.is_empty() => self.evaluate_lane(instruction, &values),
            _ => {
                let lane = |lane| {
                    let values: Vec<_> = values.iter().map(|value| value.part(lane)).collect();
                    self.evaluate_lane(instruction, &values)
                };
                Ok(Val::List(lanes.map(lane).collect::<Lowered<_>>()?))
            }
        }
    }

    /// The subscript of a vector, which must name one of its lanes.
    fn lane_index(&mut self, index: &Val, ty: &Type, vector: &Type) -> Lowered<ExprId> {
        let (index, lanes) = (self.number(index, ty)?, vector.lane_count().unwrap_or(1) as u64);
        if self.ir.as_integer(index).is_none_or(|lane| lane as u64 >= lanes) {
            self.ir.check_subscript(("vector", self.ir.span), index, Some(lanes));
        }
        Ok(index)
    }

    /// Whether an operand is one pointer less another.
    fn is_distance(&self, operand: &Operand<'_>) -> bool {
        let definition = |operand: &Operand<'_>| {
            operand.register().map(|register| &self.frame().function.instructions[register])
        };
        definition(operand).is_some_and(|difference| {
            difference.op == Op::Binary(BinaryOp::Subtract, Sign::Either)
                && definition(&difference.operands[0])
                    .is_some_and(|cast| cast.op == Op::Cast(Cast::PointerToInteger))
        })
    }

    fn evaluate_lane(&mut self, instruction: &Instruction<'m>, values: &[Val]) -> Lowered<Val> {
        let (first, ty) = (&instruction.operands[0], instruction.ty.lane());
        let number = match instruction.op {
            Op::Binary(op, sign) => {
                let is_exact = op == BinaryOp::Divide && self.is_distance(first);
                return match is_exact.then(|| self.ir.divide_exactly(values)).flatten() {
                    Some(quotient) => Ok(quotient),
                    None => self.binary(op, sign, &first.ty, values),
                };
            }
            Op::Cast(cast) => return self.cast(cast, &values[0], first.ty.lane(), ty),
            Op::Select => {
                let condition = self.number(&values[0], &first.ty)?;
                return self.select(condition, &values[1], &values[2], ty);
            }
            Op::FloatCompare(relations) => {
                let left = self.number(&values[0], &first.ty)?;
                let right = self.number(&values[1], &first.ty)?;
                self.ir.compare_floats(relations, left, right)
            }
            Op::Negate => {
                let number = self.number(&values[0], &first.ty)?;
                self.ir.formula([number], |[number]| -number)
            }
            _ => return unsupported("this constant expression"),
        };
        Ok(Val::Number(number))
    }

    fn select(
        &mut self,
        condition: ExprId,
        if_true: &Val,
        if_false: &Val,
        ty: &Type,
    ) -> Lowered<Val> {
        if let (&Val::Number(if_true), &Val::Number(if_false), None) =
            (if_true, if_false, self.ir.as_integer(condition))
        {
            return Ok(Val::Number(self.ir.select(condition, if_true, if_false)));
        }
        let choices = [(condition, if_true), (self.ir.truth(true), if_false)];
        self.choose(&choices, ty, &mut |_, &value| Ok(value.clone()))
    }

    pub fn lane_at(&mut self, lanes: &[Val], index: ExprId, ty: &Type) -> Lowered<Val> {
        let mut result = lanes.last().cloned().unwrap_or(Val::Undefined);
        for (position, lane) in lanes.iter().enumerate().rev().skip(1) {
            let is_here = self.ir.formula([index], |[index]| index.equals(position as i64));
            result = self.select(is_here, lane, &result, ty)?;
        }
        Ok(result)
    }

    fn offset(
        &mut self,
        element: &Type,
        instruction: &Instruction<'m>,
        values: &[Val],
    ) -> Lowered<Val> {
        let mut pointer = self.pointer(&values[0]);
        let mut ty = element;
        for (position, operand) in instruction.operands.iter().enumerate().skip(1) {
            let mut index = self.number(&values[position], &operand.ty)?;
            if operand.ty.size() < 8 {
                index = self.ir.with_sign(index, true);
            }
            let mut subscript_of = None;
            match ty {
                _ if position == 1 => {}
                Type::Array(part, length) | Type::Vector(part, length) => {
                    // An array of one element is the old way to write one of any length.
                    (ty, subscript_of) = (part, Some(*length).filter(|&length| length > 1));
                }
                Type::Struct(layout) => {
                    let field =
                        self.ir.as_integer(index).and_then(|at| layout.fields.get(at as usize));
                    let Some((offset, part)) = field else { return unsupported("this member") };
                    (pointer, ty) = (pointer.plus(*offset), part);
                    continue;
                }
                _ => return unsupported("this pointer arithmetic"),
            }
            pointer = self.ir.advance(&pointer, Scaled { index, stride: ty.size(), subscript_of });
        }
        Ok(Val::Pointer(pointer))
    }
}

fn inserted(whole: &Val, ty: &Type, path: &[usize], part: &Val) -> Val {
    let (Some((&index, rest)), Some(parts)) = (path.split_first(), ty.parts()) else {
        return part.clone();
    };
    let member = |(at, (_, ty)): (usize, &(u64, Type))| match at == index {
        true => inserted(&whole.part(at), ty, rest, part),
        false => whole.part(at),
    };
    Val::List(parts.iter().enumerate().map(member).collect())
}

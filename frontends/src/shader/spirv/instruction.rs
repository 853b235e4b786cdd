//! One instruction of a block.

use spirv::Op;

use super::Lowering;
use super::module::{Id, Instruction, word};
use crate::shader::build::{Lowered, Term, Val, malformed, unsupported};

impl<'k> Lowering<'k> {
    /// An instruction that is not listed here or in `compute` is unsupported, never passed over.
    pub fn instruction(&mut self, instruction: &Instruction<'k>) -> Lowered<()> {
        let op = instruction.op.ok_or_else(|| unsupported(instruction.name()))?;
        let all = instruction.operands;
        match op {
            Op::Nop | Op::Line | Op::NoLine | Op::AssumeTrueKHR => return Ok(()),
            Op::Store => return self.store(all),
            Op::CopyMemory => return self.copy(all),
            Op::AtomicStore => return self.atomic(op, None, all).map(drop),
            Op::ControlBarrier => return self.barrier(all),
            Op::MemoryBarrier => return self.fence(all),
            Op::ImageWrite => return self.image_write(all),
            // A ray query touches no memory that threads share, and may find anything.
            Op::RayQueryInitializeKHR
            | Op::RayQueryTerminateKHR
            | Op::RayQueryGenerateIntersectionKHR
            | Op::RayQueryConfirmIntersectionKHR => return Ok(()),
            _ => {}
        }
        let (&[ty, id], operands) =
            all.split_first_chunk().ok_or_else(|| unsupported(instruction.name()))?;
        let value = match op {
            Op::Variable => self.local_variable(*instruction)?,
            Op::Undef | Op::RayQueryProceedKHR => self.undefined(ty)?,
            Op::FunctionCall => self.call(ty, operands)?,
            Op::Load => self.load(operands)?,
            Op::AccessChain | Op::InBoundsAccessChain => self.access_chain(operands)?,
            Op::ArrayLength => {
                let (block, member) = (self.operand(operands, 0)?, word(operands, 1)?);
                let array = block.pointer()?.part(self.builder.u32(member))?;
                self.builder.length(&array)?.into()
            }
            Op::ExtInst => match self.module.instruction_set(instruction).as_deref() {
                Some("GLSL.std.450") => {
                    self.extended(ty, instruction.word(3)?, instruction.rest(4))?
                }
                Some(set) if set.starts_with("NonSemantic.") => return Ok(()),
                Some(set) => return Err(unsupported(format!("the instruction set {set}"))),
                None => return Err(malformed("an instruction set is not imported")),
            },
            _ => match instruction.name().trim_start_matches("Op") {
                name if name.starts_with("Atomic") => self.atomic(op, Some(ty), operands)?,
                name if name.contains("Image") => self.image(op, ty, operands)?,
                name if name.starts_with("GroupNonUniform") => self.subgroup(op, ty, operands)?,
                name if name.starts_with("RayQueryGetIntersection") => self.undefined(ty)?,
                _ => self.compute(op, ty, operands)?,
            },
        };
        // The others only rearrange values that are settled.
        let is_settled = matches!(
            op,
            Op::Load | Op::CompositeConstruct | Op::CompositeExtract | Op::CompositeInsert
        );
        let value = if is_settled { value } else { self.builder.settle(&value) };
        self.frame.values.insert(id, value);
        Ok(())
    }

    /// The instructions that take values apart and put them together.
    pub fn composite(&mut self, op: Op, ty: Id, operands: &[u32]) -> Lowered<Option<Val<'k>>> {
        let value = match op {
            Op::CopyObject | Op::CopyLogical | Op::ExpectKHR => {
                return self.operand(operands, 0).map(Some);
            }
            Op::CompositeExtract => {
                let whole = self.operand(operands, 0)?;
                let part = operands[1..].iter().try_fold(&whole, |part, &index| part.part(index));
                return part.cloned().map(Some);
            }
            Op::CompositeConstruct => {
                let parts = self.values(operands)?;
                match self.declaration(ty)?.op {
                    Some(Op::TypeVector) => Val::vector(parts.iter().flat_map(Val::leaves)),
                    _ => parts.into_iter().collect(),
                }
            }
            Op::CompositeInsert => {
                let (part, whole) = (self.operand(operands, 0)?, self.operand(operands, 1)?);
                replaced(&whole, &operands[2..], &part)?
            }
            Op::VectorShuffle => {
                let both = [self.operand(operands, 0)?, self.operand(operands, 1)?];
                let both = Vec::from_iter(both.iter().flat_map(Val::leaves));
                let scalar = self.scalar(ty)?;
                // An index beyond both vectors stands for an undefined component.
                let component = |&index: &u32| {
                    both.get(index as usize)
                        .copied()
                        .unwrap_or_else(|| self.builder.arbitrary(scalar))
                };
                Val::vector(operands[2..].iter().map(component))
            }
            Op::VectorExtractDynamic => {
                let (vector, index) = (self.operand(operands, 0)?, self.operand(operands, 1)?);
                let (index, length) = (index.scalar()?, vector.parts()?.len() as u32);
                self.builder.check_subscript(("value", self.builder.span), index, length);
                self.builder.pick(&vector, index)?
            }
            Op::VectorInsertDynamic => {
                let components = self.operand(operands, 0)?.components()?;
                let (new, index) =
                    (self.operand(operands, 1)?.scalar()?, self.operand(operands, 2)?.scalar()?);
                let variable = ("value", self.builder.span);
                self.builder.check_subscript(variable, index, components.len() as u32);
                // An index outside the vector leaves all of it undefined.
                let is_inside = index.signed(false).lt(components.len() as u32);
                let component = |(n, old): (u32, Term<'k>)| {
                    let defined = index.equals(n).select(new, old);
                    is_inside.select(defined, self.builder.arbitrary(old.ty()))
                };
                Val::vector((0..).zip(components).map(component))
            }
            _ => return Ok(None),
        };
        self.conforming(ty, value).map(Some)
    }
}

fn replaced<'k>(whole: &Val<'k>, path: &[u32], new: &Val<'k>) -> Lowered<Val<'k>> {
    let Some((&first, rest)) = path.split_first() else { return Ok(new.clone()) };
    let changed = replaced(whole.part(first)?, rest, new)?;
    let parts = (0..).zip(whole.parts()?);
    Ok(parts
        .map(|(position, old)| if position == first { &changed } else { old })
        .cloned()
        .collect())
}

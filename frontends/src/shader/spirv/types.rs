//! SPIR-V's types of data.

use std::rc::Rc;

use kpl::ir::Scalar;
use spirv::{Decoration, Op};

use super::Lowering;
use super::module::{Id, Instruction, Target};
use crate::shader::build::{
    ListKind, Lowered, Member, Type, TypeKind, Val, malformed, unsupported,
};

impl<'k> Lowering<'k> {
    pub fn ty(&mut self, id: Id) -> Lowered<Rc<Type>> {
        if let Some(ty) = self.types.get(&id) {
            return Ok(ty.clone());
        }
        let declaration = self.declaration(id)?;
        let ty = self.once(id, |lowering| lowering.define_type(id, declaration))?;
        self.types.insert(id, ty.clone());
        Ok(ty)
    }

    /// The type of a scalar, or of a vector's components.
    pub fn scalar(&mut self, id: Id) -> Lowered<Scalar> {
        Ok(self.ty(id)?.scalar())
    }

    fn define_type(&mut self, id: Id, declaration: Instruction) -> Lowered<Rc<Type>> {
        let scalar = |ty: Option<Scalar>| {
            Type::new(TypeKind::Scalar(ty.ok_or_else(|| unsupported("a number of this kind"))?))
        };
        match (declaration.op, declaration.rest(1)) {
            (Some(Op::TypeBool), _) => scalar(Some(Scalar::Bool)),
            (Some(Op::TypeInt), &[bits, signed]) => scalar(Scalar::integer(bits, signed != 0)),
            (Some(Op::TypeFloat), operands) => {
                let floats = [Scalar::F16, Scalar::F32, Scalar::F64];
                scalar(floats.into_iter().find(|ty| operands == [ty.bits()]))
            }
            (Some(Op::TypeVector), &[component, size @ 2..=16]) => {
                Type::vector(self.scalar(component)?, size)
            }
            (Some(Op::TypeMatrix), &[column, count @ 2..=4]) => {
                let column = self.ty(column)?;
                Type::list(ListKind::Matrix, column.clone(), count, column.extent())
            }
            (Some(Op::TypeArray | Op::TypeRuntimeArray), &[element, ref length @ ..]) => {
                let is_block = |kind| self.module.has((element, None), kind);
                if is_block(Decoration::Block) || is_block(Decoration::BufferBlock) {
                    return Err(unsupported("an array of buffers"));
                }
                let element = self.ty(element)?;
                let length = length.first().map(|&length| self.length(length)).transpose()?;
                let stride = self.module.decoration((id, None), Decoration::ArrayStride);
                let stride = stride.unwrap_or_else(|| element.extent());
                Type::new(TypeKind::List { kind: ListKind::Array, element, length, stride })
            }
            (Some(Op::TypeStruct), types) => {
                let (mut members, mut end) = (Vec::new(), 0u32);
                for (position, &ty) in (0..).zip(types) {
                    let target = (id, Some(position));
                    let ty = self.ty(ty).and_then(|ty| self.with_matrix_layout(ty, target))?;
                    let name =
                        self.module.name(target).map_or(format!("m{position}"), str::to_owned);
                    let offset = self.module.decoration(target, Decoration::Offset).unwrap_or(end);
                    end = offset.saturating_add(ty.extent());
                    members.push(Member { name, offset, ty });
                }
                Type::new(TypeKind::Struct(members))
            }
            (Some(Op::TypePointer), _) => Err(unsupported("a pointer that is kept as data")),
            (Some(Op::TypeImage | Op::TypeSampler | Op::TypeSampledImage), _) => {
                Err(unsupported("an image or a sampler that is kept in an array or a variable"))
            }
            (Some(Op::TypeInt | Op::TypeVector | Op::TypeMatrix | Op::TypeArray), _) => {
                Err(malformed(format!("the operands of {} are wrong", declaration.name())))
            }
            (Some(op), _) if op.is_type() => Err(unsupported(declaration.name())),
            _ => Err(malformed(format!("%{id} is not a type"))),
        }
    }

    fn length(&mut self, constant: Id) -> Lowered<u32> {
        let length = self.value(constant)?.scalar()?;
        self.builder.size(length, self.builder.span)
    }

    /// A member's decorations give the layout of the matrices in it.
    fn with_matrix_layout(&self, ty: Rc<Type>, member: Target) -> Lowered<Rc<Type>> {
        let (Some(apart), TypeKind::List { kind, element, length, stride }) =
            (self.module.decoration(member, Decoration::MatrixStride), ty.kind.clone())
        else {
            return Ok(ty);
        };
        let (element, stride) = match (kind, &element.kind) {
            (ListKind::Matrix, TypeKind::List { element: cell, length: Some(rows), .. })
                if self.module.has(member, Decoration::RowMajor) =>
            {
                (Type::list(ListKind::Vector, cell.clone(), *rows, apart)?, cell.scalar().bytes())
            }
            (ListKind::Matrix, _) => (element, apart),
            (ListKind::Array | ListKind::Vector, _) => {
                (self.with_matrix_layout(element, member)?, stride)
            }
        };
        Type::new(TypeKind::List { kind, element, length, stride })
    }

    /// Admits a value that an instruction puts together, so that no value outgrows its type.
    pub fn conforming(&mut self, ty: Id, value: Val<'k>) -> Lowered<Val<'k>> {
        let ty = self.ty(ty)?;
        self.builder.reserve(ty.cells)?;
        conforms(&ty, &value).then_some(value).ok_or_else(|| malformed("a value lacks its type"))
    }
}

fn conforms(ty: &Type, value: &Val) -> bool {
    match (&ty.kind, value.parts()) {
        (TypeKind::Scalar(ty) | TypeKind::Atomic(ty), _) => {
            value.scalar().is_ok_and(|term| term.ty() == *ty)
        }
        (_, Ok(parts)) => {
            let types = ty.parts();
            types.len() == parts.len()
                && types.iter().zip(parts).all(|(member, part)| conforms(&member.ty, part))
        }
        (_, Err(_)) => false,
    }
}

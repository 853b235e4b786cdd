//! SPIR-V's variables.

use kpl::ir::{BinaryOp, Binding};
use spirv::{BuiltIn, Decoration, Op, StorageClass};

use super::Lowering;
use super::module::{Id, Instruction};
use crate::shader::build::{
    Class, Declaration, Lowered, ThreadValue, Val, lanes_below, malformed, unsupported,
};

impl<'k> Lowering<'k> {
    /// The declaration of the type that a pointer type points to.
    pub fn pointee(&self, pointer: Id) -> Lowered<Instruction<'k>> {
        self.declaration(self.declaration(pointer)?.word(2)?)
    }

    pub fn local_variable(&mut self, variable: Instruction) -> Lowered<Val<'k>> {
        if self.pointee(variable.word(0)?)?.op == Some(Op::TypeRayQueryKHR) {
            return Ok(Val::Nothing);
        }
        let key = (0, variable.position);
        let declaration = self.describe(variable, Class::Thread { key })?;
        Ok(Val::Pointer(self.builder.declare(declaration)?))
    }

    fn describe(&mut self, variable: Instruction, class: Class) -> Lowered<Declaration<'k>> {
        let (id, ty) = (variable.word(1)?, self.pointee(variable.word(0)?)?.word(0)?);
        let is_block = [Decoration::Block, Decoration::BufferBlock]
            .into_iter()
            .any(|kind| self.module.has((ty, None), kind));
        let own_name = self.module.name((id, None));
        let is_anonymous =
            is_block && own_name.is_none() && self.module.name((ty, Some(0))).is_some();
        let name = match (own_name.or(self.module.name((ty, None)).filter(|_| is_block)), class) {
            (Some(name), _) => name.into(),
            (
                None,
                Class::Buffer(
                    Binding::Storage { group, binding, .. } | Binding::Uniform { group, binding },
                ),
            ) => {
                format!("binding_{group}_{binding}")
            }
            (None, Class::Buffer(_)) => "constants".into(),
            (None, _) => format!("variable_{id}"),
        };
        let span = match class {
            Class::Thread { .. } if !self.module.declarations.contains_key(&id) => {
                self.shader.places.of_name_after(&name, self.builder.span)
            }
            _ => self.shader.places.of_name(&name, &variable),
        };
        let place = std::mem::replace(&mut self.builder.span, span);
        let initial = variable
            .rest(3)
            .first()
            .map(|&initial| self.value(initial).and_then(|value| self.conforming(ty, value)));
        let (initial, ty) = (initial.transpose()?, self.ty(ty)?);
        self.builder.span = place;
        Ok(Declaration { name, span, ty, class, is_anonymous, initial })
    }

    pub fn global_variable(&mut self, variable: Instruction) -> Lowered<Val<'k>> {
        let (id, pointee) = (variable.word(1)?, self.pointee(variable.word(0)?)?);
        let (module, ty) = (self.module, pointee.word(0)?);
        let [group, binding] = [Decoration::DescriptorSet, Decoration::Binding]
            .map(|decoration| module.decoration((id, None), decoration).unwrap_or(0));
        let is_all = |decoration| {
            let mut members = 0..pointee.rest(1).len() as u32;
            module.has((id, None), decoration)
                || (pointee.op == Some(Op::TypeStruct)
                    && members.all(|member| module.has((ty, Some(member)), decoration)))
        };
        let writable = !is_all(Decoration::NonWritable);
        let storage = Class::Buffer(Binding::Storage { group, binding, writable });
        let is_coherent = is_all(Decoration::Coherent) || is_all(Decoration::Volatile);
        let class = match StorageClass::from_u32(variable.word(2)?) {
            Some(StorageClass::Input) => return self.input(id, ty),
            Some(StorageClass::UniformConstant) => {
                let is_storage = pointee.op == Some(Op::TypeImage) && pointee.word(6)? == 2;
                self.synchronisation.has_incoherent |= is_storage && writable && !is_coherent;
                return self.handle(variable, pointee, (group, binding));
            }
            Some(StorageClass::Private) if pointee.op == Some(Op::TypeRayQueryKHR) => {
                return Ok(Val::Nothing);
            }
            Some(StorageClass::Private) => Class::Thread { key: (0, variable.position) },
            Some(StorageClass::Workgroup) if module.has((ty, None), Decoration::Block) => {
                Class::WorkgroupBlock
            }
            Some(StorageClass::Workgroup) => Class::Workgroup,
            Some(StorageClass::PushConstant) => Class::Buffer(Binding::Immediate),
            Some(StorageClass::StorageBuffer) => storage,
            Some(StorageClass::Uniform) if module.has((ty, None), Decoration::BufferBlock) => {
                storage
            }
            Some(StorageClass::Uniform) => Class::Buffer(Binding::Uniform { group, binding }),
            Some(other) => return Err(unsupported(format!("the storage class {other:?}"))),
            None => return Err(unsupported("an unknown storage class")),
        };
        self.synchronisation.has_incoherent |=
            matches!(class, Class::Buffer(Binding::Storage { writable: true, .. })) && !is_coherent;
        let declaration = self.describe(variable, class)?;
        Ok(Val::Pointer(self.builder.declare_global(declaration)?))
    }

    fn input(&mut self, id: Id, ty: Id) -> Lowered<Val<'k>> {
        let built_in = self.module.decoration((id, None), Decoration::BuiltIn);
        let built_in = built_in.ok_or_else(|| malformed("an input is not a built-in"))?;
        let built_in =
            BuiltIn::from_u32(built_in).ok_or_else(|| unsupported("an unknown built-in"))?;
        let value = match built_in {
            BuiltIn::GlobalInvocationId => Ok(ThreadValue::GlobalId),
            BuiltIn::LocalInvocationId => Ok(ThreadValue::LocalId),
            BuiltIn::LocalInvocationIndex => Ok(ThreadValue::LocalIndex),
            BuiltIn::WorkgroupId => Ok(ThreadValue::GroupId),
            BuiltIn::WorkgroupSize => Ok(ThreadValue::Threads),
            BuiltIn::NumWorkgroups => Ok(ThreadValue::Groups),
            BuiltIn::NumSubgroups => Ok(ThreadValue::Subgroups),
            BuiltIn::SubgroupId => Ok(ThreadValue::SubgroupId),
            BuiltIn::SubgroupSize => Ok(ThreadValue::SubgroupSize),
            BuiltIn::SubgroupLocalInvocationId => Ok(ThreadValue::Lane),
            other => Err(other),
        };
        let value = match value {
            Ok(value) => self.builder.thread_value(value),
            Err(other) => self.lane_mask(other)?,
        };
        let value = value.to(self.scalar(ty)?);
        let (value, ty) = (self.conforming(ty, value)?, self.ty(ty)?);
        Ok(Val::Pointer(self.builder.fixed(format!("{built_in:?}"), ty, value)))
    }

    fn lane_mask(&mut self, built_in: BuiltIn) -> Lowered<Val<'k>> {
        let size = self.builder.thread_value(ThreadValue::SubgroupSize).scalar()?;
        let (lane, none) = (self.builder.lane()?, self.builder.u32(0));
        let (start, end) = match built_in {
            BuiltIn::SubgroupEqMask => (lane, lane + 1),
            BuiltIn::SubgroupGeMask => (lane, size),
            BuiltIn::SubgroupGtMask => (lane + 1, size),
            BuiltIn::SubgroupLeMask => (none, lane + 1),
            BuiltIn::SubgroupLtMask => (none, lane),
            other => return Err(unsupported(format!("the built-in value {other:?}"))),
        };
        lanes_below(end).binary(BinaryOp::Xor, &lanes_below(start))
    }
}

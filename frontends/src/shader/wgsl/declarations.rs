//! The entry point's interface, and what the module declares: types, constants and variables.

use std::rc::Rc;

use kpl::ir::{Axis, Binding, Scalar, Value};
use naga::{AddressSpace, ArraySize, BuiltIn, Expression, Handle, ScalarKind, TypeInner};

use super::{Frame, Lowering, declared_name};
use crate::shader::build::{
    Class, Declaration, ListKind, Lowered, Member, Setting, ThreadValue, Type, TypeKind, Val,
    malformed, unsupported,
};
use crate::text::tokens;

pub fn scalar(scalar: naga::Scalar) -> Lowered<Scalar> {
    let bits = u32::from(scalar.width) * 8;
    let ty = match scalar.kind {
        ScalarKind::Bool => Some(Scalar::Bool),
        ScalarKind::Sint | ScalarKind::Uint => {
            Scalar::integer(bits, scalar.kind == ScalarKind::Sint)
        }
        ScalarKind::Float => {
            [Scalar::F16, Scalar::F32, Scalar::F64].into_iter().find(|ty| ty.bits() == bits)
        }
        ScalarKind::AbstractInt | ScalarKind::AbstractFloat => None,
    };
    ty.ok_or_else(|| unsupported(format!("the type {scalar:?}")))
}

impl<'k> Lowering<'k> {
    pub fn entry_point(&mut self) -> Lowered<()> {
        let entry = self.shader.entry;
        let mut sizes = entry.workgroup_size.map(|size| self.builder.u32(size));
        for (size, expression) in
            sizes.iter_mut().zip(entry.workgroup_size_overrides.iter().flatten())
        {
            if let Some(expression) = expression {
                *size = self.module_value(*expression)?.scalar()?;
            }
        }
        self.builder.set_threads(sizes)?;
        self.declare_mentioned()?;
        if !self.shader.expanded.missing.is_empty() {
            let names = self.shader.expanded.missing.join(", ");
            self.builder.assume("undefined-macros", format!("`#if` takes these for 0: {names}"));
        }
        let arguments = entry.function.arguments.iter();
        let arguments =
            arguments.map(|argument| self.input(argument.binding.as_ref(), argument.ty));
        let arguments = arguments.collect::<Lowered<_>>()?;
        let body = self.body(&entry.function, usize::MAX, arguments, None)?;
        self.builder.main(body);
        Ok(())
    }

    /// What the user names must exist, even if the branch that uses it is never taken.
    fn declare_mentioned(&mut self) -> Lowered<()> {
        let is_mentioned = |lowering: &Self, name: &Option<String>| {
            name.as_ref().is_some_and(|name| lowering.builder.is_mentioned(name))
        };
        for (handle, declared) in self.module.overrides.iter() {
            if is_mentioned(self, &declared.name) || self.builder.given("", declared.id).is_some() {
                self.pipeline_constant(handle)?;
            }
        }
        for (handle, variable) in self.module.global_variables.iter() {
            if self.shader.is_alone && is_mentioned(self, &variable.name) {
                self.global(handle)?;
            }
        }
        for (handle, constant) in self.module.constants.iter() {
            if let Some(name) =
                constant.name.as_ref().filter(|_| is_mentioned(self, &constant.name))
            {
                let value = self.constant(handle)?;
                self.builder.export(name, &value);
            }
        }
        // naga drops a constant that has no concrete type, such as `const N = 64;`.
        let code = tokens(&self.shader.expanded.text).filter(|token| !token.trim().is_empty());
        for window in Vec::from_iter(code).windows(5) {
            if let ["const", name, "=", digits, ";"] = window
                && let Ok(number) = digits.parse()
                && self.builder.is_mentioned(name)
                && self.shader.expanded.text.matches(&format!("const {name} ")).count() == 1
            {
                self.builder.export(name, &self.builder.constant(Value::u32(number)).into());
            }
        }
        Ok(())
    }

    fn input(
        &mut self,
        binding: Option<&naga::Binding>,
        ty: Handle<naga::Type>,
    ) -> Lowered<Val<'k>> {
        let value = match (binding, &self.module.types[ty].inner) {
            (None, TypeInner::Struct { members, .. }) => {
                let member =
                    |member: &naga::StructMember| self.input(member.binding.as_ref(), member.ty);
                return members.iter().map(member).collect();
            }
            (Some(naga::Binding::BuiltIn(builtin)), _) => match builtin {
                BuiltIn::GlobalInvocationId => ThreadValue::GlobalId,
                BuiltIn::LocalInvocationId => ThreadValue::LocalId,
                BuiltIn::LocalInvocationIndex => ThreadValue::LocalIndex,
                BuiltIn::WorkGroupId => ThreadValue::GroupId,
                BuiltIn::WorkGroupSize => ThreadValue::Threads,
                BuiltIn::NumWorkGroups => ThreadValue::Groups,
                BuiltIn::NumSubgroups => ThreadValue::Subgroups,
                BuiltIn::SubgroupId => ThreadValue::SubgroupId,
                BuiltIn::SubgroupSize => ThreadValue::SubgroupSize,
                BuiltIn::SubgroupInvocationId => ThreadValue::Lane,
                other => return Err(unsupported(format!("the built-in value {other:?}"))),
            },
            _ => return Err(malformed("a compute entry point takes only built-in values")),
        };
        let value = self.builder.thread_value(value);
        Ok(self.builder.settle(&value))
    }

    pub fn ty(&mut self, handle: Handle<naga::Type>) -> Lowered<Rc<Type>> {
        match self.module.types[handle].inner {
            TypeInner::Scalar(ty) => Type::new(TypeKind::Scalar(scalar(ty)?)),
            TypeInner::Atomic(ty) => Type::new(TypeKind::Atomic(scalar(ty)?)),
            TypeInner::Vector { size, scalar: ty } => Type::vector(scalar(ty)?, size.into()),
            TypeInner::Matrix { columns, rows, scalar: ty } => {
                let (ty, rows) = (scalar(ty)?, u32::from(rows));
                let stride = rows.next_power_of_two() * ty.bytes();
                Type::list(ListKind::Matrix, Type::vector(ty, rows)?, columns.into(), stride)
            }
            TypeInner::Array { base, size, stride } => {
                let length = match size {
                    ArraySize::Constant(length) => Some(length.get()),
                    ArraySize::Dynamic => None,
                    ArraySize::Pending(length) => {
                        let span = self.locate(self.module.overrides.get_span(length));
                        let length = self.pipeline_constant(length)?.scalar()?;
                        Some(self.builder.size(length, span)?)
                    }
                };
                let element = self.part_type(base)?;
                Type::new(TypeKind::List { kind: ListKind::Array, element, length, stride })
            }
            TypeInner::Struct { ref members, .. } => {
                let members = members.iter().map(|member| {
                    let name = member.name.clone().unwrap_or_default();
                    Ok(Member { name, offset: member.offset, ty: self.part_type(member.ty)? })
                });
                Type::new(TypeKind::Struct(members.collect::<Lowered<_>>()?))
            }
            TypeInner::CooperativeMatrix { .. } => Err(unsupported("a cooperative matrix")),
            TypeInner::BindingArray { .. } => Err(unsupported("an array of buffers")),
            TypeInner::AccelerationStructure { .. }
            | TypeInner::RayQuery { .. }
            | TypeInner::HitObject => Err(unsupported("ray tracing")),
            TypeInner::Pointer { .. }
            | TypeInner::ValuePointer { .. }
            | TypeInner::Image { .. }
            | TypeInner::Sampler { .. } => Err(malformed("a pointer or a handle is used as data")),
        }
    }

    fn part_type(&mut self, handle: Handle<naga::Type>) -> Lowered<Rc<Type>> {
        kpl::recurse(|| self.ty(handle))
    }

    fn module_value(&mut self, expression: Handle<Expression>) -> Lowered<Val<'k>> {
        self.value(&mut Frame::new(&self.module.global_expressions), expression)
    }

    pub fn constant(&mut self, handle: Handle<naga::Constant>) -> Lowered<Val<'k>> {
        if !self.constants.contains_key(&handle) {
            let value = self.module_value(self.module.constants[handle].init)?;
            self.constants.insert(handle, value);
        }
        Ok(self.constants[&handle].clone())
    }

    pub fn pipeline_constant(&mut self, handle: Handle<naga::Override>) -> Lowered<Val<'k>> {
        if let Some(value) = self.overrides.get(&handle) {
            return Ok(value.clone());
        }
        let declared = &self.module.overrides[handle];
        // One without a name is naga's, and stands for an expression in a size.
        let value = match (&declared.name, declared.init) {
            (None, Some(init)) => self.module_value(init)?,
            (name, init) => {
                let name = name.clone().unwrap_or_default();
                let text = &self.shader.expanded.text;
                let span = self.shader.expanded.locate(declared_name(text, "override", &name));
                let sizes = self.shader.entry.workgroup_size_overrides.unwrap_or_default();
                let axis = Axis::ALL.into_iter().find(|axis| {
                    let size =
                        sizes[axis.index()].map(|size| &self.module.global_expressions[size]);
                    size == Some(&Expression::Override(handle))
                });
                let ty = self.ty(declared.ty)?.scalar();
                let setting = Setting { name, id: declared.id, ty, span, axis };
                let default = init.filter(|_| self.builder.keeps_default(&setting));
                let default = default.map(|init| self.module_value(init)?.scalar()).transpose()?;
                self.builder.setting(setting, default)?.into()
            }
        };
        self.overrides.insert(handle, value.clone());
        Ok(value)
    }

    pub fn global(&mut self, handle: Handle<naga::GlobalVariable>) -> Lowered<Val<'k>> {
        if !self.globals.contains_key(&handle) {
            let value = self.declare_global(handle)?;
            self.globals.insert(handle, value);
        }
        Ok(self.globals[&handle].clone())
    }

    fn declare_global(&mut self, handle: Handle<naga::GlobalVariable>) -> Lowered<Val<'k>> {
        let variable = &self.module.global_variables[handle];
        let name = variable.name.clone().unwrap_or_default();
        let span = self.locate(self.module.global_variables.get_span(handle));
        let (group, binding) = variable.binding.map_or((0, 0), |at| (at.group, at.binding));
        let class = match variable.space {
            AddressSpace::Function | AddressSpace::Private => {
                Class::Thread { key: (usize::MAX - 1, handle.index()) }
            }
            AddressSpace::WorkGroup => Class::Workgroup,
            AddressSpace::Uniform => Class::Buffer(Binding::Uniform { group, binding }),
            AddressSpace::Immediate => Class::Buffer(Binding::Immediate),
            AddressSpace::Storage { access } => {
                let writable = access != naga::StorageAccess::LOAD;
                Class::Buffer(Binding::Storage { group, binding, writable })
            }
            AddressSpace::Handle => return self.handle(name, span, variable.ty, (group, binding)),
            AddressSpace::TaskPayload
            | AddressSpace::RayPayload
            | AddressSpace::IncomingRayPayload => return Err(unsupported("a payload")),
        };
        let ty = self.ty(variable.ty)?;
        let initial = variable.init.map(|init| self.module_value(init)).transpose()?;
        let declaration = Declaration { name, span, ty, class, is_anonymous: false, initial };
        Ok(Val::Pointer(self.builder.declare_global(declaration)?))
    }
}

//! What a thread receives from outside: its place in the launch, and the uniform arguments.

use kpl::ir::{ArrayId, Axis, Builtin, Kernel, ParamId, Scalar};
use naga::{AddressSpace, BuiltIn, Expression, Statement, StructMember, TypeInner, VectorSize};

use super::builder::{NO_SPAN, Operand, unsigned};
use super::{ENTRY_POINT, Generator};

/// A member of the uniform struct.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Argument {
    Param(ParamId),
    /// What the kernel reads as the length of an array.
    Length(ArrayId),
    /// How many elements the buffer of an array has room for.
    Capacity(ArrayId),
    /// See [`Status::PROBE_TRIPS`](super::Status::PROBE_TRIPS).
    ProbeTrips,
}

#[derive(Debug, Default)]
pub(crate) struct Arguments {
    /// Each member with the type in which it is stored and its offset in bytes.
    pub members: Vec<(Argument, Scalar, u32)>,
    pub size: u32,
}

impl Arguments {
    pub fn binding(kernel: &Kernel) -> u32 {
        kernel.arrays.len() as u32
    }
}

/// The type in which the bits of a scalar are kept in a buffer.
pub(super) fn stored_type(ty: Scalar) -> Scalar {
    if ty.bits() < 32 { unsigned(ty) } else { ty }
}

impl Generator<'_> {
    /// Lists the params first and in their own order, for whoever binds an emitted shader.
    pub(super) fn declare_params(&mut self) {
        let kernel = self.kernel;
        let read = kernel.params_read();
        for (id, param) in kernel.params.iter() {
            if read[id] && param.value.is_none() {
                self.span = param.span;
                self.position_of(Argument::Param(id), stored_type(param.ty));
            }
        }
    }

    fn position_of(&mut self, argument: Argument, ty: Scalar) -> u32 {
        self.need_type(ty);
        let Arguments { members, size } = &mut self.interface.arguments;
        let position = members.iter().position(|(member, ..)| *member == argument);
        position.unwrap_or_else(|| {
            let bytes = ty.bytes();
            let offset = size.next_multiple_of(bytes);
            *size = offset + bytes;
            members.push((argument, ty, offset));
            members.len() - 1
        }) as u32
    }

    pub(super) fn argument(&mut self, argument: Argument, ty: Scalar) -> Operand {
        let position = self.position_of(argument, stored_type(ty));
        let global = self.arguments.unwrap_or_else(|| {
            // It gets its real type when all its members are known.
            let placeholder = self.scalar_type(Scalar::U32);
            let binding = Arguments::binding(self.kernel);
            self.global("params", AddressSpace::Uniform, Some(binding), placeholder)
        });
        self.arguments = Some(global);
        let pointer = self.member(global, position);
        let stored = self.load(pointer, stored_type(ty));
        self.bitcast(stored, ty)
    }

    pub(super) fn param(&mut self, id: ParamId) -> Operand {
        let param = &self.kernel.params[id];
        param.value.map_or_else(|| self.argument(Argument::Param(id), param.ty), Operand::Known)
    }

    pub(super) fn launch_length(&mut self, array: ArrayId) -> Operand {
        let compiled_in = self.target.shared_lengths.get(&array).copied();
        match compiled_in.or(self.kernel.arrays[array].launch_length) {
            Some(length) => Operand::u32(length),
            None => self.argument(Argument::Length(array), Scalar::U32),
        }
    }

    pub(super) fn builtin(&mut self, builtin: Builtin) -> Operand {
        let threads = self.target.threads;
        match builtin {
            Builtin::Threads(axis) => Operand::u32(threads[axis.index()]),
            Builtin::LocalId(axis) if threads[axis.index()] == 1 => Operand::u32(0),
            Builtin::LocalId(axis) => self.input(BuiltIn::LocalInvocationId, "lid", Some(axis)),
            Builtin::GroupId(axis) => self.input(BuiltIn::WorkGroupId, "gid", Some(axis)),
            Builtin::Groups(axis) => self.input(BuiltIn::NumWorkGroups, "groups", Some(axis)),
            Builtin::SubgroupSize => {
                self.need_subgroups();
                self.input(BuiltIn::SubgroupSize, "lanes", None)
            }
        }
    }

    /// The entry point copies its arguments to private variables, which procedures can read.
    pub(super) fn input(&mut self, builtin: BuiltIn, name: &str, axis: Option<Axis>) -> Operand {
        let declared = self.builtins.iter().find(|(other, _)| *other == builtin);
        let global = declared.map(|&(_, global)| global).unwrap_or_else(|| {
            let scalar = naga::Scalar::U32;
            let ty = self.intern(match axis {
                Some(_) => TypeInner::Vector { size: VectorSize::Tri, scalar },
                None => TypeInner::Scalar(scalar),
            });
            let global = self.global(name, AddressSpace::Private, None, ty);
            self.builtins.push((builtin, global));
            global
        });
        let pointer = match axis {
            Some(axis) => self.member(global, axis.index() as u32),
            None => self.emit(Expression::GlobalVariable(global)),
        };
        self.load(pointer, Scalar::U32)
    }

    /// Makes the function under construction the entry point.
    pub(super) fn finish_entry_point(&mut self) {
        let rest = std::mem::take(&mut self.body.block);
        for (position, (builtin, global)) in (0..).zip(std::mem::take(&mut self.builtins)) {
            let copy = &self.module.global_variables[global];
            self.body.function.arguments.push(naga::FunctionArgument {
                name: copy.name.as_ref().map(|name| format!("own_{name}")),
                ty: copy.ty,
                binding: Some(naga::Binding::BuiltIn(builtin)),
            });
            let value = self.emit(Expression::FunctionArgument(position));
            let pointer = self.emit(Expression::GlobalVariable(global));
            self.push(Statement::Store { pointer, value });
        }
        self.body.block.extend_block(rest);
        self.module.entry_points.push(naga::EntryPoint {
            name: ENTRY_POINT.into(),
            stage: naga::ShaderStage::Compute,
            early_depth_test: None,
            workgroup_size: self.target.threads,
            workgroup_size_overrides: None,
            function: std::mem::take(&mut self.body).into_function(ENTRY_POINT),
            mesh_info: None,
            task_payload: None,
            incoming_ray_payload: None,
        });
        self.finish_arguments();
    }

    fn finish_arguments(&mut self) {
        let Some(global) = self.arguments else { return };
        let kernel = self.kernel;
        let listed = self.interface.arguments.members.clone();
        let member = |(argument, ty, offset)| StructMember {
            name: Some(match argument {
                Argument::Param(param) => kernel.params[param].name.clone(),
                Argument::Length(array) => format!("{}_length", kernel.arrays[array].name),
                Argument::Capacity(array) => format!("{}_capacity", kernel.arrays[array].name),
                Argument::ProbeTrips => "probe_trips".into(),
            }),
            ty: self.scalar_type(ty),
            binding: None,
            offset,
        };
        let members = listed.into_iter().map(member).collect();
        let size = &mut self.interface.arguments.size;
        *size = size.next_multiple_of(16);
        let inner = TypeInner::Struct { members, span: *size };
        self.module.global_variables[global].ty =
            self.module.types.insert(naga::Type { name: Some("Params".into()), inner }, NO_SPAN);
    }
}

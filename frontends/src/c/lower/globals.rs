//! Variables at file scope, shared arrays and CUDA's built-in variables.

use std::rc::Rc;

use kpl::ir::{Axis, Builtin, Scalar, Space};

use super::calls::function_address;
use super::facts::{Object, ObjectId, ObjectKey};
use super::library::Symbol;
use super::pointer::{Offset, Pointer, Target};
use super::value::Val;
use super::{Lowered, Lowering, SHARED_SPACE, unsupported};
use crate::c::ctype::CType;
use crate::c::llvm::{Global, Operand, Term, Type};

/// OpenCL's `__constant` and CUDA's `__constant__`.
const CONSTANT_SPACES: [u32; 2] = [2, 4];

/// A larger initialiser is not read, and the variable is an input.
const LARGEST_INITIALIZER: u64 = 1 << 20;

impl<'m> Lowering<'_, 'm> {
    pub fn symbol(&mut self, symbol: &str) -> Lowered<Pointer> {
        let module = self.program.module;
        if let Some(&function) = module.function_ids.get(symbol) {
            return Ok(Pointer::to(Target::Raw, Offset::of(function_address(function))));
        }
        let Some(global) = module.globals.get(symbol) else {
            return unsupported(format!("the variable `{symbol}`"));
        };
        let key = match global.initializer {
            None if global.address_space == SHARED_SPACE => ObjectKey::DynamicShared,
            _ => ObjectKey::Global(symbol.to_owned()),
        };
        let id = self.facts.object_ids.get(&key).copied().unwrap_or_else(|| {
            let object = self.global_object(symbol, global);
            self.facts.add(key, object)
        });
        Ok(Pointer::to_object(id))
    }

    fn global_object(&mut self, symbol: &str, global: &Global<'m>) -> Object {
        let metadata = &self.program.module.metadata;
        let description = global.debug.and_then(|node| metadata.link(node, "var"));
        let name = description.and_then(|node| metadata.text(node, "name"));
        let name = name.unwrap_or_else(|| Symbol::parse(symbol).name.to_owned());
        // From version 20, clang calls every `__constant__` variable constant.
        let declared = description.and_then(|node| metadata.link(node, "type"));
        let is_constant = global.constant
            && (!self.program.device.is_cuda()
                || declared.is_none_or(|ty| self.program.types.is_const(ty)));
        let ty = self.declared_type(description, &global.ty);
        let span = description.map_or(self.ir.span, |node| self.place_of_name(node));
        if global.address_space == SHARED_SPACE {
            let ty = match ty {
                _ if global.initializer.is_some() => ty,
                CType::Array(element, _) => CType::Array(element, 0),
                element => CType::Array(Rc::new(element), 0),
            };
            return Object::new(name, span, Space::Shared, ty);
        }
        let mut object = Object::new(name, span, Space::Global, ty);
        // The host can set any variable that is not `const`, and usually does if it starts as 0.
        let size = global.ty.size();
        let mut bytes = vec![0; if size <= LARGEST_INITIALIZER { size as usize } else { 0 }];
        let is_known = global.initializer.as_ref().and_then(|value| self.fill(&mut bytes, value));
        if is_known.is_some() && (is_constant || bytes.iter().any(|&byte| byte != 0)) {
            object.bytes = Some(Rc::from(bytes));
        }
        object.is_read_only = global.constant || CONSTANT_SPACES.contains(&global.address_space);
        object.is_constant = is_constant;
        object
    }

    /// Writes a constant at the start of `bytes`, unless it holds the address of a variable.
    fn fill(&self, bytes: &mut [u8], value: &Operand<'m>) -> Option<()> {
        let bits = match &value.term {
            Term::Zero | Term::Undefined => return Some(()),
            Term::Bits(bits) => *bits,
            Term::Symbol(symbol) => {
                function_address(*self.program.module.function_ids.get(symbol)?) as u64
            }
            Term::Aggregate(parts) => {
                return value.ty.parts()?.iter().zip(parts).try_for_each(|((offset, _), part)| {
                    kpl::recurse(|| self.fill(bytes.get_mut(*offset as usize..)?, part))
                });
            }
            Term::Register(_) | Term::Expression(_) => return None,
        };
        let size = value.ty.size() as usize;
        bytes.get_mut(..size)?.copy_from_slice(bits.to_le_bytes().get(..size)?);
        Some(())
    }

    /// Gives a private object the values with which it starts, by their offsets.
    pub fn give(&mut self, id: ObjectId, values: Vec<(u64, Val)>) -> Lowered<()> {
        if self.facts.objects[id].access.filled {
            for (offset, value) in &values {
                let ty = match *value {
                    Val::Number(number) => Type::of(self.ir.ty(number)),
                    _ => Type::Pointer,
                };
                self.store_part(&Pointer::to_object(id).plus(*offset), &ty, value, false)?;
            }
        }
        self.given.insert(id, values.into_iter().collect());
        Ok(())
    }

    pub fn define_builtin_variables(&mut self) -> Lowered<()> {
        let names = ["threadIdx", "blockIdx", "blockDim", "gridDim"];
        let builtins = [Builtin::LocalId, Builtin::GroupId, Builtin::Threads, Builtin::Groups];
        for (name, builtin) in names.into_iter().zip(builtins) {
            let key = ObjectKey::Global(name.to_owned());
            let id = self.facts.object_ids.get(&key).copied().unwrap_or_else(|| {
                let ty = CType::Array(Rc::new(CType::Number(Scalar::U32)), 3);
                self.facts.add(key, Object::new(name.to_owned(), self.ir.span, Space::Private, ty))
            });
            let value = |axis: Axis| {
                (4 * axis.index() as u64, Val::Number(self.ir.kernel.builtin(builtin(axis))))
            };
            let values = Axis::ALL.map(value).to_vec();
            self.give(id, values)?;
        }
        Ok(())
    }
}

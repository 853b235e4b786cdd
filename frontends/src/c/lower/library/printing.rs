//! `printf`, which reads its format and the strings that the format asks for.

use kpl::ir::Space;

use super::Call;
use crate::c::ctype::CType;
use crate::c::llvm::Type;
use crate::c::lower::pointer::{Pointer, Target};
use crate::c::lower::value::Val;
use crate::c::lower::{Lowered, Lowering, unsupported};

/// Whether a format may have a `%s`.
fn prints_string(format: &[u8]) -> bool {
    format
        .split(|&byte| byte == b'%')
        .skip(1)
        .any(|rest| rest.iter().find(|byte| !b"-+ #.*$0123456789hl".contains(byte)) == Some(&b's'))
}

impl Lowering<'_, '_> {
    pub(super) fn print(&mut self, call: &Call<'_>) -> Lowered<Val> {
        let given = call.arguments.iter().zip(call.types).filter(|(_, ty)| **ty == Type::Pointer);
        let mut read: Vec<Pointer> = given.map(|(value, _)| self.pointer(value)).collect();
        let has_strings = read.first().is_some_and(|format| {
            format.objects().any(|id| {
                let object = &self.facts.objects[id];
                !object.is_constant || object.bytes.as_deref().is_none_or(prints_string)
            })
        });
        if !has_strings {
            read.truncate(1);
        } else if let ("vprintf", [_, list]) = (call.name, read.clone().as_slice()) {
            // CUDA passes the other arguments in a struct.
            let members = list.objects().flat_map(|id| self.facts.objects[id].ty.leaves(""));
            let strings = members.filter(|member| matches!(member.ty, CType::Pointer(_)));
            for member in strings.collect::<Vec<_>>() {
                let value = self.load_part(&list.plus(member.offset), &Type::Pointer, false)?;
                read.push(self.pointer(&value));
            }
        }
        let can_race = |target: &Target| match *target {
            Target::Null => false,
            Target::Raw => true,
            Target::Object(id) => {
                let object = &self.facts.objects[id];
                !object.is_read_only && object.space != Space::Private
            }
        };
        if read.iter().flat_map(|pointer| &pointer.targets).any(can_race) {
            return unsupported("printing a string that other threads can write");
        }
        Ok(self.ir.arbitrary_value(call.result))
    }
}

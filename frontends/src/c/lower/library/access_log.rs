//! GPUVerify's log of accesses, for the assertions that ask about it.
//!
//! The log of an array holds at most one read and one write since the last barrier, and any of
//! them may be the one that it holds. It is kept only for arrays that an assertion names.

use kpl::ir::{ExprId, LocalId, Scalar, Spaces};

use crate::c::lower::Lowering;
use crate::c::lower::facts::ObjectId;
use crate::c::lower::pointer::{Offset, Pointer, Target};

#[derive(Clone, Copy)]
pub(super) struct Entry {
    object: ObjectId,
    writes: bool,
    is_set: LocalId,
    offset: LocalId,
}

pub(super) type Log = Vec<Entry>;

impl Lowering<'_, '_> {
    fn log_entry(&mut self, object: ObjectId, writes: bool) -> Entry {
        let known =
            self.library.log.iter().find(|entry| (entry.object, entry.writes) == (object, writes));
        known.copied().unwrap_or_else(|| {
            let [is_set, offset] = [Scalar::Bool, Scalar::U64].map(|ty| self.ir.local(None, ty));
            self.library.log.push(Entry { object, writes, is_set, offset });
            Entry { object, writes, is_set, offset }
        })
    }

    pub(in crate::c::lower) fn log_access(
        &mut self,
        object: ObjectId,
        offset: &Offset,
        writes: bool,
    ) {
        if self.facts.objects[object].access.logged {
            let entry = self.log_entry(object, writes);
            let skips = self.ir.arbitrary(Scalar::Bool);
            let (logs, yes, bytes) =
                (self.ir.not(skips), self.ir.truth(true), self.ir.count(offset, 1));
            self.when(logs, |this| {
                this.ir.assign(entry.is_set, yes);
                this.ir.assign(entry.offset, bytes);
            });
        }
    }

    pub(super) fn clear_log(&mut self, spaces: Spaces) {
        let objects = self.facts.objects.iter();
        let cleared =
            objects.filter(|(_, object)| object.access.logged && spaces.contains(object.space));
        for object in cleared.map(|(id, _)| id).collect::<Vec<_>>() {
            for writes in [false, true] {
                let (entry, no) = (self.log_entry(object, writes), self.ir.truth(false));
                self.ir.assign(entry.is_set, no);
            }
        }
    }

    /// Whether the log of an array holds an access, and the access's offset in bytes.
    pub(super) fn logged(&mut self, array: &Pointer, writes: bool) -> [ExprId; 2] {
        let (mut is_set, mut offset) = (self.ir.truth(false), self.ir.arbitrary(Scalar::U64));
        for object in array.objects() {
            self.facts.note_access(object, |access| access.logged = true);
            let entry = self.log_entry(object, writes);
            let inputs = [
                self.ir.points_to(array, Target::Object(object)),
                self.ir.kernel.local(entry.is_set),
            ];
            let holds = self.ir.formula(inputs, |[is_own, is_set]| is_own & is_set);
            let own = self.ir.kernel.local(entry.offset);
            (is_set, offset) = (self.ir.any([is_set, holds]), self.ir.select(holds, own, offset));
        }
        [is_set, offset]
    }
}

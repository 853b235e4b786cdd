//! `memcpy`, `memmove` and `memset`, which are also how clang copies and clears structs.

use kpl::ir::{Condition, ExprId, Loop, Scalar, StmtKind};
use kpl::source::Span;
use num_integer::gcd;

use super::pointer::{Pointer, Scaled};
use super::value::Val;
use super::{Builder, Lowered, Lowering, unsupported};
use crate::c::ctype::{CType, Gap, unsigned_of};
use crate::c::llvm::Type;

/// A copy of more numbers than this is a loop.
const MOST_UNROLLED: usize = 256;

/// Where the bytes of a copy come from.
#[derive(Clone)]
pub(super) enum Source {
    /// With the place of the expression that names them.
    Memory(Pointer, Span),
    /// One byte, repeated.
    Fill(ExprId),
}

impl Source {
    fn pointer(&self) -> Option<&Pointer> {
        match self {
            Self::Memory(pointer, _) => Some(pointer),
            Self::Fill(_) => None,
        }
    }
}

impl Lowering<'_, '_> {
    /// How to cut `length` bytes so that the objects on both sides keep their types, unless that
    /// takes too many pieces.
    fn pieces(&self, to: &Pointer, from: &Source, length: u64) -> Option<Vec<(u64, Type)>> {
        let mut layouts = Vec::new();
        for side in [to].into_iter().chain(from.pointer()) {
            for object in side.objects().map(|id| &self.facts.objects[id]) {
                layouts.push((object.layout(), object.access.cell.is_none(), side.offset.constant));
            }
        }
        let (mut pieces, mut at) = (Vec::new(), 0);
        while at < length {
            let found = layouts.iter().map(|(layout, is_declared, start)| {
                (layout.leaf_at(start.wrapping_add(at as i64)), *is_declared)
            });
            let padding = found.clone().map(|(leaf, _)| match leaf {
                Err(Gap::Padding(room)) => room,
                _ => 0,
            });
            let mut sides = [to].into_iter().chain(from.pointer());
            if let Some(room @ 1..) = padding.min()
                && sides.all(|side| self.can_skip(&side.plus(at), 1, at > 0))
            {
                at += room;
                continue;
            }
            let leaves = found.filter_map(|(leaf, is_declared)| Some((leaf.ok()?, is_declared)));
            let best = leaves.max_by_key(|&(leaf, is_declared)| {
                (is_declared, leaf.size(), matches!(leaf, CType::Pointer(_)))
            });
            let ty = match best.map(|(leaf, _)| leaf).filter(|leaf| at + leaf.size() <= length) {
                Some(CType::Pointer(_)) => Type::Pointer,
                Some(leaf) => Type::of(leaf.cell()),
                None => Type::Integer(8),
            };
            let size = ty.size();
            pieces.push((at, ty));
            at += size;
            if pieces.len() > MOST_UNROLLED {
                return None;
            }
        }
        Some(pieces)
    }

    /// Reads all the pieces before it writes any.
    fn copy_pieces(&mut self, to: &Pointer, from: &Source, pieces: &[(u64, Type)]) -> Lowered<()> {
        let span = self.ir.span;
        let mut values = Vec::new();
        for (offset, ty) in pieces {
            values.push(match from {
                Source::Memory(from, place) => {
                    self.ir.span = *place;
                    let value = self.load_part(&from.plus(*offset), ty, *offset > 0)?;
                    if from.may_share_object(to) {
                        self.ir.map(&value, Builder::pin)
                    } else {
                        value
                    }
                }
                Source::Fill(byte) => Val::Number(self.ir.formula([*byte], |[byte]| {
                    let byte = byte.to(Scalar::U8).to(unsigned_of(ty.size()));
                    (byte * 0x0101_0101_0101_0101).reinterpret(ty.scalar().unwrap_or(Scalar::U64))
                })),
            });
        }
        self.ir.span = span;
        let mut stores = pieces.iter().zip(&values);
        stores.try_for_each(|((offset, ty), value)| {
            self.store_part(&to.plus(*offset), ty, value, *offset > 0)
        })
    }

    pub fn copy(
        &mut self,
        to: &Pointer,
        from: &Source,
        length: ExprId,
        is_move: bool,
    ) -> Lowered<()> {
        let fixed = self.ir.as_integer(length).map(|length| length as u64);
        if let Some(pieces) = fixed.and_then(|length| self.pieces(to, from, length)) {
            return self.copy_pieces(to, from, &pieces);
        }
        if is_move && from.pointer().is_some_and(|from| from.may_share_object(to)) {
            return unsupported("a long `memmove` within one array");
        }
        let (count, factor) = match fixed {
            Some(length) => (self.ir.integer(Scalar::U64, 1), length),
            None => self.ir.factor(length).unwrap_or((length, 1)),
        };
        let element_size = |id| {
            let mut ty = self.facts.objects[id].layout();
            while let CType::Array(element, _) = &ty {
                ty = CType::clone(element);
            }
            if ty.size() <= MOST_UNROLLED as u64 { ty.size() } else { 8 }
        };
        let objects = to.objects().chain(from.pointer().into_iter().flat_map(Pointer::objects));
        let size = gcd(factor, objects.map(element_size).fold(1, u64::max));
        let scale = (factor / size) as i64;
        let count = self.ir.formula([count], |[count]| count.to(Scalar::U64) * scale);
        let one = self.ir.integer(Scalar::U64, 1);
        self.copy_elements(to, from, [one; 2], count, size)
    }

    /// Copies `count` elements of `size` bytes. `strides` counts the elements from one to the
    /// next, in the destination and in the source.
    pub fn copy_elements(
        &mut self,
        to: &Pointer,
        from: &Source,
        strides: [ExprId; 2],
        count: ExprId,
        size: u64,
    ) -> Lowered<()> {
        let count = self.ir.pin(count);
        let counter = self.ir.local(None, Scalar::U64);
        let (zero, index) = (self.ir.integer(Scalar::U64, 0), self.ir.kernel.local(counter));
        self.ir.assign(counter, zero);
        let element = |ir: &mut Builder, pointer: &Pointer, stride| {
            let start = ir.map_pointer(pointer, Builder::pin);
            let index = ir.formula([index, stride], |[index, stride]| index * stride);
            ir.advance(&start, Scaled::by(index, size))
        };
        let to = element(&mut self.ir, to, strides[0]);
        let from = match from {
            Source::Memory(from, span) => {
                Source::Memory(element(&mut self.ir, from, strides[1]), *span)
            }
            Source::Fill(byte) => Source::Fill(self.ir.pin(*byte)),
        };
        let Some(pieces) = self.pieces(&to, &from, size) else {
            return unsupported("a copy of very large elements");
        };
        let (body, done) = self.nested(|this| this.copy_pieces(&to, &from, &pieces));
        let next = self.ir.formula([index], |[index]| index + 1);
        let (step, ()) = self.nested(|this| this.ir.assign(counter, next));
        let value = self.ir.formula([index, count], |[index, count]| index.lt(count));
        let condition = Condition { value, span: self.ir.span };
        self.ir.emit(StmtKind::Loop(Loop {
            invariants: vec![],
            head: vec![],
            condition,
            body,
            step,
        }));
        done
    }
}

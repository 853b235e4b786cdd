//! Pointers: an object, or a choice among a few, and a linear offset into it.

use kpl::ir::{BinaryOp, ExprId, ExprKind, Scalar, Space};
use kpl::table::Key;
use num_integer::gcd;

use super::facts::ObjectId;
use super::{Builder, Lowering};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    Null,
    /// The offset is an address that we cannot follow, or that of a function.
    Raw,
    Object(ObjectId),
}

impl Target {
    pub fn tag(self) -> i64 {
        match self {
            Self::Null => 0,
            Self::Raw => 1,
            Self::Object(object) => object.index() as i64 + 2,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Pointer {
    /// Empty for a pointer that has never been given a value.
    pub targets: Vec<Target>,
    /// The `u32` [`Target::tag`], where it is not simply that of the only target.
    pub tag: Option<ExprId>,
    /// Whether the tag might be none of the targets'.
    pub can_be_undefined: bool,
    pub offset: Offset,
}

/// A number of bytes.
#[derive(Clone, Debug, Default)]
pub(super) struct Offset {
    pub constant: i64,
    pub terms: Vec<Scaled>,
    /// A subscript that went into `constant` although it is outside its array.
    pub overrun: Option<Scaled>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Scaled {
    /// An integer of any type, which counts as an `i64`.
    pub index: ExprId,
    pub stride: u64,
    /// The length of the array that `index` is a subscript of, unless arithmetic on the pointer
    /// may have carried it into a neighbouring array.
    pub subscript_of: Option<u64>,
}

impl Scaled {
    /// Pointer arithmetic.
    pub fn by(index: ExprId, stride: u64) -> Self {
        Self { index, stride, subscript_of: None }
    }

    /// Whether it is a subscript of a list with this stride and length.
    pub fn selects(&self, stride: u64, length: u64) -> bool {
        self.stride == stride && self.subscript_of == Some(length)
    }
}

impl Offset {
    pub fn of(constant: i64) -> Self {
        Self { constant, ..Self::default() }
    }

    /// The offset changes by multiples of this. It is 0 for a constant.
    pub fn step(&self) -> u64 {
        self.terms.iter().fold(0, |step, term| gcd(step, term.stride))
    }

    pub fn plus(&self, bytes: i64) -> Self {
        Self { constant: self.constant.wrapping_add(bytes), ..self.clone() }
    }
}

impl Pointer {
    pub fn to(target: Target, offset: Offset) -> Self {
        Self { targets: vec![target], tag: None, can_be_undefined: false, offset }
    }

    pub fn null() -> Self {
        Self::to(Target::Null, Offset::default())
    }

    pub fn to_object(object: ObjectId) -> Self {
        Self::to(Target::Object(object), Offset::default())
    }

    pub fn plus(&self, bytes: u64) -> Self {
        Self { offset: self.offset.plus(bytes as i64), ..self.clone() }
    }

    pub fn objects(&self) -> impl Iterator<Item = ObjectId> {
        self.targets.iter().filter_map(|target| match target {
            Target::Object(object) => Some(*object),
            Target::Null | Target::Raw => None,
        })
    }

    pub fn may_share_object(&self, other: &Self) -> bool {
        self.objects().any(|id| other.targets.contains(&Target::Object(id)))
    }

    fn only_target(&self) -> Option<Target> {
        self.targets.first().copied().filter(|_| self.targets.len() == 1)
    }
}

impl Builder {
    /// Moves a pointer by `index` elements of `stride` bytes.
    pub fn advance(&mut self, pointer: &Pointer, step: Scaled) -> Pointer {
        let mut moved = pointer.clone();
        let offset = &mut moved.offset;
        let constant = self.as_integer(step.index).map(|index| index as i64);
        if step.subscript_of.is_none() && constant != Some(0) {
            offset.terms.iter_mut().for_each(|term| term.subscript_of = None);
            offset.overrun = None;
        }
        if let (Some(index), Some(length)) = (constant, step.subscript_of)
            && index as u64 >= length
        {
            offset.overrun = Some(step);
        }
        match constant {
            Some(index) => *offset = offset.plus(index.wrapping_mul(step.stride as i64)),
            None if step.stride == 0 => {}
            None => offset.terms.push(self.without_factor(step)),
        }
        moved
    }

    /// Moves the `sizeof` of `bytes + i * sizeof(T)` into the stride, so that cells stay large.
    fn without_factor(&mut self, step: Scaled) -> Scaled {
        let is_exact = self.ty(step.index).bits() == 64 && step.subscript_of.is_none();
        match self.factor(step.index).filter(|_| is_exact && step.stride == 1) {
            Some((index, stride)) => Scaled::by(index, stride),
            None => step,
        }
    }

    /// An expression as a product with a small positive constant.
    pub fn factor(&self, expr: ExprId) -> Option<(ExprId, u64)> {
        let ExprKind::Binary(BinaryOp::Multiply, left, right) = self.kind(expr) else {
            return None;
        };
        [(left, right), (right, left)].into_iter().find_map(|(other, constant)| {
            let factor = u32::try_from(self.as_integer(constant)?).ok()?;
            (factor > 0).then_some((other, factor.into()))
        })
    }

    /// An offset in units that divide its constant and all its strides.
    pub fn count(&mut self, offset: &Offset, unit: u64) -> ExprId {
        let constant = offset.constant.wrapping_div(unit as i64);
        if let ([only], 0) = (offset.terms.as_slice(), constant)
            && only.stride == unit
        {
            return only.index;
        }
        let mut sum = self.integer(Scalar::I64, 0);
        for term in &offset.terms {
            let scale = (term.stride / unit) as i64;
            sum = self.formula([sum, term.index], |[sum, i]| sum + i.to(Scalar::I64) * scale);
        }
        self.formula([sum], |[sum]| sum + constant)
    }

    /// Two offsets as `i64`s in a common unit and from a common start, with that unit.
    pub fn count_both(&mut self, left: &Offset, right: &Offset) -> ([ExprId; 2], u64) {
        let distance = left.constant.abs_diff(right.constant);
        let unit = gcd(gcd(left.step(), right.step()), distance).max(1);
        let start = left.constant.min(right.constant).wrapping_neg();
        let counts = [left, right].map(|offset| {
            let count = self.count(&offset.plus(start), unit);
            self.convert(count, Scalar::I64)
        });
        (counts, unit)
    }

    pub fn compare_offsets(&mut self, op: BinaryOp, left: &Offset, right: &Offset) -> ExprId {
        let ([left, right], _) = self.count_both(left, right);
        self.binary(op, left, right)
    }

    pub fn tag(&mut self, pointer: &Pointer) -> ExprId {
        let only = pointer.targets.first().map_or(0, |target| target.tag());
        pointer.tag.unwrap_or_else(|| self.integer(Scalar::U32, only))
    }

    pub fn points_to(&mut self, pointer: &Pointer, target: Target) -> ExprId {
        let tag = self.tag(pointer);
        self.formula([tag], |[tag]| tag.equals(target.tag()))
    }

    pub fn pointer_at(&mut self, address: ExprId) -> Pointer {
        let target = if self.as_integer(address) == Some(0) { Target::Null } else { Target::Raw };
        self.advance(&Pointer::to(target, Offset::default()), Scaled::by(address, 1))
    }

    /// `left - right` in bytes, if they surely point into one object.
    pub fn distance(&mut self, left: &Pointer, right: &Pointer) -> Option<ExprId> {
        left.only_target().filter(|&target| right.only_target() == Some(target))?;
        let (counts, unit) = self.count_both(&left.offset, &right.offset);
        Some(self.formula(counts, |[left, right]| (left - right) * unit as i64))
    }
}

impl Lowering<'_, '_> {
    /// A pointer as a `u64`. Where an object lies is an input.
    pub fn address(&mut self, pointer: &Pointer) -> ExprId {
        if pointer.targets.is_empty() {
            return self.ir.arbitrary(Scalar::U64);
        }
        let mut base = self.ir.integer(Scalar::U64, 0);
        for id in pointer.objects() {
            let object = &self.facts.objects[id];
            let start = if object.space == Space::Private {
                self.ir.opaque(Scalar::U64)
            } else {
                // An input of 0 stands for a place that is not null and is no other object's.
                let place = self.ir.input(&format!("{}.address", object.name), Scalar::U64);
                let alignment = object.ty.leaf_at(0).map_or(0, |leaf| leaf.size().ilog2());
                let apart = Target::Object(id).tag() << 36;
                self.ir.formula([place], |[place]| (place ^ apart) << i64::from(alignment))
            };
            let is_own = self.ir.points_to(pointer, Target::Object(id));
            base = self.ir.select(is_own, start, base);
        }
        let bytes = self.ir.count(&pointer.offset, 1);
        self.ir.binary(BinaryOp::Add, base, bytes)
    }

    /// Whether `pointer` comes from an argument that the host left null, and `other` is null.
    fn is_null_argument(&mut self, pointer: &Pointer, other: &Pointer) -> ExprId {
        let mut cases = Vec::new();
        for id in pointer.objects().filter(|_| other.targets.contains(&Target::Null)) {
            if self.facts.objects[id].is_argument {
                self.facts.note_access(id, |access| access.nullable = true);
                let inputs = [
                    self.ir.points_to(other, Target::Null),
                    self.ir.points_to(pointer, Target::Object(id)),
                    self.is_null(id),
                ];
                cases.push(self.ir.formula(inputs, |[a, b, c]| a & b & c));
            }
        }
        self.ir.any(cases)
    }

    pub fn is_null(&mut self, argument: ObjectId) -> ExprId {
        self.ir.input(&format!("{}.is_null", self.facts.objects[argument].name), Scalar::Bool)
    }

    pub fn compare_pointers(&mut self, op: BinaryOp, left: &Pointer, right: &Pointer) -> ExprId {
        let tags = [self.ir.tag(left), self.ir.tag(right)];
        let same_target = self.ir.formula(tags, |[left, right]| left.equals(right));
        let is_raw = |pointer: &Pointer| pointer.targets.contains(&Target::Raw);
        if self.ir.as_integer(same_target) == Some(1) {
            return self.ir.compare_offsets(op, &left.offset, &right.offset);
        }
        if matches!(op, BinaryOp::Equal | BinaryOp::NotEqual) && !is_raw(left) && !is_raw(right) {
            if left.objects().any(|own| right.objects().any(|other| other != own)) {
                self.ir.assume_no_alias();
            }
            let inputs = [
                same_target,
                self.is_null_argument(left, right),
                self.is_null_argument(right, left),
                self.ir.compare_offsets(BinaryOp::Equal, &left.offset, &right.offset),
            ];
            let equal = self.ir.formula(inputs, |[same, a, b, offsets]| (same | a | b) & offsets);
            return if op == BinaryOp::Equal { equal } else { self.ir.not(equal) };
        }
        let addresses = [self.address(left), self.address(right)];
        let by_address = self.ir.binary(op, addresses[0], addresses[1]);
        if !left.may_share_object(right) {
            return by_address;
        }
        let by_offset = self.ir.compare_offsets(op, &left.offset, &right.offset);
        self.ir.select(same_target, by_offset, by_address)
    }
}

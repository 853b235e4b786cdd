//! What a shader's expression stands for once it is split into scalars.

use std::rc::Rc;

use kpl::ir::{BinaryOp, Scalar};

use super::{Lowered, Pointer, Term, Texture, malformed};

/// Its terms never read a variable, so they keep their values wherever they are used.
#[derive(Clone)]
pub enum Val<'k> {
    Scalar(Term<'k>),
    /// The components, columns, elements or members.
    Parts(Rc<[Val<'k>]>),
    Pointer(Pointer<'k>),
    Texture(Rc<Texture<'k>>),
    /// A texel by its coordinates, which only an atomic can use.
    Texel(Rc<Texture<'k>>, Vec<Term<'k>>),
    /// A sampler, a ray query or its scene, or the result of a function that has none.
    Nothing,
}

impl<'k> From<Term<'k>> for Val<'k> {
    fn from(term: Term<'k>) -> Self {
        Self::Scalar(term)
    }
}

impl<'k> FromIterator<Val<'k>> for Val<'k> {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        Self::Parts(parts.into_iter().collect())
    }
}

impl<'k> Val<'k> {
    /// A vector, or a scalar if there is just one component.
    pub fn vector(components: impl IntoIterator<Item = Term<'k>>) -> Self {
        match Vec::from_iter(components)[..] {
            [only] => only.into(),
            ref several => several.iter().copied().map(Self::Scalar).collect(),
        }
    }

    pub fn scalar(&self) -> Lowered<Term<'k>> {
        match self {
            Self::Scalar(term) => Ok(*term),
            _ => Err(malformed("an operand is not a scalar")),
        }
    }

    pub fn parts(&self) -> Lowered<&[Self]> {
        match self {
            Self::Parts(parts) if !parts.is_empty() => Ok(parts),
            _ => Err(malformed("an operand has no parts")),
        }
    }

    pub fn part(&self, position: u32) -> Lowered<&Self> {
        self.parts()?.get(position as usize).ok_or_else(|| malformed("a part does not exist"))
    }

    pub fn pointer(&self) -> Lowered<&Pointer<'k>> {
        match self {
            Self::Pointer(pointer) => Ok(pointer),
            _ => Err(malformed("an operand is not a pointer")),
        }
    }

    pub fn texture(&self) -> Lowered<&Rc<Texture<'k>>> {
        match self {
            Self::Texture(texture) => Ok(texture),
            _ => Err(malformed("an operand is not a texture")),
        }
    }

    /// Those of a vector, or a scalar alone. There is at least one.
    pub fn components(&self) -> Lowered<Vec<Term<'k>>> {
        match self {
            Self::Scalar(term) => Ok(vec![*term]),
            _ => self.parts()?.iter().map(Self::scalar).collect(),
        }
    }

    /// Every scalar in it, in order.
    pub fn leaves(&self) -> Vec<Term<'k>> {
        match self {
            Self::Scalar(term) => vec![*term],
            Self::Parts(parts) => parts.iter().flat_map(Self::leaves).collect(),
            Self::Pointer(_) | Self::Texture(_) | Self::Texel(..) | Self::Nothing => Vec::new(),
        }
    }

    pub fn is_matrix(&self) -> bool {
        matches!(self.parts(), Ok([Self::Parts(_), ..]))
    }

    /// Replaces every scalar, and keeps the rest.
    pub fn map(&self, change: &mut impl FnMut(Term<'k>) -> Term<'k>) -> Self {
        match self {
            Self::Scalar(term) => change(*term).into(),
            Self::Parts(parts) => parts.iter().map(|part| part.map(change)).collect(),
            Self::Pointer(_) | Self::Texture(_) | Self::Texel(..) | Self::Nothing => self.clone(),
        }
    }

    /// Combines the operands part by part. A scalar goes with every part of the others.
    pub fn zip<const N: usize>(
        operands: [&Self; N],
        combine: &impl Fn([Term<'k>; N]) -> Term<'k>,
    ) -> Lowered<Self> {
        let Some(count) = operands.iter().find_map(|operand| operand.parts().ok()).map(<[_]>::len)
        else {
            let terms = operands.iter().map(|each| each.scalar()).collect::<Lowered<Vec<_>>>()?;
            return Ok(combine(std::array::from_fn(|position| terms[position])).into());
        };
        if operands.iter().any(|operand| operand.parts().is_ok_and(|parts| parts.len() != count)) {
            return Err(malformed("the operands differ in size"));
        }
        let nth = |n: usize| operands.map(|each| each.parts().map_or(each, |parts| &parts[n]));
        (0..count).map(|n| Self::zip(nth(n), combine)).collect()
    }

    pub fn binary(&self, op: BinaryOp, right: &Self) -> Lowered<Self> {
        Self::zip([self, right], &|[left, right]| match op {
            BinaryOp::ShiftLeft | BinaryOp::ShiftRight => left.binary(op, right.to(left.ty())),
            _ => left.binary(op, right),
        })
    }

    /// Folds the components of a vector.
    pub fn reduce(&self, op: BinaryOp) -> Lowered<Term<'k>> {
        let components = self.components()?;
        Ok(components[1..].iter().fold(components[0], |sum, &next| sum.binary(op, next)))
    }

    pub fn to(&self, ty: Scalar) -> Self {
        self.map(&mut |term| term.to(ty))
    }

    /// The same bits as components of another type, the lowest first.
    pub fn reinterpret(&self, ty: Scalar) -> Lowered<Self> {
        let components = self.components()?;
        let (from, to) = (components[0].ty().bits(), ty.bits());
        let (Some(piece), Some(_)) = (Scalar::integer(to, false), Scalar::integer(from, false))
        else {
            return Err(malformed("a bool has no bits to cast"));
        };
        if from == to {
            return Ok(self.map(&mut |term| term.bitcast(ty)));
        }
        let words = Vec::from_iter(components.iter().map(|term| term.signed(false)));
        let pieces: Vec<Term> = if from > to {
            let split =
                |&word: &Term<'k>| (0..from / to).map(move |n| (word >> (n * to)).to(piece));
            words.iter().flat_map(split).collect()
        } else if words.len().is_multiple_of((to / from) as usize) {
            let join = |run: &[Term<'k>]| {
                let placed = (1u32..).zip(&run[1..]).map(|(n, word)| word.to(piece) << (n * from));
                placed.fold(run[0].to(piece), |low, high| low | high)
            };
            words.chunks((to / from) as usize).map(join).collect()
        } else {
            return Err(malformed("a cast changes the number of bits"));
        };
        Ok(Self::vector(pieces.into_iter().map(|term| term.bitcast(ty))))
    }
}
